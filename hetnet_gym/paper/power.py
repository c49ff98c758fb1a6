"""Theorem 1, the power drawn, admission control and the penalty.

A state enters only through three sums over its sleeping cells: their count n, their users L,
and S, their users weighted by d^α. Every function takes any leading batch axes. P_t overflows
at loads that an agent can cause, so it travels as `excess`, which is ln(P_t / P_max).
"""

import math
from typing import NamedTuple

import numpy as np

from hetnet_gym.arrays import Batch, Floats, at_least, indicator, some
from hetnet_gym.paper.params import Params

# A state that sits exactly at P_max is within it, whichever order its sums were rounded in.
_AT_LIMIT = 1e-12
# Stands in for zero users under a logarithm or a division.
_TINY = 1e-300
# Past e^250 a state is far beyond any limit, and a product of two such factors is still finite.
_MAX_EXPONENT = 250
_EMPTY = math.log(_TINY) + 1
_SURE = 5.0  # standard deviations


class Geometry(NamedTuple):
    """What Theorem 1 needs of a layout."""

    path_loss: Floats  # (..., M) d^α
    outside_area: float  # L0 / λ0
    outside_path_loss: Batch  # (...) Υ / λ0


def outside_area(params: Params, n_cells: int) -> float:
    """The part of the macro cell that no small cell covers, in m²."""
    area = math.pi * params.macro_radius**2 - n_cells * params.cell_area
    if area <= 0:
        raise ValueError(
            f"{n_cells:,} cells of radius {params.cell_radius:g} m cover the whole macro cell of radius "
            f"{params.macro_radius:g} m; use fewer cells or a smaller cell_radius"
        )
    return area


def geometry(params: Params, distance: Floats) -> Geometry:
    """Check a layout and take its sums."""
    alpha = params.path_loss_exponent
    area = outside_area(params, distance.shape[-1])
    path_loss = distance**alpha
    edges = params.macro_radius ** (alpha + 2) + alpha * params.reference_distance ** (alpha + 2) / 2
    outside = 2 * math.pi / (alpha + 2) * edges - params.cell_area * path_loss.sum(-1)
    if np.any(outside <= 0):
        raise ValueError(
            f"{distance.shape[-1]:,} cells of radius {params.cell_radius:g} m crowd the edge of the macro "
            "cell so that Theorem 1 fails (Υ ≤ 0); use fewer cells or a smaller cell_radius"
        )
    return Geometry(path_loss, area, outside)


def spread(params: Params, users: Batch) -> Batch:
    """g(x)·e^(-q·x): the part of g that cannot overflow."""
    users = at_least(users, _TINY)
    return np.expm1(-params.growth * users) / -users


def excess(params: Params, users: Batch, weighted: Batch) -> Batch:
    """Theorem 1, as ln(P_t / P_max), for the macro station's L0 + L and Υ + S."""
    scale = params.link_constant / params.max_transmit_power
    return params.growth * users + np.log(at_least(scale * spread(params, users) * weighted, _TINY))


