"""The day that generated traffic follows."""

import numpy as np

from hetnet_gym.arrays import Array, Floats

SLOT_MINUTES = 15.0

# Hours 0 to 23 of the EARTH project's daily profile (deliverable D2.3), as digitised by
# tmc-calc/mob-traffic-ds.
_EARTH_PROFILE = (
    *(0.79, 0.62, 0.42, 0.28, 0.20, 0.16, 0.15, 0.19, 0.26, 0.39, 0.51, 0.59),
    *(0.64, 0.65, 0.68, 0.72, 0.75, 0.78, 0.81, 0.86, 0.94, 0.99, 1.00, 0.92),
)


def earth_profile(hour: Array) -> Floats:
    """E: the share of the day's peak, linear between hours."""
    return np.interp(hour, np.arange(24), _EARTH_PROFILE, period=24)
