"""A radio map in the form that the compiled code reads, and the arrays that it fills."""

from typing import NamedTuple

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.params import CityParams, per_cell, transmit_powers

_NEAR = 0.25  # of a point's strongest macro cell: from here on, a small cell's flip is followed in full


class Link(NamedTuple):
    """From a SINR to the share of a cell that one user takes."""

    shannon_share: float
    max_efficiency: float  # bit/s/Hz
    min_sinr: float
    rate_per_hz: float  # a user's rate over the bandwidth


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
    slope: Floats  # (C,) watts added at full load
    asleep: Floats  # (M,) watts
    link: Link
    rate: float  # bit/s per user
    overload_penalty: float
    overload_slope: float


class Solution(NamedTuple):
    """What `kernel.solve` fills in for B slots."""

    load: Floats  # (B, C); it holds the starting point first
    offered: Floats  # (B, C) users
    server: Array  # (B, P)
    user_load: Floats  # (B, P) the share of its cell that one user takes
    bill: Floats  # (B, 3) watts: the macro cells', the small cells', and the penalty


def radio_of(received: Floats, source: Array, n_macro: int, params: CityParams) -> Radio:
    """Work out all that no slot changes."""
    n_cells = len(received) - n_macro
    strength = received.copy()
    strength[:n_cells] *= 10 ** (params.small_bias_db / 10)
    order = np.argsort(-strength.T, axis=1, kind="stable")
    depth = int((order >= n_cells).argmax(axis=1).max()) + 1

    best_macro = received[n_cells:].max(axis=0)
    is_near = np.maximum(strength[:n_cells], received[:n_cells] / _NEAR) >= best_macro
    near_cell, near_point = np.nonzero(is_near)

    is_macro = np.arange(len(received)) >= n_cells
    base = np.append(per_cell(params, "small_base_power", n_cells), np.full(n_macro, params.macro_base_power))
    slope = np.append(per_cell(params, "small_slope", n_cells), np.full(n_macro, params.macro_slope))
    return Radio(
        gain=np.ascontiguousarray(received / params.noise, np.float32),
        rank=np.ascontiguousarray(order[:, :depth], np.int32),
        tier=(is_macro & (params.spectrum == "separate")).astype(np.int32),
        source=source.astype(np.int32),
        share=1 / np.bincount(source)[source],
        near_start=np.searchsorted(near_cell, np.arange(n_cells + 1)).astype(np.int32),
        near=near_point.astype(np.int32),
        base=base,
        slope=slope * transmit_powers(params, n_cells, n_macro),
        asleep=per_cell(params, "small_sleep_power", n_cells),
        link=Link(params.shannon_share, params.max_efficiency, params.min_sinr, params.rate / params.bandwidth),
        rate=params.rate,
        overload_penalty=params.overload_penalty,
        overload_slope=params.overload_slope,
    )
