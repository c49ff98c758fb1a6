"""One network at one moment."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hetnet_gym import checks
from hetnet_gym.arrays import Array, Batch, Floats
from hetnet_gym.paper import power
from hetnet_gym.paper.demand import Demand
from hetnet_gym.paper.params import Params, as_params


def distances(positions: Floats) -> Floats:
    """(..., M): metres from the macro station."""
    return np.sqrt(positions[..., 0] ** 2 + positions[..., 1] ** 2)


def inside(params: Params, positions: Floats) -> Array:
    """(M,): which sites lie in the macro cell, with room for the rounding of a site on its edge."""
    return np.hypot(*positions.T) <= params.macro_radius * (1 + 1e-6)


def checked_positions(params: Params, positions: ArrayLike) -> Floats:
    """Read-only (M, 2) positions, all within the macro cell."""
    array = checks.points("positions", positions)
    outside = ~inside(params, array)
    if outside.any():
        raise ValueError(
            f"positions holds {array[outside][0].tolist()}, outside the macro cell; give metres from the "
            f"macro station, within macro_radius ({params.macro_radius:g} m)"
        )
    return array


@dataclass(frozen=True, eq=False, init=False)
class Network:
    """A macro station at the origin, M small cells, and their users.

    A state `theta` holds 1 for a cell that is on and 0 for one asleep. Every method takes one
    state, shape (M,), or a batch, shape (..., M).
    """

    positions: Floats  # (M, 2) metres
    density: Floats  # (M,) λ_m, users per m²
    macro_density: float  # λ0, users per m² outside the cells
    params: Params
    distance: Floats = field(repr=False)  # (M,) d_m, metres
    _demand: Demand = field(repr=False)

    def __init__(self, positions: ArrayLike, density: ArrayLike, macro_density: float, params: Any = None) -> None:
        params = as_params(params)
        positions = checked_positions(params, positions)
        density = checks.densities("density", density, (len(positions),))
        macro = checks.densities("macro_density", macro_density, ())[()]
        distance = distances(positions)
        self.__dict__.update(
            positions=positions,
            density=density,
            macro_density=float(macro),
            params=params,
            distance=distance,
            _demand=Demand.of(params, power.geometry(params, distance), density, macro),
        )

    @property
    def n_cells(self) -> int:
        """M."""
        return len(self.density)

    def transmit_power(self, theta: ArrayLike) -> Batch:
        """P_t: the watts that the macro station needs, even beyond P_max. `inf` past the float range."""
        with np.errstate(over="ignore"):
            return power.transmit_power(self.params, self._demand.excess(self._state(theta)))

    def within_limit(self, theta: ArrayLike) -> Batch:
        """Whether P_t ≤ P_max."""
        return power.within_limit(self._demand.excess(self._state(theta)))

    def macro_power(self, theta: ArrayLike) -> Batch:
        """The watts that the macro station draws."""
        return self._bill(theta).p_macro

    def total_power(self, theta: ArrayLike) -> Batch:
        """P_het: the watts that the network draws, with the macro station held at P_max."""
        return self._bill(theta).p_het

    def cost(self, theta: ArrayLike, penalty_weight: float = 1.0) -> Batch:
        """P_het plus the weighted penalty for needing more than P_max, in watts."""
        return self._bill(theta, checks.number("penalty_weight", penalty_weight, 0)).cost

    def blocked_share(self, theta: ArrayLike) -> Batch:
        """The share of the macro station's users that admission control turns away."""
        _, users, weighted = self._demand.served(self._state(theta))
        return power.blocked_share(self.params, users, weighted, power.excess(self.params, users, weighted))

    def _bill(self, theta: ArrayLike, penalty_weight: float = 1.0) -> power.Bill:
        n_asleep, users, weighted = self._demand.served(self._state(theta))
        excess = power.excess(self.params, users, weighted)
        return power.bill(self.params, self.n_cells, n_asleep, excess, penalty_weight)

    def _state(self, theta: ArrayLike) -> Array:
        return checks.state(theta, self.n_cells)


def demand_of(network: Network) -> Demand:
    """The network in the terms of Theorem 1, which is what solvers work on."""
    if not isinstance(network, Network):
        raise ValueError(f"network is {checks.show(network)}; give a hetnet_gym.Network")
    return network._demand
