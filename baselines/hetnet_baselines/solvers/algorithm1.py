"""The paper's Algorithm 1."""

import numpy as np

from hetnet_baselines.solvers import state
from hetnet_gym import Network
from hetnet_gym.arrays import Array
from hetnet_gym.model.network import demand_of


def algorithm1(network: Network) -> Array:
    """Put cells to sleep, nearest first, while each saves power and keeps the limit.

    Optimal where all densities are equal. Elsewhere it takes each cell's own density and is a heuristic.
    """
    demand = demand_of(network)
    order = np.argsort(network.distance, kind="stable")
    power = demand.objective(np.arange(network.n_cells + 1), *demand.prefixes(order))
    saves = np.append(power[1:] < power[:-1], False)
    return state(network.n_cells, order[: saves.argmin()])
