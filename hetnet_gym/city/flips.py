"""What a flip would cost, estimated and compiled. Importing this loads Numba.

Solving a slot again for each flip is too slow. So the points near the cell are served anew, and its effect on the
rest of the city is taken as linear.
"""

from typing import NamedTuple

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city import kernel
from hetnet_gym.city.compiling import compiled, compiled_leaf
from hetnet_gym.city.radio import Radio
from hetnet_gym.city.slots import TOLERANCE, Slots

_LOCAL_ROUNDS = 3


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
        if near.load[cell] > s.load[b, cell] + 10 * TOLERANCE:
            highest = max(highest, near.load[cell])
    return watts, highest
