"""Filling in absent loads."""

import numpy as np

from hetnet_gym.arrays import Array, Floats


def interpolate(load: Floats, absent: Array) -> None:
    """Fill the absent values of (T, M) loads in place: linear in time, level at the ends, and 0 for
    a cell with no value at all."""
    slots = np.arange(len(load))
    for cell in np.flatnonzero(absent.any(axis=0)):
        gap = absent[:, cell]
        load[gap, cell] = 0 if gap.all() else np.interp(slots[gap], slots[~gap], load[~gap, cell])
