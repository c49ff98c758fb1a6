"""Two neighbours exchange their states in some slots.

Where either can serve a hotspot, changing one alone loses, so a search by single cells keeps the worse one on.
"""

import numpy as np

from hetnet_gym.internal import Array, Floats, Pricer


def exchange(pricer: Pricer, slots: Array, start: Array, switch_cost: float) -> Array:
    """Make the exchanges that gain, the most promising first, in (T, N) slots that follow the (N, M) states `start`.
    Gives which of the N networks changed."""
    moved = np.zeros(start.shape, bool)
    if not len(pricer.pairs):
        return np.asarray(moved.any(1))
    states = np.concatenate([start[None], pricer.on[slots]])[..., pricer.pairs]
    earlier = states[:-1]
    later = states[1:]
    tolls = switch_cost * ((later != earlier[..., ::-1]).sum(-1) - (later != earlier).sum(-1))
    added = pricer.exchange_costs(slots.ravel()).reshape(tolls.shape)
    chosen = _cheapest_slots(added, tolls)
    switching = (tolls * np.diff(chosen, axis=0, prepend=False)).sum(0)
    promise = (added * chosen).sum(0) + switching
    differs = chosen & (later[..., 0] != later[..., 1])
    order = np.argsort(promise, axis=1, kind="stable")
    wanted = np.count_nonzero(promise < 0, axis=1)
    for turn in range(wanted.max()):
        # The figures of a pair are out of date once one of its cells has moved.
        fresh = ~np.take_along_axis(moved, pricer.pairs[order[:, turn]], 1).any(1)
        rows = np.flatnonzero((wanted > turn) & fresh)
        pair = order[rows, turn]
        own = slots[:, rows]
        cells = pricer.pairs[pair]
        where = differs[:, rows, pair]
        before = pricer.cost[own]
        _flip_both(pricer, own, cells, where)
        change = (pricer.cost[own] - before).sum(0) + switching[rows, pair]
        gained = change < -pricer.resolution * (before * where).sum(0)
        _flip_both(pricer, own, cells, where & ~gained)
        moved[rows[gained, None], cells[gained]] = True
    return np.asarray(moved.any(1))


def _flip_both(pricer: Pricer, slots: Array, pairs: Array, where: Array) -> None:
    for cells in pairs.T:
        pricer.flip(slots[where], np.broadcast_to(cells, slots.shape)[where])


def _cheapest_slots(added: Floats, tolls: Floats) -> Array:
    """(T, ...): in which slots to exchange, by Viterbi's algorithm. `added` is what that costs in each slot, and
    `tolls` what it adds in switches to begin or to end there, which may be less than nothing."""
    gap = added + tolls  # the best cost of ending this slot exchanged, less that of ending it as it is
    for t in range(1, len(gap)):
        gap[t] = added[t] + np.minimum(gap[t - 1], tolls[t]) - np.minimum(gap[t - 1] + tolls[t], 0)
    chosen = gap < 0
    for t in range(len(gap) - 2, -1, -1):
        chosen[t] = gap[t] < np.where(chosen[t + 1], tolls[t + 1], -tolls[t + 1])
    return chosen
