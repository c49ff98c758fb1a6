"""The paper's two benchmark schemes, always-off, and the load threshold."""

from typing import Any

import numpy as np

from hetnet_baselines.solvers import state
from hetnet_gym import Network
from hetnet_gym.internal import Array, checks, demand_of, seeds

ACTIVE_PROBABILITY = 0.7


def always_on(network: Network) -> Array:
    """Every cell on."""
    return state(network.n_cells)


def always_off(network: Network) -> Array:
    """Every cell asleep, whatever that does to the macro station."""
    return 1 - state(network.n_cells)


def probability(network: Network, seed: Any = None) -> Array:
    """Each cell on with probability 0.7. `seed` is an int or a NumPy generator."""
    return coin_flips(seeds.generator(seed), (network.n_cells,)).astype(np.int64)


def coin_flips(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """The probability-based scheme for a batch."""
    return rng.random(shape) < ACTIVE_PROBABILITY


def threshold(network: Network, users: float) -> Array:
    """Every cell with fewer than this many users asleep."""
    return busy_cells(demand_of(network), checks.number("users", users, 0)).astype(np.int64)


def busy_cells(slots: Any, users: float) -> Array:
    """`threshold` as boolean states, for anything with `density` and `params`."""
    return slots.density * slots.params.cell_area >= users
