"""Scores, and their 95% intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hetnet_gym.internal import Floats

MIN_EPISODES = 5  # fewer give no interval
_NO_SAVING = 1e-9  # watts
_SKEW_THAT_COSTS = 0.08  # squared skewness per episode at which a t interval covers about 93%
_SKEW_BY_CHANCE = 2.5  # standard errors


class Estimate(NamedTuple):
    """A share of the possible saving.

    Attributes:
        value: The share, or None where nothing can be saved.
        interval: Its 95% interval, or None where the episodes are too few.
    """

    value: float | None
    interval: tuple[float, float] | None


def share(saved: Floats, possible: Floats) -> float | None:
    """Watts saved over watts that could be saved, each summed over the episodes."""
    return None if np.mean(possible) < _NO_SAVING else float(np.sum(saved) / np.sum(possible))


def estimate(saved: Floats, possible: Floats, seeds: Sequence[Floats] = ()) -> Estimate:
    """`share` with Student's t interval for a ratio of means. Each episode counts whole, which pairs the policies.

    `seeds` holds, for each side that is a mean over training seeds, every seed's mean cost. Their spread adds to
    that of the episodes, with Welch's degrees of freedom.
    """
    from scipy.special import stdtrit

    value = share(saved, possible)
    if value is None or np.count_nonzero(possible > _NO_SAVING) < MIN_EPISODES:
        return Estimate(value, None)
    samples = [saved - value * possible, *(costs for costs in seeds if len(costs) > 1)]
    sizes = np.array([len(sample) for sample in samples])
    parts = np.array([np.var(sample, ddof=1) for sample in samples]) / sizes
    if parts.sum() < 1e-100:
        return Estimate(value, (value, value))
    freedom = parts.sum() ** 2 / (parts**2 / (sizes - 1)).sum()
    half = float(stdtrit(freedom, 0.975) * np.sqrt(parts.sum()) / np.mean(possible))
    return Estimate(value, (value - half, value + half))


def is_dominated(saved: Floats, possible: Floats) -> bool:
    """Whether a few episodes lie so far to one side that the interval will cover less than it claims."""
    value = share(saved, possible)
    n = len(saved)
    if value is None or n < MIN_EPISODES:
        return False
    residual = saved - value * possible
    if residual.std() < 2e-5 * np.sqrt(n) * np.mean(possible):  # an interval narrower than a table shows
        return False
    skew = np.mean((residual / residual.std()) ** 3)
    by_chance = 6 * (n - 2) / ((n + 1) * (n + 3))
    return bool(skew**2 > max(_SKEW_THAT_COSTS * n, _SKEW_BY_CHANCE**2 * by_chance))
