"""The time of day as an observation holds it."""

import numpy as np

from hetnet_gym.arrays import Array, Batch


def encode(hour: Batch) -> tuple[Array, Array]:
    """Its sine and cosine, in float32."""
    angle = ((hour - 24 * np.floor(hour / 24)) * (np.pi / 12)).astype(np.float32)
    return np.sin(angle), np.cos(angle)


def hour(sine: Array, cosine: Array) -> Batch:
    """The way back, to the second."""
    return np.rint(np.arctan2(sine, cosine, dtype=np.float64) * (12 / np.pi) * 3600) % 86400 / 3600
