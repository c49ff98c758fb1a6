"""The exact optimum of problem P2, in polynomial time. The proof is in docs/model.md.

The best state with n cells asleep is the first n of the order by w·(a + d^α), for some a in a
known range. Branch and bound over a finds it, for every n at once, in a handful of sorts.
"""

from typing import NamedTuple

import numpy as np

from hetnet_baselines.solvers import state
from hetnet_gym import Network
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.model.network import demand_of
from hetnet_gym.model.power import Demand

_ROUNDING = 1e-13  # relative; a gain below this is not told apart from none


class _Vertices(NamedTuple):
    """For each count n still in question, the hull's vertex that minimises a·L + S."""

    a: float
    users: Floats
    weighted: Floats

    def keep(self, index: Array) -> "_Vertices":
        return _Vertices(self.a, self.users[index], self.weighted[index])


def optimum(network: Network) -> Array:
    """The state within P_max that draws the least power, or all cells on if there is none."""
    return optimum_of(demand_of(network))


def optimum_of(demand: Demand) -> Array:
    """`optimum` for one network's demand."""
    m = len(demand.density)
    if demand.overloaded():
        return state(m)
    users, weighted = demand.users, demand.weighted
    best, asleep = np.inf, np.arange(0)

    def visit(a: float, counts: Array) -> _Vertices:
        nonlocal best, asleep
        order = np.argsort(a * users + weighted, kind="stable")
        vertices = _Vertices(a, *demand.prefixes(order[: counts[-1]])).keep(counts)
        cost = demand.objective(counts, vertices.users, vertices.weighted)
        if cost.min() < best:
            best, asleep = cost.min(), order[: counts[cost.argmin()]]
        return vertices

    # At the optimum, a = (ln g)'·(Υ + S), and (ln g)' lies between q/2 and q.
    q, counts = demand.params.growth, np.arange(m + 1)
    ends = (q / 2 * demand.macro_weighted, q * (demand.macro_weighted + weighted.sum()))
    pending = [(counts, visit(ends[0], counts), visit(ends[1], counts))]
    while pending:
        counts, low, high = pending.pop()
        # Between two vertices there is room for another only if their chord's slope is between their a.
        run, rise = low.users - high.users, high.weighted - low.weighted
        slack = _ROUNDING * (low.a * low.users + low.weighted)
        room = np.flatnonzero((rise - low.a * run > slack) & (high.a * run - rise > slack))
        counts, low, high, run, rise = counts[room], low.keep(room), high.keep(room), run[room], rise[room]
        # The hull between them lies above the point where their supporting lines cross.
        along = (high.a * run - rise) / (high.a - low.a) if len(room) else run
        bound = demand.objective(counts, low.users - along, low.weighted + low.a * along)
        live = np.flatnonzero(bound < best * (1 - _ROUNDING))
        if len(live):
            lowest = bound.argmin()
            a = rise[lowest] / run[lowest]
            if not low.a < a < high.a:
                a = (low.a + high.a) / 2
            counts = counts[live]
            middle = visit(a, counts)
            pending += [(counts, low.keep(live), middle), (counts, middle, high.keep(live))]
    return state(m, asleep)
