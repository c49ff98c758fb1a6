"""The exact optimum of problem P2, in polynomial time. The proof is in docs/model.md.

The best state with n cells asleep is the first n of the order by w·(a + d^α), for some a in a
known range. Branch and bound over a finds it, for every n and every network at once, in a handful of sorts.
"""

from typing import NamedTuple

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.paper.demand import Demand

_ROUNDING = 1e-13  # relative; a gain below this is not told apart from none
_CELLS_AT_ONCE = 20_000  # fits the processor's cache


class _Open(NamedTuple):
    """The questions still open: one per count n of sleeping cells in a range of a, sorted by range."""

    span: Array  # the same number for all questions of one range in one network
    row: Array
    asleep: Array
    low: Floats  # (3, questions): a, and the L0 + L and Υ + S of the hull's vertex that minimises a·L + S
    high: Floats

    def keep(self, index: Array) -> "_Open":
        return _Open(*(values.take(index, axis=-1) for values in self))


def optima(demand: Demand) -> Array:
    """Each network's boolean state within P_max that draws the least power, or all on if there is none."""
    flat = demand.flat()
    on: Array = np.ones(flat.density.shape, bool)
    rows = np.flatnonzero(~flat.overloaded())
    size = max(1, _CELLS_AT_ONCE // on.shape[1])
    for start in range(0, len(rows), size):
        part = rows[start : start + size]
        on[part] = _Search(flat.select(part)).run()
    return on.reshape(demand.density.shape)


class _Search:
    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        self._least = np.full(demand.shape, np.inf)
        self._on: Array = np.ones(demand.density.shape, bool)

    def run(self) -> Array:
        demand = self._demand
        n, m = self._on.shape
        row, asleep = np.divmod(np.arange(n * (m + 1)), m + 1)
        # At the optimum, a = (ln g)'·(Υ + S), and (ln g)' lies between q/2 and q.
        q = demand.params.growth
        ends = q / 2 * demand.macro_weighted, q * (demand.macro_weighted + demand.weighted.sum(1))
        pending = _Open(row, row, asleep, *(self._visit(a, np.arange(n), row, asleep) for a in ends))
        while len(pending.row):
            pending = self._split(pending)
        return self._on

    def _visit(self, a: Floats, rows: Array, span: Array, asleep: Array) -> Floats:
        """The vertices at one value of a per span. The best of them are kept."""
        demand = self._demand.select(rows)
        order = np.argsort(a[:, None] * demand.users + demand.weighted, axis=1, kind="stable")
        vertices = [a[span], *(sums[span, asleep] for sums in demand.prefixes(order))]
        cost = demand.objective(asleep, *vertices[1:])
        found = _cheapest(cost, span)
        found = found[np.lexsort((cost[found], rows))]
        found = found[np.diff(rows[span[found]], prepend=-1) > 0]  # one per network
        found = found[cost[found] < self._least[rows[span[found]]]]
        better = rows[span[found]]
        self._least[better] = cost[found]
        self._on[better[:, None], order[span[found]]] = np.arange(order.shape[1]) >= asleep[found, None]
        return np.array(vertices)

    def _split(self, pending: _Open) -> _Open:
        """Close the questions that cannot gain, and halve the ranges of the rest."""
        low = pending.low
        high = pending.high
        # Between two vertices there is room for another only if their chord's slope is between their a.
        run = low[1] - high[1]
        rise = high[2] - low[2]
        slack = _ROUNDING * (low[0] * low[1] + low[2])
        room = np.flatnonzero((rise - low[0] * run > slack) & (high[0] * run - rise > slack))
        # The hull between them lies above the point where their supporting lines cross.
        low = low[:, room]
        high_a = high[0, room]
        run = run[room]
        rise = rise[room]
        along = (high_a * run - rise) / (high_a - low[0])
        bound = self._demand.objective(pending.asleep[room], low[1] - along, low[2] + low[0] * along)
        live = np.flatnonzero(bound < self._least[pending.row[room]] * (1 - _ROUNDING))
        pending = pending.keep(room[live])
        if not len(live):
            return pending
        span = np.cumsum(np.diff(pending.span, prepend=-1) > 0) - 1
        lowest = _cheapest(bound[live], span)
        a = (rise / run)[live[lowest]]
        least = pending.low[0, lowest]
        most = pending.high[0, lowest]
        a = np.where((least < a) & (a < most), a, (least + most) / 2)
        middle = self._visit(a, pending.row[lowest], span, pending.asleep)
        halves = pending._replace(span=span, high=middle), pending._replace(span=span + len(a), low=middle)
        return _Open(*(np.concatenate(pair, axis=-1) for pair in zip(*halves, strict=True)))


def _cheapest(cost: Floats, span: Array) -> Array:
    """The place of the first least cost in each span. Spans count up from 0."""
    least = np.minimum.reduceat(cost, np.flatnonzero(np.diff(span, prepend=-1)))
    ties = np.flatnonzero(cost == least[span])
    return ties[np.diff(span[ties], prepend=-1) > 0]
