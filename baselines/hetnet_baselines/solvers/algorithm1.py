"""The paper's Algorithm 1."""

import numpy as np

from hetnet_gym import Network
from hetnet_gym.internal import Array, PaperDemand, demand_of


def algorithm1(network: Network) -> Array:
    """Put cells to sleep, nearest first, while each saves power and keeps the limit.

    Optimal where all densities are equal. Elsewhere it takes each cell's own density and is a heuristic.

    Args:
        network: One slot of the paper's model.

    Returns:
        (M,) the state: 1 on, 0 asleep.
    """
    return nearest_first(demand_of(network).flat())[0].astype(np.int64)


def nearest_first(demand: PaperDemand) -> Array:
    """`algorithm1` for a batch, as (N, M) boolean states."""
    order = np.argsort(demand.path_loss, axis=1, kind="stable")
    counts = np.arange(order.shape[1] + 1)
    power = demand.objective(counts, *demand.prefixes(order))
    saves = np.column_stack([power[:, 1:] < power[:, :-1], np.zeros(len(order), bool)])
    on = np.empty(order.shape, bool)
    np.put_along_axis(on, order, counts[:-1] >= saves.argmin(axis=1, keepdims=True), 1)
    return on
