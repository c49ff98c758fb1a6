"""Searching a city's states, compiled. Importing this loads Numba.

Solving a slot again for each flip is too slow, so a flip is first estimated: the points near the cell
are served anew, and its effect on the rest of the city is taken as linear. Only a solved slot is believed.
"""

from typing import Any, NamedTuple

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city import kernel
from hetnet_gym.city.compiling import compiled, compiled_leaf, compiled_part
from hetnet_gym.city.radio import Radio

RESOLUTION = 5e-6  # relative to the cost
_TOLERANCE = 4e-5  # on the loads of a search, which keeps that resolution
_LOCAL_ROUNDS = 3
# NumPy's integers, as Numba compiles a function again for each literal that it is given.
_FIRST_ROUNDS: Any = np.int64(4)
_LATER_ROUNDS: Any = np.int64(1)
_ONLY_SLOT: Any = np.int64(0)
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
        _linearise(radio, slots, b, _FIRST_ROUNDS)


@compiled_part
def _solve(radio: Radio, s: Slots, b: int) -> None:
    kernel.settle(radio, s.users[b], s.on[b], s.load[b], s.server[b], s.heard[b], s.each[b], _TOLERANCE)
    s.cost[b] = _cost(radio, s.on[b], s.load[b], s.penalty_weight, s.width[b])


@compiled_part
def _linearise(radio: Radio, s: Slots, b: int, rounds: int) -> None:
    """Bring `harm` and `knock_on` up to date: the adjoint of the fixed point, by a few plain rounds."""
    gain = radio.gain
    tier = radio.tier
    load = s.load[b]
    server = s.server[b]
    harm = s.harm[b]
    knock_on = s.knock_on[b]
    n, p = gain.shape
    growth = np.empty(p)
    price = np.empty(n)
    felt = np.zeros((2, p), np.float32)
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
            total = np.float32(0)
            row = gain[cell]
            heard = felt[tier[cell]]
            for point in range(p):
                total += row[point] * heard[point]
            knock_on[cell] += total


@compiled_part
def _follow(radio: Radio, s: Slots, b: int, first: int, second: int) -> None:
    """Linearise again after these cells have flipped. A sleeping cell's `knock_on` is huge, since it counts the harm
    to its own hotspot, so as a start it would grow with every waking."""
    s.knock_on[b, first] = s.knock_on[b, second] = 0
    _linearise(radio, s, b, _LATER_ROUNDS)


class _Nearby(NamedTuple):
    """Room for the part of the city that one move changes. Arrays over cells are valid for those in `cells`.

    The indices are unsigned, so that no look-up checks for a negative one.
    """

    points: Array  # (P,) those near the flipped cells
    taker: Array  # (P,) the new server of each of them
    cells: Array  # (C,) the flipped cells, and the old and new servers of those points
    point_met_in: Array  # (P,) the last move that listed each point
    cell_met_in: Array  # (C,)
    sent_before: Floats  # (C,) shares of P_max
    sent: Floats  # (C,)
    load: Floats  # (C,)
    far_load: Floats  # (C,) from the points that are not listed
    far_knock_on: Floats  # (C,) `Slots.knock_on` at those points


@compiled
def estimate(radio: Radio, s: Slots, rows: Array, moves: Array, cost: Floats, highest_load: Floats) -> None:
    """Fill in what flipping the one or two cells of each move adds in its slot, and the highest load that it raises.
    A move of one cell names it twice."""
    n, p = radio.gain.shape
    near = _Nearby(
        np.empty(p, np.uint32),
        np.empty(p, np.uint32),
        np.empty(n, np.uint32),
        np.full(p, -1),
        np.full(n, -1),
        np.empty(n),
        np.empty(n),
        np.empty(n),
        np.empty(n),
        np.empty(n),
    )
    for move in range(len(rows)):
        b = rows[move]
        n_flipped = 1 if moves[move, 0] == moves[move, 1] else 2
        flipped = moves[move, :n_flipped]
        on = s.on[b]
        fixed_watts = 0.0
        for cell in flipped:
            on[cell] = not on[cell]
            fixed_watts += (radio.base[cell] - radio.asleep[cell]) * (2 * on[cell] - 1)
        n_points, n_cells = _list_nearby(radio, on, s.server[b], flipped, move, near)
        _set_far_part_aside(radio, s, b, near, n_points, n_cells)
        _serve_nearby(radio, s, b, near, n_points, n_cells)
        cost[move], highest_load[move] = _price_nearby(radio, s, b, near, n_cells, fixed_watts)
        for cell in flipped:
            on[cell] = not on[cell]


