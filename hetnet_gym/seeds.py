"""Random streams. NumPy may change the generator behind `default_rng`, so ours is named."""

from typing import Any

import numpy as np


def generator(seed: Any = None) -> np.random.Generator:
    """PCG64, as Gymnasium's `reset(seed=seed)` makes it. A generator is passed through."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.Generator(seed if isinstance(seed, np.random.BitGenerator) else np.random.PCG64(seed))
