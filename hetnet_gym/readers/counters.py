"""Counters that only rise, such as the bytes sent since a restart."""

import numpy as np

from hetnet_gym.arrays import Array, Floats

_FEWEST_READINGS = 12
_MOST_RESTARTS = 0.1  # of the steps
_CELLS_LOOKED_AT = 50


def only_rise(load: Floats) -> bool:
    """Whether most cells of (T, M) values, with NaN for an absent one, look like such counters."""
    cells = load[:, :_CELLS_LOOKED_AT].T
    return 2 * sum(_rises(cell[~np.isnan(cell)]) for cell in cells) > len(cells)


def _rises(readings: Floats) -> bool:
    if len(readings) < _FEWEST_READINGS:
        return False
    steps = np.diff(readings)
    falls = steps < 0
    restarts = readings[1:] < readings[:-1] / 2
    if falls.mean() > _MOST_RESTARTS or (falls & ~restarts).any():
        return False
    rises = steps[steps > 0]
    return 2 * len(rises) > len(steps) and not np.allclose(rises, rises[0])  # an even ramp holds no traffic


def differences(readings: Floats, sharing: Array) -> Floats:
    """(T, M): what each counter gained up to each reading. One that falls has restarted from 0.

    A gain across a gap is divided among the slots of the gap for which the (T,) `sharing` is true, and the
    reading's own. A gap stays NaN, and so does each counter's first reading.
    """
    gains = np.full(readings.shape, np.nan)
    for cell, values in enumerate(readings.T):
        present = ~np.isnan(values)
        slots = np.flatnonzero(present)
        steps = np.diff(values[slots])
        gained = np.where(steps < 0, values[slots[1:]], steps)
        shares = np.diff(np.cumsum(sharing | present)[slots])
        gains[slots[1:], cell] = gained / shares
    return gains