def transmit_power_table(params: Params, first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Floats:
    """P_t for every pairing of two lists of (users, weighted), with no exponential per pair.

    e^(a+b) - 1 = (e^a - 1) + e^a·(e^b - 1), so the numerator of Theorem 1 is a matrix of rank 4.
    """
    a, b = (np.expm1(np.minimum(params.growth * np.maximum(x, _TINY), _MAX_EXPONENT)) for x, _ in (first, second))
    rows = np.stack([a * first[1], a, (1 + a) * first[1], 1 + a], axis=1)
    table = rows @ np.stack([np.ones_like(b), second[1], b, b * second[1]])
    table /= (np.maximum(first[0], _TINY) / params.link_constant)[:, None] + second[0] / params.link_constant
    return table


def added_power_ratio(params: Params, before: Batch, after: Batch) -> Batch:
    """ln(the macro station's added watts / Δp) between two values of `excess`, with no regard to P_max."""
    scale = params.macro_slope * params.max_transmit_power / params.sleep_saving
    with np.errstate(divide="ignore"):
        return after + np.log(scale * -np.expm1(np.minimum(before - after, 0)))


def path_loss_price(params: Params, users: Batch) -> Batch:
    """u·C·g(x): the macro station's watts per unit of S, at x users. Capped far beyond any P_max."""
    growth = np.exp(np.minimum(params.growth * users, _MAX_EXPONENT))
    return params.macro_slope * params.link_constant * spread(params, users) * growth


def within_limit(excess: Batch) -> Batch:
    """Whether P_t ≤ P_max."""
    return excess <= _AT_LIMIT


def transmit_power(params: Params, excess: Batch) -> Batch:
    """P_t in watts. An empty network gives exactly 0."""
    return params.max_transmit_power * np.exp(excess) * indicator(excess > _EMPTY)


class Bill(NamedTuple):
    """What a state costs in one slot, in watts."""

    p_transmit: Batch  # at most P_max
    p_macro: Batch
    p_small: Batch
    p_het: Batch
    penalty: Batch  # with its weight
    violation: Batch  # 0 or 1

    @property
    def cost(self) -> Batch:
        """P_het plus the penalty."""
        return self.p_het + self.penalty


def bill(params: Params, n_cells: int, n_asleep: Batch, excess: Batch, penalty_weight: float = 1.0) -> Bill:
    """P_het by its parts, and the penalty for needing more than P_max."""
    p_transmit = transmit_power(params, -at_least(-excess, 0.0))
    saved = params.sleep_saving * n_asleep
    p_macro = params.macro_base_power + params.macro_slope * p_transmit
    p_small = n_cells * params.active_power - saved
    slope = params.macro_slope * params.max_transmit_power
    violation = indicator(excess > _AT_LIMIT)
    penalty = penalty_weight * (saved + slope * abs(excess)) * violation
    return Bill(p_transmit, p_macro, p_small, p_macro + p_small, penalty, violation)


def blocked_share(params: Params, users: Batch, weighted: Batch, excess: Batch) -> Batch:
    """The share of the macro station's users that it turns away to stay at P_max (Section V-B)."""
    over = excess > _AT_LIMIT
    if not some(over):
        return 0.0 * users
    spare = indicator(excess <= _AT_LIMIT)  # keeps the empty networks of a batch from dividing by zero
    users = users + spare
    weighted = weighted + spare
    admitted = np.log1p(params.max_transmit_power * users / (params.link_constant * weighted)) / params.growth
    return abs(1 - admitted / users) * (1 - spare)


def cost(params: Params, n_cells: int, sums: tuple[Batch, ...], penalty_weight: float = 1.0) -> Batch:
    """P_het plus the penalty, for the three sums of a state."""
    n_asleep, users, weighted = sums
    return bill(params, n_cells, n_asleep, excess(params, users, weighted), penalty_weight).cost


def expected_cost(params: Params, n_cells: int, sums: tuple[Batch, ...], penalty_weight: float, width: Batch) -> Floats:
    """The mean of `cost` when ln P_t has a normal error of standard deviation `width`.

    Within the limit the bill is linear in P_t, and beyond it in ln P_t. So each side's mean is the
    bill of one representative value.
    """
    from scipy.special import erfcx, ndtr

    n_asleep, users, weighted = sums
    centre = excess(params, users, weighted)
    mean = bill(params, n_cells, n_asleep, centre + width**2 / 2, penalty_weight).cost
    near = centre > -width * (_SURE + width)
    if near.any():
        centre, width, n_asleep = (np.broadcast_to(values, near.shape)[near] for values in (centre, width, n_asleep))
        z = centre / width
        capped = np.minimum(z, 2 * _SURE) / math.sqrt(2)
        within = np.log(erfcx(capped + width / math.sqrt(2)) / erfcx(capped))
        beyond = centre + width * math.sqrt(2 / math.pi) / erfcx(-capped)
        low, high = (bill(params, n_cells, n_asleep, side, penalty_weight).cost for side in (within, beyond))
        mean[near] = low + ndtr(z) * (high - low)
    return mean
