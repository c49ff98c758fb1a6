"""Schedules over several slots that count the switches, on any network model.

Each cell in turn gets its best schedule by Viterbi's algorithm, the others held fixed.
"""

from typing import NamedTuple

import numpy as np

from hetnet_baselines.solvers.exchanges import exchange
from hetnet_gym.internal import Array, Floats, Pricer


class _Proposal(NamedTuple):
    """A cell's best schedule, beside its present one."""

    differs: Array  # (T, ...) in which slots
    promise: Floats  # the watts that it would add in all
    switching: Floats  # the switches' part of that


class Schedules:
    """The (T, N, M) states of a pricer's slots, which follow the (N, M) states `start`."""

    def __init__(self, pricer: Pricer, start: Array, switch_cost: float) -> None:
        self._pricer = pricer
        self._start = start
        self._switch_cost = switch_cost
        self._slots = np.arange(len(pricer.on)).reshape(-1, len(start))

    @property
    def on(self) -> Array:
        """(T, N, M)."""
        return self._pricer.on[self._slots]

    def total(self) -> Floats:
        """(N,): the cost of all slots and all switches."""
        return self._pricer.cost[self._slots].sum(0) + self._switch_cost * _switches(self.on, self._start).sum(-1)

    def sweep(self, rows: Array) -> Array:
        """Visit every cell of these networks in order. Gives those that changed."""
        changed = np.zeros(len(self._start), bool)
        for cell in range(self._start.shape[1]):
            changed[self._improve(rows, np.full(len(rows), cell))] = True
        return np.flatnonzero(changed)

    def sweep_promising(self, rows: Array) -> Array:
        """Price all cells at once, and visit only those that would gain, the most promising first."""
        slots = self._slots[:, rows]
        changed = np.zeros(len(self._start), bool)
        flips = self._pricer.flip_costs(slots.ravel()).reshape(*slots.shape, -1)
        promise = self._propose(flips, self._pricer.on[slots], self._start[rows]).promise
        order = np.argsort(promise, axis=1, kind="stable")
        wanted = np.count_nonzero(promise < 0, axis=1)
        for turn in range(wanted.max()):
            changed[self._improve(rows[wanted > turn], order[wanted > turn, turn])] = True
        return np.flatnonzero(changed)

    def exchange(self, rows: Array) -> Array:
        """Let neighbours in these networks take each other's place. Gives the networks that changed."""
        return rows[exchange(self._pricer, self._slots[:, rows], self._start[rows], self._switch_cost)]

    def _propose(self, flips: Floats, old: Array, start: Array) -> _Proposal:
        new = _viterbi(np.where(old, flips, -flips), start, self._switch_cost)
        differs = new != old
        switching = self._switch_cost * (_switches(new, start) - _switches(old, start))
        return _Proposal(differs, (flips * differs).sum(0) + switching, switching)

    def _improve(self, rows: Array, cells: Array) -> Array:
        """Give one cell of each network its best schedule, if that lowers the total. Gives the networks changed."""
        pricer = self._pricer
        slots = self._slots[:, rows]
        each = np.broadcast_to(cells, slots.shape)
        flips = pricer.flip_cost(slots.ravel(), each.ravel()).reshape(slots.shape)
        differs, promise, switching = self._propose(flips, pricer.on[slots, each], self._start[rows, cells])
        before = pricer.cost[slots]
        noise = pricer.resolution * (before * differs).sum(0)
        tried = promise < -noise
        if not tried.any():
            return rows[:0]
        differs &= tried
        pricer.flip(slots[differs], each[differs])
        gained = tried & ((pricer.cost[slots] - before).sum(0) + switching < -noise / 2)
        if (undo := differs & ~gained).any():
            pricer.flip(slots[undo], each[undo])
        return rows[gained]


def _viterbi(extra: Floats, start: Array, switch_cost: float) -> Array:
    """(T, ...): the best states of cells that were in the state `start`, given what their sleep adds in each slot."""
    gap = extra.copy()  # the best cost of ending this slot asleep, less that of ending it on
    carried = np.where(start, switch_cost, -switch_cost)
    for slot in gap:
        slot += carried
        carried = np.minimum(np.maximum(slot, -switch_cost), switch_cost)
    # A slot whose gap is within one switch does as the next one does.
    settled = np.abs(gap) > switch_cost
    settled[-1] = True
    index = np.arange(len(gap)).reshape(-1, *[1] * (gap.ndim - 1))
    follows = np.minimum.accumulate(np.where(settled, index, len(gap))[::-1], axis=0)[::-1]
    return np.take_along_axis(gap >= 0, follows, 0)


def _switches(on: Array, start: Array) -> Array:
    """Summed over the slots."""
    return (on[1:] != on[:-1]).sum(0) + (on[0] != start)
