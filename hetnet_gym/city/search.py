"""Searching a city's states, compiled. Importing this loads Numba.

An estimate picks the flips to try, and only a solved slot is believed.
"""

from typing import Any

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city import kernel
from hetnet_gym.city.compiling import compiled, compiled_part
from hetnet_gym.city.flips import estimate
from hetnet_gym.city.radio import Radio
from hetnet_gym.city.slots import RESOLUTION, Slots, cost_of, follow, solve_one, start

_ONLY_SLOT: Any = np.int64(0)  # not a literal, for which Numba would compile again
_DOUBT = 0.05  # of a cell's sleep saving: a move whose estimate loses less than this is solved all the same


def descend(radio: Radio, users: Floats, moves: Array, n_episodes: int, penalty_weight: float) -> Array:
    """(B, C) for slots in the order of time. An episode's first slot starts from all cells on, and each later one
    from the answer before it. The loop is Python's, so that Ctrl-C is heard between slots."""
    best = np.ones(users.shape, bool)
    doubt = _DOUBT * float(np.mean(radio.base[: len(radio.asleep)] - radio.asleep))
    for slot in range(len(users)):
        before = slot - n_episodes if slot >= n_episodes else slot
        solved = start(radio, users[[slot]], best[[before]], np.zeros(1), penalty_weight)
        _descend(radio, solved, moves, doubt)
        best[slot] = solved.on[0]
    return best


@compiled
def _descend(radio: Radio, s: Slots, moves: Array, doubt: float) -> None:
    """Make the moves that gain in the one slot of `s`, the most promising first, until none does.
    The first M moves flip one cell each, and the others are tried only when those are spent."""
    m = len(radio.asleep)
    rows = np.zeros(len(moves), np.int64)
    promise_now = np.empty(1)
    unused_loads = np.empty(len(moves))
    thorough = False
    while True:
        n_moves = len(moves) if thorough else m
        slack = doubt if thorough else 0.0
        promise = np.empty(n_moves)
        estimate(radio, s, rows[:n_moves], moves[:n_moves], promise, unused_loads)
        gained = False
        for _ in range(n_moves):
            k = _least_below(promise, slack)
            if k < 0:
                break
            promise[k] = slack
            if gained:  # the slot has changed since the promise was made
                estimate(radio, s, rows[:1], moves[k : k + 1], promise_now, unused_loads)
            if not gained or promise_now[0] < slack:
                gained |= _attempt(radio, s, moves[k, 0], moves[k, 1])
        if thorough and not gained:
            break
        thorough = not gained


@compiled_part
def _least_below(values: Floats, bound: float) -> int:
    """The place of the least value, or -1 if none is below the bound. A sort would take seconds to compile."""
    place = -1
    for k in range(len(values)):
        if values[k] < bound:
            place = k
            bound = values[k]
    return place


@compiled_part
def _attempt(radio: Radio, s: Slots, first: int, second: int) -> bool:
    """Make a move in the one slot of `s`, and take it back unless it gains."""
    cost = s.cost[0]
    on = s.on[0].copy()
    load = s.load[0].copy()
    s.on[0, first] = not on[first]
    s.on[0, second] = not on[second]
    solve_one(radio, s, _ONLY_SLOT)
    if s.cost[0] < cost * (1 - RESOLUTION):
        follow(radio, s, _ONLY_SLOT, first, second)
        return True
    for cell in range(len(on)):
        s.on[0, cell] = on[cell]
        s.load[0, cell] = load[cell]
    solve_one(radio, s, _ONLY_SLOT)
    s.cost[0] = cost
    return False


@compiled
def exhaust(radio: Radio, users: Floats, best: Array, penalty_weight: float) -> None:
    """Turn `best`, a good state of one slot, into the cheapest of all 2^M.

    No load is ever below that of the macro cells' own points with every small cell silent. From there the
    plain rounds only rise, and so does the bill, so a state is dropped as soon as it passes the best so far.
    """
    n, p = radio.gain.shape
    m = len(radio.asleep)
    on = np.ones(n, np.bool_)
    server = np.empty(p, np.int32)
    signal = np.empty(p)
    each = np.empty(p)
    heard = np.empty((2, p))
    load = np.zeros(n)
    sent = np.empty(n)
    least_load = np.zeros(n)
    here = kernel.spread(radio, users)
    kernel.associate(radio, on, server, signal)
    kernel.settle(radio, here * (server >= m), on, least_load, server, heard, each, kernel.TOLERANCE)
    kernel.settle(radio, here, best, load, server, heard, each, kernel.TOLERANCE)
    least = cost_of(radio, best, load, penalty_weight, 0.0)
    for state in range(1 << m):
        for cell in range(m):
            on[cell] = (state >> cell) & 1
        cost = cost_of(radio, on, least_load, penalty_weight, 0.0)
        earlier = -np.inf
        if cost >= least:
            continue
        kernel.associate(radio, on, server, signal)
        for cell in range(n):
            load[cell] = least_load[cell]
        while earlier + RESOLUTION * cost < cost < least:
            for cell in range(n):
                sent[cell] = min(load[cell], 1.0)
            kernel.hear(radio.gain, radio.tier, sent, heard)
            kernel.respond(radio.link, radio.tier, server, signal, sent, heard, each)
            kernel.add_up(here, server, each, load)
            earlier = cost
            cost = cost_of(radio, on, load, penalty_weight, 0.0)
        if cost < least:
            kernel.settle(radio, here, on, load, server, heard, each, kernel.TOLERANCE)
            cost = cost_of(radio, on, load, penalty_weight, 0.0)
            if cost < least:
                least = cost
                for cell in range(m):
                    best[cell] = on[cell]
