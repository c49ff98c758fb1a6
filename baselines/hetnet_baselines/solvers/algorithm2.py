"""The paper's Algorithm 2, with the mends of docs/model.md, in O(M² log M).

The paper walks through every order of the cells by efficiency Q_m = Δp/w_m - price·d_m^α, and tries
every prefix of each. A prefix is also known by its last cell: it is the cells whose line Q lies at
or above that cell's. So follow each cell's line through its crossings with the others, and keep
running sums of what lies above it. That meets every prefix of every order, with the range of
prices in which it is one.
"""

import numpy as np

from hetnet_baselines.solvers import state
from hetnet_baselines.solvers.thresholds import outside_thresholds
from hetnet_gym import Network
from hetnet_gym.internal import Array, PaperDemand, demand_of, optima, power

_PAIRS_AT_ONCE = 50_000
_EMPTY = 1e-200  # users; such a cell's efficiency is infinite, so it leads every order


def algorithm2(network: Network) -> Array:
    """Fix the cells outside their thresholds, and put to sleep the best prefix of the rest by
    power-saving efficiency.

    Args:
        network: One slot of the paper's model.

    Returns:
        (M,) the state: 1 on, 0 asleep. It keeps P_max, or is all on if no state does.
    """
    return _solve(demand_of(network))


def by_efficiency(demand: PaperDemand) -> Array:
    """`algorithm2` for a batch, as (N, M) boolean states.

    Where the exact optimum is among the prefixes that the algorithm tries, it is the algorithm's answer. That
    takes O(M) to see, and is the rule unless P_max binds, so only the other networks are walked through.
    """
    on = optima(demand)
    fixed, free = _fix(demand)
    price = power.path_loss_price(demand.params, demand.served(on)[1])[:, None]
    efficiency = demand.params.sleep_saving / np.maximum(demand.users, _EMPTY) - price * demand.path_loss
    last = np.where(free & ~on, efficiency, np.inf).min(1)
    next_one = np.where(free & on, efficiency, -np.inf).max(1)
    tried = (free | (on != fixed)).all(axis=1) & (last > next_one)
    for row in np.flatnonzero(~tried):
        on[row] = _solve(demand.select(row))
    return on


def _fix(demand: PaperDemand) -> tuple[Array, Array]:
    """Which cells sleep for certain, and which are still free."""
    below, above = outside_thresholds(demand)
    empty = demand.users < _EMPTY
    fixed = empty | (below & np.asarray(power.within_limit(demand.excess(~(below | empty))))[..., None])
    return fixed, ~fixed & ~above


def _solve(demand: PaperDemand) -> Array:
    m = len(demand.density)
    if demand.overloaded():
        return state(m)
    fixed, free = _fix(demand)
    free = np.flatnonzero(free)
    sums = demand.served(~fixed)
    best = float(demand.objective(*sums))
    asleep = free[:0]
    rows = max(1, _PAIRS_AT_ONCE // max(len(free), 1))
    for start in range(0, len(free), rows):
        cost, prefix = _best_prefix(demand, sums, free, np.arange(start, min(start + rows, len(free))))
        if cost < best:
            best = cost
            asleep = free[prefix]
    fixed[asleep] = True
    return state(m, fixed)


def _best_prefix(demand: PaperDemand, fixed: tuple[float, ...], free: Array, last: Array) -> tuple[float, Array]:
    """Among the prefixes that end in one of the free cells `last`: the least P_het, and its members."""
    users = demand.users[free]
    path_loss = demand.path_loss[free]
    gain = demand.params.sleep_saving / users
    lead = gain - gain[last, None]
    slope = path_loss - path_loss[last, None]
    earlier = np.arange(len(free)) <= last[:, None]
    ahead = (lead > 0) | ((lead == 0) & ((slope < 0) | ((slope == 0) & earlier)))  # at a price near 0
    with np.errstate(all="ignore"):
        crossing = lead / slope
    crossing[~(crossing > 0)] = np.inf
    order = np.argsort(crossing, axis=1)
    row = np.arange(len(last))[:, None]
    crossing = crossing[row, order]
    change = 1.0 - 2.0 * ahead[row, order]

    n_asleep, macro_users, macro_weighted = fixed

    def running(start: float, values: Array) -> Array:
        # A line never crosses itself, so the last column is spare and each row has room for its start.
        steps = np.roll(change * values[order], 1, axis=1)
        steps[:, 0] = start + ahead @ values
        return np.cumsum(steps, axis=1)

    load = running(macro_users, users)
    price = power.path_loss_price(demand.params, load)
    holds = price <= crossing
    holds[:, 1:] &= price[:, 1:] >= crossing[:, :-1]
    at = np.nonzero(holds)
    count = running(n_asleep, np.ones_like(users))
    weighted = running(macro_weighted, users * path_loss)
    cost = demand.objective(count[at], load[at], weighted[at])
    line, crossed = (axis[cost.argmin()] for axis in at)
    members = ahead[line].copy()
    members[order[line, :crossed]] ^= True
    return float(cost.min()), members
