"""Local search from the previous state, in which leaving that state has a price."""

import numpy as np
from numpy.typing import ArrayLike

from hetnet_gym import Network, checks
from hetnet_gym.arrays import Array
from hetnet_gym.model.network import demand_of
from hetnet_gym.model.power import Demand

_WORTHWHILE = 1e-12  # relative to the cost; rounding alone cannot make a flip look this good


def hysteresis(network: Network, previous: ArrayLike, margin: float, penalty_weight: float = 1.0) -> Array:
    """Take the best single flip until none helps. A cell that differs from `previous` costs `margin` watts."""
    network.cost(previous, penalty_weight)  # checks both
    if np.ndim(previous) != 1:
        raise ValueError(f"previous has shape {np.shape(previous)}; give one state, ({network.n_cells},)")
    on = descend(
        demand_of(network).select(None), np.array([previous], bool), checks.number("margin", margin, 0), penalty_weight
    )
    return on[0].astype(np.int64)


def descend(demand: Demand, previous: Array, margin: float, penalty_weight: float) -> Array:
    """`hysteresis` for a batch of (N, M) boolean states."""
    on, rows = previous.copy(), np.arange(len(previous))
    while len(rows):
        part, now = demand.select(rows), on[rows]
        change = part.flip_costs(now, penalty_weight) + np.where(now == previous[rows], margin, -margin)
        helps = change.min(axis=1) < -_WORTHWHILE * part.cost(now, penalty_weight)
        rows = rows[helps]
        on[rows, change.argmin(axis=1)[helps]] ^= True
    return on
