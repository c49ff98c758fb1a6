"""The users of a batch of a city's slots, and what states cost there."""

import math
from typing import Any, NamedTuple

import numpy as np

from hetnet_gym import limits
from hetnet_gym.arrays import Array, Batch, Floats
from hetnet_gym.city.network import City, CityState, flatten, partners_in, radio_in, solve, solved_values

EXACT_CELLS = 12  # up to here, the best state is found among all
_VALUES_AT_ONCE = 400_000  # fits the processor's cache


def pricer_values(city: City) -> int:
    """What a pricer holds of one slot, as `limits.MAX_VALUES` counts."""
    return 4 * len(city.source) + 6 * len(city.received)


class Demand(NamedTuple):
    """`protocol.Demand`, which documents the methods."""

    city: City
    users: Floats  # (..., M + K)
    solved: tuple[Array, CityState] | None = None  # a state that is known already

    @property
    def shape(self) -> tuple[int, ...]:
        return self.users.shape[:-1]

    def select(self, index: Any) -> "Demand":
        return Demand(self.city, self.users[index])

    def state(self, on: Array) -> CityState:
        """The solved slots."""
        return self.solved[1] if self.solved and self.solved[0] is on else solve(self.city, self.users, on)

    def cost(self, on: Array, penalty_weight: float = 1.0, start: Batch = 0.0) -> Batch:
        shape, users, on = flatten(self.city, self.users, on)
        start = np.broadcast_to(start, (*shape, on.shape[1])).reshape(on.shape)
        cost = np.empty(len(on))
        at_once = max(1, _VALUES_AT_ONCE // solved_values(self.city))
        for first in range(0, len(on), at_once):
            part = slice(first, first + at_once)
            state = solve(self.city, users[part], on[part, : self.city.n_cells], start[part])
            cost[part] = state.p_het + penalty_weight * state.penalty
        return cost.reshape(shape)[()]

    def always_on_cost(self, penalty_weight: float) -> Batch:
        return self.cost(np.ones(self.city.n_cells, bool), penalty_weight)

    def overloaded(self) -> Batch:
        return (self.state(np.ones(self.city.n_cells, bool)).load > 1).any(axis=-1)

    def flip_costs(self, on: Array, penalty_weight: float = 1.0, exact: bool = True) -> Floats:
        if not exact:
            return self._estimates(on, penalty_weight)[0]
        now, flipped = self.state(on), on[..., None, :] ^ np.eye(on.shape[-1], dtype=bool)
        costs = Demand(self.city, self.users[..., None, :]).cost(flipped, penalty_weight, now.load[..., None, :])
        return costs - np.asarray(now.p_het + penalty_weight * now.penalty)[..., None]

    def may_sleep(self, on: Array) -> Array:
        return self._estimates(on, 1.0)[1] <= 1

    def strain(self, on: Array) -> Floats:
        return np.log(np.maximum(self.state(on).load[..., self.city.n_cells :], 1e-300))

    def quality(self, on: Array) -> dict[str, Batch]:
        state = self.state(on)
        return {"edge_rate": state.edge_rate, "throughput": self.city.params.rate * state.carried.sum(-1)}

    def _estimates(self, on: Array, penalty_weight: float) -> Floats:
        pricer = Pricer(self, on, penalty_weight, 0.0)
        return pricer.estimates(np.arange(len(pricer.on))).reshape(2, *pricer.shape, -1)

    def searched(self, penalty_weight: float) -> Array:
        """The best state that flips of one cell, or of two neighbours, lead to. Two batch axes are (T, n)."""
        from hetnet_gym.city import search

        m, radio = self.city.n_cells, radio_in(self.city)
        shape, users, _ = flatten(self.city, self.users, np.ones(m, bool))
        moves = np.concatenate([np.repeat(np.arange(m), 2).reshape(m, 2), partners_in(self.city)])
        n_episodes = math.prod(shape[1:] if len(shape) > 1 else shape)
        return search.descend(radio, users, moves, n_episodes, penalty_weight)[:, :m].reshape(*shape, m)

    def exhausted(self, penalty_weight: float) -> Array:
        """The best of all 2^M states."""
        from hetnet_gym.city import search

        shape, users, best = flatten(self.city, self.users, self.searched(penalty_weight))
        for slot_users, state in zip(users, best, strict=True):
            search.exhaust(radio_in(self.city), slot_users, state, float(penalty_weight))
        return best[:, : self.city.n_cells].reshape(*shape, -1)


class Pricer:
    """`protocol.Pricer`. Flips are estimated, and solved once they are made."""

    def __init__(self, demand: Demand, on: Array, penalty_weight: float, width: Batch) -> None:
        from hetnet_gym.city import search

        self._city, self._radio = demand.city, radio_in(demand.city)
        self._search, self.resolution = search, search.RESOLUTION
        self.shape, users, on = flatten(demand.city, demand.users, on)
        limits.check_slots(len(on), pricer_values(demand.city), "searching")
        widths = np.broadcast_to(width, self.shape).astype(np.float64).ravel()
        self._slots = search.start(self._radio, users, on, widths, float(penalty_weight))
        self.on, self.cost = self._slots.on[:, : demand.city.n_cells], self._slots.cost

    @property
    def pairs(self) -> Array:
        return partners_in(self._city)

    def estimates(self, slots: Array) -> Floats:
        """(2, n, M): each flip's cost, and the highest load that it raises."""
        m = self.on.shape[1]
        return self._estimate(np.repeat(slots, m), np.tile(np.arange(m), len(slots))).reshape(2, -1, m)

    def flip_costs(self, slots: Array) -> Floats:
        return self.estimates(slots)[0]

    def flip_cost(self, slots: Array, cells: Array) -> Floats:
        return self._estimate(slots, cells)[0]

    def exchange_costs(self, slots: Array) -> Floats:
        states, costs = self.on[slots][:, self.pairs], np.zeros((len(slots), len(self.pairs)))
        slot, pair = np.nonzero(states[..., 0] != states[..., 1])
        costs[slot, pair] = self._estimate_moves(slots[slot], self.pairs[pair])[0]
        return costs

    def flip(self, slots: Array, cells: Array) -> None:
        self._search.flip(self._radio, self._slots, slots.astype(np.int64), cells.astype(np.int64))

    def _estimate(self, slots: Array, cells: Array) -> Floats:
        return self._estimate_moves(slots, np.repeat(cells.astype(np.int64), 2).reshape(-1, 2))

    def _estimate_moves(self, slots: Array, moves: Array) -> Floats:
        estimates = np.empty((2, len(slots)))
        self._search.estimate(self._radio, self._slots, slots.astype(np.int64), moves, estimates)
        return estimates
