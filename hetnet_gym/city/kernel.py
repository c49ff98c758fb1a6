"""The equations of one slot, compiled: who serves whom, the coupled loads, and the bill.

Importing this loads Numba. Each slot is solved by itself, so no answer depends on its batch.
"""

import math

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.compiling import compiled, compiled_leaf, compiled_part
from hetnet_gym.city.radio import Link, Radio

TOLERANCE = 5e-8  # on the change of a load in one more round
_SMALL_CHANGE = 0.02  # of a load: float32 can add this much to what is heard, and keep the tolerance
_MEMORY = 6  # earlier rounds that Anderson's extrapolation draws on
_EXTRAPOLATED_ROUNDS = 40
_ROUNDS = 100_000
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))


@compiled_leaf
def serving(rank: Array, point: int, on: Array, without: int) -> int:
    """The strongest cell that is on, other than `without`."""
    depth = 0
    while not on[rank[point, depth]] or rank[point, depth] == without:
        depth += 1
    return rank[point, depth]


@compiled_part
def _log2(x: float) -> float:
    """For x ≥ 1, to 1e-12. The library's cannot be vectorised, and would be half of a round."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)  # from √½ to √2
    z = (mantissa - 1) / (mantissa + 1)
    s = z * z
    atanh = z * (1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11 + s * (1 / 13)))))))
    return exponent + 2 / math.log(2) * atanh


@compiled
def user_load(link: Link, sinr: float) -> float:
    """b / rate: the share of its cell that one user takes."""
    return link.rate_per_hz / min(link.shannon_share * _log2(1 + max(sinr, link.min_sinr)), link.max_efficiency)


@compiled
def user_load_slope(link: Link, sinr: float, load: float) -> float:
    """Minus the derivative of `user_load` by ln SINR, given its value."""
    if sinr <= link.min_sinr or load <= link.rate_per_hz / link.max_efficiency:
        return 0.0
    return load**2 / link.rate_per_hz * link.shannon_share / math.log(2) * sinr / (1 + sinr)


@compiled
def sinr_of(signal: float, heard: float, sent: float) -> float:
    """From all that a point hears, in units of the noise, its server's share `sent` included."""
    return signal / (max(heard - sent * signal, 0.0) + 1)


