"""A schedule that knows the whole episode and counts the switches."""

from collections.abc import Callable

import numpy as np

from hetnet_baselines.solvers.exhaustive import subsets
from hetnet_baselines.solvers.schedules import Schedules
from hetnet_gym import Episode
from hetnet_gym.internal import Array, Batch, Demand, Floats, NetworkModel, PaperModel, checks, limits

_EXACT_EFFORT = 12 << 12  # for all states of one slot: 12 cells of the paper's model
_STARTS = 2  # of `by_sweeps`, which holds each slot once for each
_VALUES_AT_ONCE = 50_000_000


def hindsight(episode: Episode, switch_cost: float, penalty_weight: float = 1.0) -> Array:
    """Plan a whole episode, from all cells on. It is optimal up to 12 cells, and above that not proven so.

    Args:
        episode: One of the paper's model.
        switch_cost: The watts charged for each cell that changes its state.
        penalty_weight: The factor on the penalty for going beyond P_max.

    Returns:
        (T, M) each slot's state: 1 on, 0 asleep.
    """
    switch_cost = checks.number("switch_cost", switch_cost, 0)
    penalty_weight = checks.number("penalty_weight", penalty_weight, 0)
    if not isinstance(episode, Episode):
        raise ValueError(f'episode is {checks.show(episode)}; give an Episode, or use make_policy("hindsight", env)')
    model = PaperModel(episode.params, episode.n_cells)
    demand = model.demand_in(model.frames(episode, lead=0), lead=0)
    return best_schedules(model, demand, switch_cost, penalty_weight)[:, 0].astype(np.int64)


def is_exact(model: NetworkModel) -> bool:
    """Whether the network is small enough for dynamic programming over all states."""
    return model.effort << model.n_cells <= _EXACT_EFFORT


def check_size(model: NetworkModel, n_slots: int) -> None:
    """Refuse an episode whose schedule cannot be searched within the memory limit."""
    if not is_exact(model):
        limits.check_slots(n_slots, _STARTS * model.pricer_values, "scheduling")


def best_schedules(
    model: NetworkModel,
    demand: Demand,
    switch_cost: float,
    penalty_weight: float,
    best: Callable[[], Array] | None = None,
) -> Array:
    """(T, N, M) boolean states from all cells on. `best` gives each slot's best state, if that is known already."""
    n_slots, n_episodes = demand.shape
    if not is_exact(model):
        check_size(model, n_slots)
        start = best() if best else model.best(demand, penalty_weight)
        at_once = max(1, _VALUES_AT_ONCE // (_STARTS * n_slots * model.pricer_values))
        groups = [np.s_[:, first : first + at_once] for first in range(0, n_episodes, at_once)]
        plans = [by_sweeps(model, demand.select(part), switch_cost, penalty_weight, start[part]) for part in groups]
        return np.concatenate(plans, axis=1)
    each = (demand.select((slice(None), row)) for row in range(n_episodes))
    return np.stack([_exact(one, model.n_cells, switch_cost, penalty_weight) for one in each], axis=1)


def by_sweeps(model: NetworkModel, demand: Demand, switch_cost: float, penalty_weight: float, best: Array) -> Array:
    """Sweep until no cell gains: once from each slot's best state and once from all cells on. The better end
    wins, and then its neighbours exchange places until no pair gains."""
    n = demand.shape[1]
    twice = demand.select((slice(None), np.tile(np.arange(n), 2)))
    start = np.ones((2 * n, model.n_cells), bool)
    pricer = model.pricer(twice, np.concatenate([best, np.ones_like(best)], axis=1), penalty_weight)
    plans = Schedules(pricer, start, switch_cost)
    rows = np.arange(2 * n)
    while len(rows):
        rows = plans.sweep(rows)
    first, second = plans.total().reshape(2, n)
    better = np.arange(n) + np.where(first > second, n, 0)
    rows = plans.exchange(better)
    while len(rows):
        plans.sweep_promising(rows)
        rows = plans.exchange(rows)
    return plans.on[:, better]


def head_starts(model: NetworkModel, demand: Demand, on: Array, penalty_weight: float, width: Batch = 0.0) -> Array:
    """(T, N): at one flip a step, how many steps before each slot ends to set out for the next one's state."""
    best = np.zeros(on.shape[:2], int)
    if len(on) == 1:
        return best
    width = np.broadcast_to(width, best.shape)
    now = model.pricer(demand.select(slice(-1)), on[:-1], penalty_weight, width[:-1])
    then = model.pricer(demand.select(slice(1, None)), on[:-1], penalty_weight, width[1:])
    differs = (on[:-1] != on[1:]).reshape(now.on.shape)
    resting = now.cost.copy()
    order = np.argsort(np.where(differs, then.flip_costs(np.arange(len(differs))), np.inf), kind="stable")
    flips = differs.sum(-1)
    early, late = np.empty((2, flips.max() + 1, len(flips)))  # the cost in each slot after 0, 1, 2, ... flips
    for done in range(len(early)):
        early[done] = now.cost
        late[done] = then.cost
        moving = np.flatnonzero(flips > done)
        if len(moving):
            now.flip(moving, order[moving, done])
            then.flip(moving, order[moving, done])
    # One more step of head start plays a state of the way in the old slot instead of the new.
    change = early - resting - (late - late[-1])
    change[0] = 0
    best[:-1] = np.minimum(np.cumsum(change, axis=0).argmin(0), flips).reshape(len(on) - 1, -1)
    return best


def _exact(demand: Demand, m: int, switch_cost: float, penalty_weight: float) -> Array:
    """Dynamic programming over all 2^M states. The cheapest way into each is found one cell at a time."""
    states = subsets(m) > 0
    values: Floats = np.empty((demand.shape[0], len(states)))
    arrival = switch_cost * (m - states.sum(1))
    for t in range(len(values)):
        values[t] = arrival = arrival + demand.select(t).cost(states, penalty_weight)
        for cell in range(m):
            pairs = arrival.reshape(-1, 2, 1 << cell)
            arrival = np.minimum(pairs, pairs[:, ::-1] + switch_cost).ravel()
    path = [int(values[-1].argmin())]
    for earlier in values[-2::-1]:
        switches = np.bitwise_count(np.arange(len(states)) ^ path[-1]).astype(np.float64)
        path.append(int((earlier + switch_cost * switches).argmin()))
    return states[path[::-1]]
