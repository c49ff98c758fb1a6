"""Pure functions from a network to a state: an (M,) array with 1 for on and 0 for asleep."""

import numpy as np

from hetnet_gym.internal import Array


def state(n_cells: int, asleep: Array | None = None) -> Array:
    """The state in which these cells sleep."""
    theta = np.ones(n_cells, np.int64)
    if asleep is not None:
        theta[asleep] = 0
    return theta