@compiled
def penalty(step: float, slope: float, load: float, width: float) -> tuple[float, float]:
    """A cell's penalty and its derivative by the load. With a `width`, their means under a normal error in ln ρ."""
    if load <= max(1 - 5 * width, 0.0):
        return 0.0, 0.0
    excess = math.log(load)
    chance = 1.0
    density = 0.0
    if width > 0:
        chance = math.erfc(-excess / width / math.sqrt(2)) / 2
        density = math.exp(-((excess / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))
    return step * chance + slope * (excess * chance + width**2 * density), (step * density + slope * chance) / load


@compiled_leaf
def bill(radio: Radio, on: Array, load: Floats, width: float) -> tuple[float, float, float]:
    """The macro cells' watts, the small cells', and the penalty."""
    p_macro = p_small = over = 0.0
    for cell in range(len(on)):
        watts = radio.base[cell] + radio.slope[cell] * min(load[cell], 1.0) if on[cell] else radio.asleep[cell]
        if cell < len(radio.asleep):
            p_small += watts
        else:
            p_macro += watts
        over += penalty(radio.overload_penalty, radio.overload_slope, load[cell], width)[0]
    return p_macro, p_small, over


@compiled
def hear(gain: Array, tier: Array, sent: Array, heard: Array) -> None:
    """Fill (2, P) with what each point gets from each tier."""
    cells = np.empty(len(sent), np.int64)
    for group in range(tier[-1] + 1):
        count = 0
        out = heard[group]
        for cell in range(len(sent)):
            cells[count] = cell
            count += (tier[cell] == group) & (sent[cell] != 0)
        out[:] = 0
        for k in range(0, count - 7, 8):  # eight rows a pass, as writing `out` is the slow part
            a, b, c, d, e, f, g, h = cells[k : k + 8]
            s = sent[a]
            t = sent[b]
            u = sent[c]
            v = sent[d]
            w = sent[e]
            x = sent[f]
            y = sent[g]
            z = sent[h]
            for j in range(len(out)):
                first = s * gain[a, j] + t * gain[b, j] + u * gain[c, j] + v * gain[d, j]
                out[j] += first + w * gain[e, j] + x * gain[f, j] + y * gain[g, j] + z * gain[h, j]
        for cell in cells[count // 8 * 8 : count]:
            share = sent[cell]
            for j in range(len(out)):
                out[j] += share * gain[cell, j]


@compiled_leaf
def associate(radio: Radio, on: Array, server: Array, signal: Floats) -> None:
    """Fill in each point's server, and what it receives from it."""
    for point in range(len(server)):
        server[point] = serving(radio.rank, point, on, -1)
        signal[point] = radio.gain[server[point], point]


@compiled
def respond(link: Link, tier: Array, server: Array, signal: Floats, sent: Floats, heard: Floats, each: Floats) -> None:
    """Fill `each` with one user's load at every point, while the cells send these shares of P_max."""
    first = heard[0]
    last = heard[tier[-1]]
    split = np.uint32(np.searchsorted(tier, 1))
    for point in range(len(server)):
        each[point] = sent[np.uint32(server[point])]
    for point in range(len(server)):
        total = first[point] if np.uint32(server[point]) < split else last[point]
        each[point] = user_load(link, sinr_of(signal[point], total, each[point]))


@compiled
def add_up(users: Floats, server: Array, each: Floats, load: Floats) -> None:
    """Fill `load` with what each cell's points need."""
    load[:] = 0
    cell = server[0]
    total = 0.0
    for point in range(len(server)):  # neighbours mostly share a server
        if server[point] != cell:
            load[cell] += total
            cell = server[point]
            total = 0.0
        total += users[point] * each[point]
    load[cell] += total


@compiled_part
def _retune(
    gain: Array, tier: Array, sent: Floats, told: Floats, heard: Floats, least: float, spare: Array, exact: bool
) -> bool:
    """Take `heard` from the shares `told` to `sent`, and say whether it is now exact enough to stop at.

    float32 is twice as fast. It serves while the loads still move far, and again for small changes to an exact
    sum. A change below `least` is taken back.
    """
    change = np.empty(len(sent), np.float32)
    largest = 0.0
    first = told[0] < 0
    for cell in range(len(sent)):
        if abs(sent[cell] - told[cell]) < least and sent[cell] > 0:
            sent[cell] = told[cell]
        change[cell] = sent[cell] - told[cell]
        largest = max(largest, abs(change[cell]))
        told[cell] = sent[cell]
    if first or (largest <= _SMALL_CHANGE and not exact):
        hear(gain, tier, sent, heard)
        return True
    hear(gain, tier, change, spare)
    for group in range(tier[-1] + 1):
        total = heard[group]
        added = spare[group]
        for point in range(len(total)):
            total[point] += added[point]
    return largest <= _SMALL_CHANGE


@compiled
def settle(
    radio: Radio, users: Floats, on: Array, load: Floats, server: Array, heard: Floats, each: Floats, tolerance: float
) -> None:
    """Find the loads for these users per point, starting from `load`.

    Plain rounds always converge, since they are monotone and bounded. Extrapolating from the last few
    takes half as many, and gives way to plain ones if it has not settled.
    """
    n = len(on)
    signal = np.empty(len(server))
    sent = np.empty(n)
    told = np.full(n, -1.0)
    spare = np.empty(heard.shape, np.float32)
    associate(radio, on, server, signal)
    for cell in range(n):
        sent[cell] = min(load[cell], 1.0) * on[cell]
    # Orthonormal differences of the residuals, and the differences of the results that go with them.
    basis = np.zeros((_MEMORY, n))
    results = np.zeros((_MEMORY, n))
    residual = np.zeros(n)
    result = np.zeros(n)
    exact = False
    for done in range(_ROUNDS):
        goal = tolerance * (1.0 if done < _EXTRAPOLATED_ROUNDS else 0.01)  # a slow crawl may be far from its end
        exact = _retune(radio.gain, radio.tier, sent, told, heard, goal / 8, spare, exact)
        respond(radio.link, radio.tier, server, signal, sent, heard, each)
        add_up(users, server, each, load)
        newest = done % _MEMORY
        change = 0.0
        for cell in range(n):
            needed = min(load[cell], 1.0)
            basis[newest, cell] = (needed - sent[cell] - residual[cell]) * (done > 0)
            results[newest, cell] = needed - result[cell]
            residual[cell] = needed - sent[cell]
            result[cell] = needed
            change = max(change, abs(residual[cell]))
            sent[cell] = needed
        if change < goal and exact:
            return
        if 0 < done < _EXTRAPOLATED_ROUNDS:
            _extrapolate(basis, results, newest, residual, sent)


@compiled_leaf
def _extrapolate(basis: Floats, results: Floats, newest: int, residual: Floats, sent: Floats) -> None:
    for other in range(_MEMORY):
        if other != newest:
            along = _dot(basis[newest], basis[other])
            for cell in range(len(sent)):
                basis[newest, cell] -= along * basis[other, cell]
                results[newest, cell] -= along * results[other, cell]
    length = math.sqrt(_dot(basis[newest], basis[newest]))
    scale = 1 / length if length > 1e-14 else 0.0
    for cell in range(len(sent)):
        basis[newest, cell] *= scale
        results[newest, cell] *= scale
    for k in range(_MEMORY):
        along = _dot(basis[k], residual)
        for cell in range(len(sent)):
            sent[cell] -= along * results[k, cell]
    for cell in range(len(sent)):
        sent[cell] = min(max(sent[cell], 0.0), 1.0)


@compiled_leaf
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@compiled
def spread(radio: Radio, users: Floats) -> Floats:
    """(P,): the sources' users at their points."""
    out = np.empty(len(radio.share))
    for point in range(len(out)):
        out[point] = users[radio.source[point]] * radio.share[point]
    return out


@compiled
def solve(
    radio: Radio,
    users: Floats,
    on: Array,
    first: int,
    stop: int,
    tolerance: float,
    load: Floats,
    offered: Floats,
    server: Array,
    each: Floats,
    bills: Floats,
) -> None:
    """Fill the arrays of a `Solution` for the slots from `first` up to `stop`."""
    n_points = len(radio.share)
    heard = np.empty((2, n_points))
    for slot in range(first, stop):
        here = spread(radio, users[slot])
        settle(radio, here, on[slot], load[slot], server[slot], heard, each[slot], tolerance)
        for point in range(n_points):
            offered[slot, server[slot, point]] += here[point]
        bills[slot, 0], bills[slot, 1], bills[slot, 2] = bill(radio, on[slot], load[slot], 0.0)
