"""Local search from the previous state, in which leaving that state has a price."""

import numpy as np
from numpy.typing import ArrayLike

from hetnet_gym import Network
from hetnet_gym.internal import Array, PaperModel, Pricer, checks, demand_of


def hysteresis(network: Network, previous: ArrayLike, margin: float, penalty_weight: float = 1.0) -> Array:
    """Take the best single flip until none helps.

    Args:
        network: One slot of the paper's model.
        previous: (M,) the state to start from: 1 on, 0 asleep.
        margin: The watts charged for each cell that differs from `previous`.
        penalty_weight: The factor on the penalty for going beyond P_max.

    Returns:
        (M,) the new state.
    """
    network.cost(previous, penalty_weight)  # checks both
    if np.ndim(previous) != 1:
        raise ValueError(f"previous has shape {np.shape(previous)}; give one state, ({network.n_cells},)")
    model = PaperModel(network.params, network.n_cells)
    pricer = model.pricer(demand_of(network), np.array(previous, bool), penalty_weight)
    return descend(pricer, checks.number("margin", margin, 0))[0].astype(np.int64)


def descend(pricer: Pricer, margin: float) -> Array:
    """`hysteresis` on any model, for a batch. Gives (N, M) boolean states."""
    # What flipping each cell is charged next. A flip that did not gain what it promised is not tried again.
    toll = np.full(pricer.on.shape, margin)
    rows = np.arange(len(pricer.on))
    while len(rows):
        change = pricer.flip_costs(rows) + toll[rows]
        helps = change.min(axis=1) < -pricer.resolution * pricer.cost[rows]
        rows = rows[helps]
        cells = change.argmin(axis=1)[helps]
        before = pricer.cost[rows]
        pricer.flip(rows, cells)
        failed = pricer.cost[rows] + toll[rows, cells] > before * (1 - pricer.resolution / 2)
        toll[rows, cells] = np.where(failed, np.inf, -toll[rows, cells])
        if failed.any():
            pricer.flip(rows[failed], cells[failed])
    return pricer.on
