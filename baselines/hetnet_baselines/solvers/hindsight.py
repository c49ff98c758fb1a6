"""A schedule that knows the whole episode and counts the switches."""

from collections.abc import Sequence

import numpy as np

from hetnet_baselines.solvers.exhaustive import subsets
from hetnet_baselines.solvers.optimum import optimum_of
from hetnet_gym import Episode, checks
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.model import power
from hetnet_gym.model.network import distances

EXACT_CELLS = 12
_WORTHWHILE = 1e-12  # relative to the cost


def hindsight(episode: Episode, switch_cost: float, penalty_weight: float = 1.0) -> Array:
    """(T, M) states, from all cells on. Optimal up to 12 cells; above that, not proven optimal."""
    prices = checks.number("switch_cost", switch_cost, 0), checks.number("penalty_weight", penalty_weight, 0)
    return schedules([episode], *prices)[:, 0].astype(np.int64)


def schedules(episodes: Sequence[Episode], switch_cost: float, penalty_weight: float) -> Array:
    """(T, N, M) boolean states for episodes of one size."""
    demand = episode_demand(episodes)
    if episodes[0].n_cells > EXACT_CELLS:
        return by_sweeps(demand, switch_cost, penalty_weight)
    each = (demand.select((slice(None), row)) for row in range(len(episodes)))
    return np.stack([_exact(one, switch_cost, penalty_weight) for one in each], axis=1)


def head_starts(episodes: Sequence[Episode], on: Array, penalty_weight: float) -> Array:
    """(T, N): at one flip a step, how many steps before each slot ends to set out for the next one's state."""
    demand = episode_demand(episodes)
    now, then = demand.select(slice(-1)), demand.select(slice(1, None))
    start, differs = on[:-1], on[:-1] != on[1:]
    order = np.argsort(np.where(differs, then.flip_costs(start, penalty_weight), np.inf), kind="stable")
    sign = (2.0 * start - 1) * differs

    def on_the_way(slot: power.Demand) -> Floats:
        """The cost in this slot after 1, 2, ... M of the flips."""
        moves = (np.take_along_axis(sign * own, order, -1).cumsum(-1) for own in (1, slot.users, slot.weighted))
        sums = tuple(total[..., None] + moved for total, moved in zip(slot.served(start), moves, strict=True))
        return slot.cost_of(sums, penalty_weight)

    # One more step of head start plays a state of the way in the old slot instead of the new.
    early, late = on_the_way(now) - now.cost(start, penalty_weight)[..., None], on_the_way(then)
    added = np.cumsum(early - (late - late[..., -1:]), axis=-1)
    best = np.minimum(np.where(added.min(-1) < 0, added.argmin(-1) + 1, 0), differs.sum(-1))
    return np.concatenate([best, np.zeros((1, len(episodes)), int)])


def episode_demand(episodes: Sequence[Episode]) -> power.Demand:
    """The demand of every slot, with batch axes (T, N)."""
    params = episodes[0].params
    layout = power.geometry(params, distances(np.stack([episode.positions for episode in episodes])))
    density = np.stack([episode.density for episode in episodes], axis=1)
    demand = power.Demand.of(params, layout, density, np.stack([e.macro_density for e in episodes], axis=1))
    return demand._replace(path_loss=np.broadcast_to(layout.path_loss, density.shape))


def slot_optima(demand: power.Demand) -> Array:
    """The boolean optimum of every network in a batch, as if switching were free."""
    on = np.empty(demand.density.shape, bool)
    for index in np.ndindex(on.shape[:-1]):
        on[index] = optimum_of(demand.select(index))
    return on


def _exact(demand: power.Demand, switch_cost: float, penalty_weight: float) -> Array:
    """Dynamic programming over all 2^M states. The cheapest way into each is found one cell at a time."""
    n_slots, m = demand.density.shape
    states = subsets(m) > 0
    values = np.empty((n_slots, len(states)))
    arrival = switch_cost * (m - states.sum(1))
    for t in range(n_slots):
        values[t] = arrival = arrival + demand.select(t).cost(states, penalty_weight)
        for cell in range(m):
            pairs = arrival.reshape(-1, 2, 1 << cell)
            arrival = np.minimum(pairs, pairs[:, ::-1] + switch_cost).ravel()
    path = [int(values[-1].argmin())]
    for earlier in values[-2::-1]:
        switches = np.bitwise_count(np.arange(len(states)) ^ path[-1]).astype(np.float64)
        path.append(int((earlier + switch_cost * switches).argmin()))
    return states[path[::-1]]


def by_sweeps(demand: power.Demand, switch_cost: float, penalty_weight: float) -> Array:
    """Give each cell in turn its best schedule, the others held fixed, until none gains. It starts
    once from each slot's optimum and once from all cells on, and keeps the better end."""
    ends = [slot_optima(demand), np.ones(demand.density.shape, bool)]
    costs = []
    for on in ends:
        while _sweep(demand, on, switch_cost, penalty_weight):
            pass
        costs.append(demand.cost(on, penalty_weight).sum(0) + switch_cost * _switches(on).sum(-1))
    return np.where((costs[0] <= costs[1])[:, None], *ends)


def _sweep(demand: power.Demand, on: Array, switch_cost: float, penalty_weight: float) -> bool:
    """One pass over the cells, in place. Says whether anything changed."""
    sums, changed = np.array(demand.served(on)), False
    for cell in range(on.shape[-1]):
        users = demand.density[..., cell] * demand.params.cell_area
        own = np.array([np.ones_like(users), users, users * demand.path_loss[..., cell]])
        old = on[..., cell]
        rest = sums - own * ~old
        awake = demand.cost_of(tuple(rest), penalty_weight)
        extra = demand.cost_of(tuple(rest + own), penalty_weight) - awake
        new = _best_schedule(extra, switch_cost)
        before, after = ((extra * ~plan).sum(0) + switch_cost * _switches(plan) for plan in (old, new))
        better = after < before - _WORTHWHILE * (awake + np.abs(extra) * ~old).sum(0)
        if better.any():
            on[:, better, cell], changed = new[:, better], True
            sums = rest + own * ~on[..., cell]
    return changed


def _best_schedule(extra: Floats, switch_cost: float) -> Array:
    """(T, N): the Viterbi path of one cell, given what its sleep adds in each slot."""
    gap = np.empty_like(extra)  # the best cost of ending this slot asleep, less that of ending it on
    carried = np.full(extra.shape[1], switch_cost)
    for t, added in enumerate(extra):
        gap[t] = carried + added
        carried = np.minimum(np.maximum(gap[t], -switch_cost), switch_cost)
    on, settled = gap >= 0, np.abs(gap) > switch_cost
    for t in range(len(on) - 2, -1, -1):
        on[t] = np.where(settled[t], on[t], on[t + 1])
    return on


def _switches(on: Array) -> Array:
    """Summed over the slots, from all cells on."""
    return np.diff(on, axis=0, prepend=True).sum(0)
