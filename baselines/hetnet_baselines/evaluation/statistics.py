"""Scores, and their paired bootstrap intervals."""

from typing import NamedTuple

import numpy as np

from hetnet_gym.arrays import Floats

MIN_EPISODES = 5  # fewer give no interval
SOUND_EPISODES = 20  # fewer give one that is too narrow
_RESAMPLES = 4999
_NO_SAVING = 1e-9  # watts


class Estimate(NamedTuple):
    """A share of the possible saving. `value` is None where nothing can be saved, and `interval`,
    at 95%, is None where the episodes are too few."""

    value: float | None
    interval: tuple[float, float] | None


def share(saved: Floats, possible: Floats) -> float | None:
    """Watts saved over watts that could be saved, each summed over the episodes."""
    return None if np.mean(possible) < _NO_SAVING else float(np.sum(saved) / np.sum(possible))


def estimate(saved: Floats, possible: Floats) -> Estimate:
    """`share` with its percentile interval. Episodes are resampled whole, which pairs the policies."""
    from scipy.stats import bootstrap

    value = share(saved, possible)
    if value is None or np.count_nonzero(possible > _NO_SAVING) < MIN_EPISODES:
        return Estimate(value, None)
    found = bootstrap(
        (saved, possible),
        lambda a, b, axis: a.mean(axis) / np.maximum(b.mean(axis), _NO_SAVING),
        paired=True,
        vectorized=True,
        method="percentile",
        n_resamples=_RESAMPLES,
        batch=max(1, 1_000_000 // len(saved)),
        rng=np.random.default_rng(0),
    ).confidence_interval
    return Estimate(value, (float(found.low), float(found.high)))
