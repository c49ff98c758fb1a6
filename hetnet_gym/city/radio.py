"""A radio map in the form that the compiled code reads."""

from typing import NamedTuple

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.params import PER_CELL, CityParams, per_cell

_NEAR = 0.25  # of a point's strongest macro cell: from here on, a small cell's flip is followed in full
_PARTNERS = 3


class Link(NamedTuple):
    """From a SINR to the share of a cell that one user takes."""

    shannon_share: float
    max_efficiency: float
    min_sinr: float
    rate_per_hz: float  # b / W


class Radio(NamedTuple):
    """C = M + K cells and P points."""

    gain: Array  # (C, P) float32: the received power over the noise
    rank: Array  # (P, depth): each point's cells, best first, down to its macro cell
    tier: Array  # (C,): a point hears the cells of its server's tier
    source: Array  # (P,)
    share: Floats  # (P,) of its source's users
    near_start: Array  # (M + 1,): where each small cell's run in `near` starts
    near: Array  # the points that it may serve, or disturbs most
    base: Floats  # (C,) watts when on and idle
    slope: Floats  # (C,) added at full load
    asleep: Floats  # (M,)
    link: Link
    overload_penalty: float
    overload_slope: float


def radio_of(received: Floats, source: Array, n_macro: int, params: CityParams) -> Radio:
    """Work out all that no slot changes."""
    m = len(received) - n_macro
    strength = received.copy()
    strength[:m] *= 10 ** (params.small_bias_db / 10)
    order = np.argsort(-strength.T, axis=1, kind="stable")
    depth = int((order >= m).argmax(axis=1).max()) + 1
    cell, point = np.nonzero(np.maximum(strength[:m], received[:m] / _NEAR) >= received[m:].max(axis=0))
    base, slope, transmit, asleep = (per_cell(params, name, m) for name in PER_CELL)
    return Radio(
        gain=np.ascontiguousarray(received / params.noise, np.float32),
        rank=np.ascontiguousarray(order[:, :depth], np.int32),
        tier=((np.arange(len(received)) >= m) & (params.spectrum == "separate")).astype(np.int32),
        source=source.astype(np.int32),
        share=1 / np.bincount(source)[source],
        near_start=np.searchsorted(cell, np.arange(m + 1)).astype(np.int32),
        near=point.astype(np.int32),
        base=np.append(base, np.full(n_macro, params.macro_base_power)),
        slope=np.append(slope * transmit, np.full(n_macro, params.macro_slope * params.macro_transmit_power)),
        asleep=asleep,
        link=Link(params.shannon_share, params.max_efficiency, params.min_sinr, params.rate / params.bandwidth),
        overload_penalty=params.overload_penalty,
        overload_slope=params.overload_slope,
    )


def partners(radio: Radio) -> Array:
    """(pairs, 2): each small cell with the few that share the most points with it."""
    m = len(radio.asleep)
    near = np.zeros((m, len(radio.share)))
    near[np.repeat(np.arange(m), np.diff(radio.near_start)), radio.near] = 1
    overlap = near @ near.T
    np.fill_diagonal(overlap, 0)
    closest = np.argsort(-overlap, axis=1, kind="stable")[:, :_PARTNERS]
    pairs = np.stack(np.broadcast_arrays(np.arange(m)[:, None], closest), axis=-1).reshape(-1, 2)
    return np.unique(np.sort(pairs[overlap[*pairs.T] > 0], axis=1), axis=0).astype(np.int64)
