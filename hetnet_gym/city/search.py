"""Searching a city's states, compiled. Importing this loads Numba.

Solving a slot again for each flip is too slow, so a flip is first estimated: the points near the cell
are served anew, and its effect on the rest of the city is taken as linear. Only a solved slot is believed.
"""

from typing import NamedTuple

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city import kernel
from hetnet_gym.city.compiling import compiled
from hetnet_gym.city.radio import Radio

RESOLUTION = 5e-6  # relative to the cost
_TOLERANCE = 4e-5  # on the loads of a search, which keeps that resolution
_LOCAL_ROUNDS = 3
_DOUBT = 0.05  # of a cell's sleep saving: a move whose estimate loses less than this is solved all the same


class Slots(NamedTuple):
    """B solved slots."""

    users: Floats  # (B, P)
    on: Array  # (B, C)
    load: Floats  # (B, C)
    server: Array  # (B, P)
    heard: Floats  # (B, 2, P)
    each: Floats  # (B, P) the load of one user
    harm: Array  # (B, P) watts per unit of interference at the point
    knock_on: Floats  # (B, C) watts that a cell's interference causes elsewhere, per unit of its load
    cost: Floats  # (B,)
    width: Floats  # (B,)
    penalty_weight: float


def start(radio: Radio, users: Floats, on: Array, width: Floats, penalty_weight: float) -> Slots:
    """Solve these states."""
    by_point = len(on), len(radio.share)
    slots = Slots(
        users=users.take(radio.source, axis=1) * radio.share,
        on=on.copy(),
        load=np.zeros(on.shape),
        server=np.empty(by_point, np.int32),
        heard=np.empty((len(on), 2, len(radio.share))),
        each=np.empty(by_point),
        harm=np.empty(by_point, np.float32),
        knock_on=np.zeros(on.shape),
        cost=np.empty(len(on)),
        width=width,
        penalty_weight=float(penalty_weight),
    )
    _solve_all(radio, slots)
    return slots


@compiled
def _solve_all(radio: Radio, slots: Slots) -> None:
    for b in range(len(slots.on)):
        _solve(radio, slots, b)
        _linearise(radio, slots, b, 4)


@compiled
def _solve(radio: Radio, s: Slots, b: int) -> None:
    kernel.settle(radio, s.users[b], s.on[b], s.load[b], s.server[b], s.heard[b], s.each[b], _TOLERANCE)
    s.cost[b] = _cost(radio, s.on[b], s.load[b], s.penalty_weight, s.width[b])


@compiled
def _linearise(radio: Radio, s: Slots, b: int, rounds: int) -> None:
    """Bring `harm` and `knock_on` up to date: the adjoint of the fixed point, by a few plain rounds."""
    gain, tier, load, server, harm, knock_on = radio.gain, radio.tier, s.load[b], s.server[b], s.harm[b], s.knock_on[b]
    n, p = gain.shape
    growth, price, felt = np.empty(p), np.empty(n), np.zeros((2, p), np.float32)
    for point in range(p):
        cell = server[point]
        sinr = kernel.sinr_of(gain[cell, point], s.heard[b, tier[cell], point], min(load[cell], 1.0))
        slope = kernel.user_load_slope(radio.link, sinr, s.each[b, point])
        growth[point] = s.users[b, point] * slope * sinr / gain[cell, point]
    for _ in range(rounds):
        for cell in range(n):
            over = kernel.penalty(radio.overload_penalty, radio.overload_slope, load[cell], s.width[b])[1]
            price[cell] = s.penalty_weight * over + (radio.slope[cell] + knock_on[cell]) * (load[cell] < 1)
        knock_on[:] = 0
        for point in range(p):
            cell = server[point]
            harm[point] = felt[tier[cell], point] = price[cell] * growth[point]
            knock_on[cell] -= harm[point] * gain[cell, point]
        for cell in range(n):
            total, row, heard = np.float32(0), gain[cell], felt[tier[cell]]
            for point in range(p):
                total += row[point] * heard[point]
            knock_on[cell] += total


@compiled
def _follow(radio: Radio, s: Slots, b: int, first: int, second: int) -> None:
    """Linearise again after these cells have flipped. A sleeping cell's `knock_on` is huge, since it counts the harm
    to its own hotspot, so as a start it would grow with every waking."""
    s.knock_on[b, first] = s.knock_on[b, second] = 0
    _linearise(radio, s, b, 1)