@compiled_leaf
def _list_nearby(radio: Radio, on: Array, server: Array, flipped: Array, move: int, near: _Nearby) -> tuple[int, int]:
    """List the points and the cells that a move changes, and give how many there are of each."""
    n_points = 0
    n_cells = 0
    for cell in flipped:
        near.cells[n_cells] = cell
        near.cell_met_in[cell] = move
        n_cells += 1
    for cell in flipped:
        for point in radio.near[radio.near_start[cell] : radio.near_start[cell + 1]]:
            if near.point_met_in[point] == move:
                continue
            near.point_met_in[point] = move
            near.points[n_points] = point
            near.taker[n_points] = kernel.serving(radio.rank, point, on, -1)
            for other in (np.uint32(server[point]), near.taker[n_points]):
                if near.cell_met_in[other] != move:
                    near.cells[n_cells] = other
                    near.cell_met_in[other] = move
                    n_cells += 1
            n_points += 1
    return n_points, n_cells


@compiled_leaf
def _set_far_part_aside(radio: Radio, s: Slots, b: int, near: _Nearby, n_points: int, n_cells: int) -> None:
    """Take the listed points out of each listed cell's load and knock-on."""
    cells = near.cells[:n_cells]
    for cell in cells:
        near.far_load[cell] = s.load[b, cell]
        near.far_knock_on[cell] = s.knock_on[b, cell]
        near.sent_before[cell] = min(s.load[b, cell], 1.0)
        near.sent[cell] = near.sent_before[cell] * s.on[b, cell]
    for point in near.points[:n_points]:
        server = np.uint32(s.server[b, point])
        near.far_load[server] -= s.users[b, point] * s.each[b, point]
        for cell in cells:
            if cell != server and radio.tier[cell] == radio.tier[server]:
                near.far_knock_on[cell] -= s.harm[b, point] * radio.gain[cell, point]


@compiled_leaf
def _serve_nearby(radio: Radio, s: Slots, b: int, near: _Nearby, n_points: int, n_cells: int) -> None:
    """A few rounds of the fixed point among the listed cells, while all others send as before."""
    cells = near.cells[:n_cells]
    for _ in range(_LOCAL_ROUNDS):
        for cell in cells:
            near.load[cell] = max(near.far_load[cell], 0.0) * s.on[b, cell]
        for k in range(n_points):
            point = near.points[k]
            taker = near.taker[k]
            tier = radio.tier[taker]
            heard = s.heard[b, tier, point]
            for cell in cells:
                change = near.sent[cell] - near.sent_before[cell]
                heard += change * radio.gain[cell, point] * (radio.tier[cell] == tier)
            sinr = kernel.sinr_of(radio.gain[taker, point], heard, near.sent[taker])
            near.load[taker] += s.users[b, point] * kernel.user_load(radio.link, sinr)
        for cell in cells:
            near.sent[cell] = min(near.load[cell], 1.0)


@compiled_leaf
def _price_nearby(radio: Radio, s: Slots, b: int, near: _Nearby, n_cells: int, watts: float) -> tuple[float, float]:
    """`watts` plus what the new loads add, and the highest load that has risen."""
    highest = 0.0
    for cell in near.cells[:n_cells]:
        penalty = kernel.penalty(radio.overload_penalty, radio.overload_slope, near.load[cell], s.width[b])[0]
        penalty -= kernel.penalty(radio.overload_penalty, radio.overload_slope, s.load[b, cell], s.width[b])[0]
        price = radio.slope[cell] + max(near.far_knock_on[cell], 0.0)
        watts += price * (near.sent[cell] - near.sent_before[cell])
        watts += s.penalty_weight * penalty
        if near.load[cell] > s.load[b, cell] + 10 * _TOLERANCE:
            highest = max(highest, near.load[cell])
    return watts, highest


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
    _solve(radio, s, _ONLY_SLOT)
    if s.cost[0] < cost * (1 - RESOLUTION):
        _follow(radio, s, _ONLY_SLOT, first, second)
        return True
    for cell in range(len(on)):
        s.on[0, cell] = on[cell]
        s.load[0, cell] = load[cell]
    _solve(radio, s, _ONLY_SLOT)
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
    least = _cost(radio, best, load, penalty_weight, 0.0)
    for state in range(1 << m):
        for cell in range(m):
            on[cell] = (state >> cell) & 1
        cost = _cost(radio, on, least_load, penalty_weight, 0.0)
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
            cost = _cost(radio, on, load, penalty_weight, 0.0)
        if cost < least:
            kernel.settle(radio, here, on, load, server, heard, each, kernel.TOLERANCE)
            cost = _cost(radio, on, load, penalty_weight, 0.0)
            if cost < least:
                least = cost
                for cell in range(m):
                    best[cell] = on[cell]


@compiled_part
def _cost(radio: Radio, on: Array, load: Floats, penalty_weight: float, width: float) -> float:
    p_macro, p_small, over = kernel.bill(radio, on, load, width)
    return p_macro + p_small + penalty_weight * over
