"""A user-level Monte Carlo simulation of P_t. It shares no formula with Theorem 1, and so checks it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hetnet_gym import checks, seeds
from hetnet_gym.arrays import Floats
from hetnet_gym.paper.network import Network

_USERS_AT_ONCE = 500_000
_MAX_EXPONENT = 500


class SimulatedPower(NamedTuple):
    """P_t over independent draws.

    Attributes:
        mean: In watts.
        standard_error: That of the mean.
    """

    mean: float
    standard_error: float


def simulate_transmit_power(network: Network, theta: ArrayLike, draws: int = 2000, seed: int = 0) -> SimulatedPower:
    """Scatter Poisson users, give each the power of the paper's equation 5, and average the total.

    Users stand at their own positions, where Theorem 1 puts a cell's users at its centre.

    Args:
        network: One slot of the paper's model.
        theta: (M,) the state: 1 on, 0 asleep.
        draws: How many times the users are scattered.
        seed: Of the draws.

    Returns:
        The macro station's mean transmit power, with its standard error.
    """
    draws = checks.integer("draws", draws, 2, 10**7)
    state = network._state(theta)
    if state.ndim != 1:
        raise ValueError(f"theta has shape {state.shape}; give one state, ({network.n_cells},)")
    params = network.params
    rng = seeds.generator(seed)
    centres = network.positions[~state] @ np.array([1, 1j])
    cell_means = network.density[~state] * math.pi * params.cell_radius**2
    disc_mean = network.macro_density * math.pi * params.macro_radius**2
    expected = disc_mean + cell_means.sum()
    if expected * params.rate / params.bandwidth > _MAX_EXPONENT or expected > 20 * _USERS_AT_ONCE:
        raise ValueError(f"{expected:.3g} macro users are too many to simulate; lower the densities")

    from scipy.spatial import KDTree

    cells = KDTree(network.positions)
    totals = []
    batch = max(1, int(_USERS_AT_ONCE / (expected + len(centres) + 1)))
    for done in range(0, draws, batch):
        size = min(batch, draws - done)
        # Users over the whole disc, less those who stand in a small cell.
        draw = np.repeat(np.arange(size), rng.poisson(disc_mean, size))
        spot = _in_disc(rng, len(draw), params.macro_radius)
        gap, _ = cells.query(np.column_stack([spot.real, spot.imag]), distance_upper_bound=params.cell_radius)
        outdoors = np.isinf(gap)
        counts = rng.poisson(cell_means, (size, len(centres)))
        guest = np.repeat(np.tile(centres, size), counts.ravel())
        guest += _in_disc(rng, len(guest), params.cell_radius)
        draw = np.concatenate([draw[outdoors], np.repeat(np.arange(size), counts.sum(1))])
        totals.append(_total_power(network, draw, np.abs(np.concatenate([spot[outdoors], guest])), size))
    total = np.concatenate(totals)
    return SimulatedPower(float(total.mean()), float(total.std(ddof=1) / math.sqrt(draws)))


def _in_disc(rng: np.random.Generator, count: int, radius: float) -> np.ndarray:
    return radius * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))


def _total_power(network: Network, draw: np.ndarray, distance: Floats, size: int) -> Floats:
    """Equation 5, summed over the users of each draw."""
    p = network.params
    users = np.maximum(np.bincount(draw, minlength=size), 1)
    loss = np.bincount(draw, np.maximum(distance / p.reference_distance, 1) ** p.path_loss_exponent, size)
    noise = 10 ** (p.noise_dbm_per_hz / 10) / 1000 * p.bandwidth
    margin = p.capacity_gap * noise / (-(10 ** (p.reference_gain_db / 10)) * math.log(1 - p.outage))
    return margin * (2 ** (users * p.rate / p.bandwidth) - 1) / users * loss