@compiled
def estimate(radio: Radio, s: Slots, rows: Array, moves: Array, out: Floats) -> None:
    """Fill (2, n) with what flipping the one or two cells of each move adds in its slot, and the highest load that it
    raises. A move of one cell names it twice."""
    gain, tier, link, rank = radio.gain, radio.tier, radio.link, radio.rank
    n, p = gain.shape
    out[:] = 0
    points, taker, listed = np.empty(p, np.int32), np.empty(p, np.int32), np.full(p, -1)
    cells, touched = np.empty(n, np.int32), np.full(n, -1)
    before, sent, rest, load, far = np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for move in range(len(rows)):
        b, flipped = rows[move], moves[move, : 1 + (moves[move, 0] != moves[move, 1])]
        on, server, heard = s.on[b], s.server[b], s.heard[b]
        n_points = n_cells = 0
        for cell in flipped:
            on[cell] = not on[cell]
            out[0, move] += (radio.base[cell] - radio.asleep[cell]) * (2 * on[cell] - 1)
            cells[n_cells], touched[cell] = cell, move
            n_cells += 1
        for cell in flipped:
            for point in radio.near[radio.near_start[cell] : radio.near_start[cell + 1]]:
                if listed[point] != move:
                    points[n_points], taker[n_points], listed[point] = point, kernel.serving(rank, point, on, -1), move
                    for other in (server[point], taker[n_points]):
                        if touched[other] != move:
                            cells[n_cells], touched[other] = other, move
                            n_cells += 1
                    n_points += 1
        for cell in cells[:n_cells]:
            rest[cell], far[cell], before[cell] = s.load[b, cell], s.knock_on[b, cell], min(s.load[b, cell], 1.0)
            sent[cell] = before[cell] * on[cell]
        for point in points[:n_points]:
            rest[server[point]] -= s.users[b, point] * s.each[b, point]
            for cell in cells[:n_cells]:
                if cell != server[point] and tier[cell] == tier[server[point]]:
                    far[cell] -= s.harm[b, point] * gain[cell, point]
        for _ in range(_LOCAL_ROUNDS):
            for cell in cells[:n_cells]:
                load[cell] = max(rest[cell], 0.0) * on[cell]
            for k in range(n_points):
                point, own = points[k], taker[k]
                total = heard[tier[own], point]
                for cell in cells[:n_cells]:
                    total += (sent[cell] - before[cell]) * gain[cell, point] * (tier[cell] == tier[own])
                sinr = kernel.sinr_of(gain[own, point], total, sent[own])
                load[own] += s.users[b, point] * kernel.user_load(link, sinr)
            for cell in cells[:n_cells]:
                sent[cell] = min(load[cell], 1.0)
        for cell in cells[:n_cells]:
            over = kernel.penalty(radio.overload_penalty, radio.overload_slope, load[cell], s.width[b])[0]
            over -= kernel.penalty(radio.overload_penalty, radio.overload_slope, s.load[b, cell], s.width[b])[0]
            out[0, move] += (radio.slope[cell] + max(far[cell], 0.0)) * (sent[cell] - before[cell])
            out[0, move] += s.penalty_weight * over
            if load[cell] > s.load[b, cell] + 10 * _TOLERANCE:
                out[1, move] = max(out[1, move], load[cell])
        for cell in flipped:
            on[cell] = not on[cell]


@compiled
def flip(radio: Radio, s: Slots, rows: Array, cells: Array) -> None:
    """Flip one cell in each of these slots, and solve them."""
    for k in range(len(rows)):
        s.on[rows[k], cells[k]] = not s.on[rows[k], cells[k]]
        _solve(radio, s, rows[k])
        _follow(radio, s, rows[k], cells[k], cells[k])


def descend(radio: Radio, users: Floats, moves: Array, n_episodes: int, penalty_weight: float) -> Array:
    """(B, C) for slots in the order of time. An episode's first slot starts from all cells on, and each later one
    from the answer before it. The loop is Python's, so that Ctrl-C is heard between slots."""
    best = np.ones(users.shape, bool)
    for slot in range(len(users)):
        before = slot - n_episodes if slot >= n_episodes else slot
        solved = start(radio, users[[slot]], best[[before]], np.zeros(1), penalty_weight)
        _descend(radio, solved, moves)
        best[slot] = solved.on[0]
    return best


