"""The episodes of a batch of envs, and the counters that their cells keep."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet_gym import limits
from hetnet_gym.arrays import Array, Batch, Floats, count, indicator
from hetnet_gym.city import observation
from hetnet_gym.city.demand import Demand
from hetnet_gym.city.estimator import estimate_users
from hetnet_gym.city.network import City, CityState, solve, solved_values
from hetnet_gym.protocol import Charge, Clock, Frames, Rows


class CityStepper:
    """`protocol.Stepper` for a city."""

    def __init__(self, city: City, n: int, clock: Clock, penalty_weight: float) -> None:
        limits.check_slots(n, solved_values(city), "solving")
        self._city, self._clock, self._weight, self._index = city, clock, penalty_weight, np.arange(n)
        self._users = np.empty((clock.lead + clock.n_slots, n, len(city.received)))
        self._start_hour = np.empty(n)
        self._was_on = np.empty((n, city.n_cells), bool)
        self._switched_in = np.empty((n, city.n_cells), int)  # the slot of each cell's last switch
        self._last_share = np.empty((n, city.n_cells))

    def load(self, rows: Any, frames: Frames) -> None:
        """Start new episodes."""
        self._users[:, rows], self._start_hour[rows] = frames.traffic, frames.start_hour
        self._was_on[rows], self._switched_in[rows], self._last_share[rows] = True, -observation.OLDEST, 0

    def frames(self, row: int) -> Frames:
        """A row's episode, as a batch of one."""
        users, m = self._users[:, [row]], self._city.n_cells
        return Frames(users[..., :m], users[..., m:], self._start_hour[[row]])

    def step(self, rows: Rows, steps: Batch, on: Array) -> tuple[Demand, Charge, Array]:
        """Charge one step, and give the observation after it."""
        per_slot = self._clock.steps_per_slot
        slot = steps // per_slot
        users = self._users[slot + self._clock.lead, self._index[rows]]
        state = solve(self._city, users, on)
        self._switched_in[rows] = np.where(on != self._was_on[rows], slot[..., None], self._switched_in[rows])
        self._was_on[rows] = on
        counted = state if per_slot == 1 else self._observed(rows, steps + 1, on)
        obs = self._encode(rows, steps + 1, on, counted)
        return Demand(self._city, users, (on, state)), self._charge(state, on), obs

    def observe(self, rows: Rows, steps: Batch, on: Array) -> tuple[Charge, Array]:
        """What the state costs in the slot that just ended, and the observation."""
        state = self._observed(rows, steps, on)
        return self._charge(state, on), self._encode(rows, steps, on, state)

    def known(self, rows: Rows, steps: Batch, on: Array, expected: Callable[[Any], Floats]) -> Demand:
        """The estimate from the counters, so that a mask tells nothing of a sleeping cell's users."""
        seen = observation.split(self.observe(rows, steps, on)[1], self._city.n_cells, self._city.n_macro)
        return Demand(self._city, estimate_users(self._city, seen, expected(seen)))

    def _observed(self, rows: Rows, steps: Batch, on: Array) -> CityState:
        frame = self._clock.seen[steps // self._clock.steps_per_slot]
        return solve(self._city, self._users[frame, self._index[rows]], on)

    def _charge(self, state: CityState, on: Array) -> Charge:
        params, p_het, overloaded = self._city.params, state.p_het, count(state.load > 1)
        sent = params.macro_transmit_power * np.minimum(state.load[..., self._city.n_cells :], 1).sum(-1)
        extra = {"n_overloaded": overloaded, "bits_per_joule": params.rate * state.carried.sum(-1) / p_het}
        penalty, violation = self._weight * state.penalty, indicator(overloaded > 0)
        return Charge(
            p_het, state.p_macro, state.p_small, sent, penalty, count(on), violation, state.blocked_share, extra
        )

    def _encode(self, rows: Rows, steps: Batch, on: Array, state: CityState) -> Array:
        per_slot, carried = self._clock.steps_per_slot, state.carried
        slot = steps // per_slot
        share = carried[..., : on.shape[-1]] / np.maximum(carried.sum(-1, keepdims=True), 1e-300)
        self._last_share[rows] = share = np.where(on, share, self._last_share[rows])
        age = np.minimum(slot[..., None] - self._switched_in[rows], observation.OLDEST)
        hour = self._start_hour[rows] + slot * (self._clock.slot_minutes / 60)
        return observation.encode(state.load, carried, on, age, share, hour, steps % per_slot / per_slot)
