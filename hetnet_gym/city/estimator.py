"""The demand behind the counters. Masks and every rule that needs the demand share this estimate.

At the measured loads, a cell's users and its load are both linear in the sources' users. So the estimate
is one Gaussian update of what was expected: a sleeping cell's hotspot shows in the cells that took it over.
"""

import numpy as np

from hetnet_gym.arrays import Floats
from hetnet_gym.city.network import City, flatten, radio_in
from hetnet_gym.city.observation import CityObservation

# Standard deviations, relative to the expected value.
_HOTSPOT, _BACKGROUND, _COMMON, _COUNTER = 0.25, 0.05, 0.2, 0.004
# A full cell hides how much it turned away: its load is taken as this, with this error.
_OVERLOAD, _OVERLOAD_ERROR = 1.1, 0.15


def estimate_users(city: City, seen: CityObservation, expected: Floats) -> Floats:
    """(..., M + K) users per source."""
    from hetnet_gym.city import kernel

    shape, prior, on = flatten(city, expected, seen.theta > 0)
    prior += 0.01 * prior.mean(axis=1, keepdims=True) + 1e-6  # so that an empty source can still be found busy
    n = prior.shape[1]
    own = np.where(np.arange(n) < city.n_cells, _HOTSPOT, _BACKGROUND) ** -2.0
    precision = np.diag(own) - np.outer(own, own) / (_COMMON**-2 + own.sum())
    for users, load, awake, mean in zip(seen.users.reshape(-1, n), seen.load.reshape(-1, n), on, prior, strict=True):
        response = np.zeros((2, n, n))
        kernel.responses(radio_in(city), awake, load * awake, response)
        response *= mean
        full, foreseen = load >= 1, response.sum(axis=-1)
        counters = np.stack([users, np.where(full, np.maximum(_OVERLOAD, foreseen[1]), load)])
        error = np.where(full, _OVERLOAD_ERROR, _COUNTER) * np.maximum(counters, foreseen)
        told = np.stack([awake & ~full, awake]) & (foreseen > 0)
        rows = response[told] / error[told][:, None]
        surprise = (counters - foreseen)[told] / error[told]
        mean *= np.maximum(1 + np.linalg.solve(precision + rows.T @ rows, rows.T @ surprise), 0)
    return prior.reshape(*shape, n)
