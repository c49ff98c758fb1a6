"""The exact optimum of problem P2. The model itself finds it, since it is the floor of the score."""

import numpy as np

from hetnet_gym import Network
from hetnet_gym.internal import Array, demand_of, optima


def optimum(network: Network) -> Array:
    """The state within P_max that draws the least power, or all cells on if there is none.

    Args:
        network: One slot of the paper's model.

    Returns:
        (M,) the state: 1 on, 0 asleep.
    """
    return optima(demand_of(network)).astype(np.int64)
