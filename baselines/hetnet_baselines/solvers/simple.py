"""The paper's two benchmark schemes, always-off, and the load threshold."""

import numpy as np

from hetnet_baselines.solvers import state
from hetnet_gym import Network, Observation
from hetnet_gym.internal import Array, PaperDemand, checks, demand_of, seeds

ACTIVE_PROBABILITY = 0.7


def always_on(network: Network) -> Array:
    """Keep every cell on.

    Args:
        network: One slot of the paper's model.

    Returns:
        (M,) ones.
    """
    return state(network.n_cells)


def always_off(network: Network) -> Array:
    """Put every cell to sleep, whatever that does to the macro station.

    Args:
        network: One slot of the paper's model.

    Returns:
        (M,) zeros.
    """
    return 1 - state(network.n_cells)


def probability(network: Network, seed: int | np.random.Generator | None = None) -> Array:
    """Each cell on with probability 0.7.

    Args:
        network: One slot of the paper's model.
        seed: Of the draw, or the generator to draw from.

    Returns:
        (M,) the state: 1 on, 0 asleep.
    """
    return coin_flips(seeds.generator(seed), (network.n_cells,)).astype(np.int64)


def coin_flips(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """The probability-based scheme for a batch."""
    return rng.random(shape) < ACTIVE_PROBABILITY


def threshold(network: Network, users: float) -> Array:
    """Put every quiet cell to sleep, with no regard to P_max.

    Args:
        network: One slot of the paper's model.
        users: A cell with fewer users than this sleeps.

    Returns:
        (M,) the state: 1 on, 0 asleep.
    """
    return busy_cells(demand_of(network), checks.number("users", users, 0)).astype(np.int64)


def busy_cells(slots: PaperDemand | Observation, users: float) -> Array:
    """`threshold` as boolean states."""
    return slots.density * slots.params.cell_area >= users