@compiled
def _descend(radio: Radio, s: Slots, moves: Array) -> None:
    """Make the moves that gain in the one slot of `s`, the most promising first, until none does.
    The first M moves flip one cell each, and the others are tried only when those are spent."""
    m = len(radio.asleep)
    doubt = _DOUBT * np.mean(radio.base[:m] - radio.asleep)
    rows, again = np.zeros(len(moves), np.int64), np.empty((2, 1))
    thorough = False
    while True:
        reach, slack = (len(moves), doubt) if thorough else (m, 0.0)
        gained, promise = False, np.empty((2, reach))
        estimate(radio, s, rows[:reach], moves[:reach], promise)
        for k in np.argsort(promise[0]):
            if promise[0, k] >= slack:
                break
            if gained:
                estimate(radio, s, rows[:1], moves[k : k + 1], again)
            if not gained or again[0, 0] < slack:
                gained |= _attempt(radio, s, moves[k, 0], moves[k, 1])
        if thorough and not gained:
            break
        thorough = not gained


@compiled
def _attempt(radio: Radio, s: Slots, first: int, second: int) -> bool:
    """Make a move in the one slot of `s`, and take it back unless it gains."""
    cost, on, load = s.cost[0], s.on[0].copy(), s.load[0].copy()
    s.on[0, first], s.on[0, second] = not on[first], not on[second]
    _solve(radio, s, 0)
    if s.cost[0] < cost * (1 - RESOLUTION):
        _follow(radio, s, 0, first, second)
        return True
    for cell in range(len(on)):
        s.on[0, cell], s.load[0, cell] = on[cell], load[cell]
    _solve(radio, s, 0)
    s.cost[0] = cost
    return False


@compiled
def exhaust(radio: Radio, users: Floats, best: Array, penalty_weight: float) -> None:
    """Turn `best`, a good state of one slot, into the cheapest of all 2^M.

    No load is ever below that of the macro cells' own points with every small cell silent. From there the
    plain rounds only rise, and so does the bill, so a state is dropped as soon as it passes the best so far.
    """
    (n, p), m = radio.gain.shape, len(radio.asleep)
    on = np.ones(n, np.bool_)
    server, signal, each, heard = np.empty(p, np.int32), np.empty(p), np.empty(p), np.empty((2, p))
    load, sent, least_load = np.zeros(n), np.empty(n), np.zeros(n)
    here = kernel.spread(radio, users)
    kernel.associate(radio, on, server, signal)
    kernel.settle(radio, here * (server >= m), on, least_load, server, heard, each, kernel.TOLERANCE)
    kernel.settle(radio, here, best, load, server, heard, each, kernel.TOLERANCE)
    least = _cost(radio, best, load, penalty_weight, 0.0)
    for state in range(1 << m):
        for cell in range(m):
            on[cell] = (state >> cell) & 1
        cost, earlier = _cost(radio, on, least_load, penalty_weight, 0.0), -np.inf
        if cost >= least:
            continue
        kernel.associate(radio, on, server, signal)
        load[:] = least_load
        while earlier + RESOLUTION * cost < cost < least:
            np.minimum(load, 1.0, sent)
            kernel.hear(radio.gain, radio.tier, sent, heard)
            kernel.respond(radio.link, radio.tier, server, signal, sent, heard, each)
            kernel.add_up(here, server, each, load)
            earlier, cost = cost, _cost(radio, on, load, penalty_weight, 0.0)
        if cost < least:
            kernel.settle(radio, here, on, load, server, heard, each, kernel.TOLERANCE)
            cost = _cost(radio, on, load, penalty_weight, 0.0)
            if cost < least:
                least = cost
                for cell in range(m):
                    best[cell] = on[cell]


@compiled
def _cost(radio: Radio, on: Array, load: Floats, penalty_weight: float, width: float) -> float:
    p_macro, p_small, over = kernel.bill(radio, on, load, width)
    return p_macro + p_small + penalty_weight * over
