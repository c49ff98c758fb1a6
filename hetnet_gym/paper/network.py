"""One network at one moment."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hetnet_gym import checks
from hetnet_gym.arrays import Array, Batch, Floats
from hetnet_gym.paper import power
from hetnet_gym.paper.demand import Demand
from hetnet_gym.paper.params import Params, ParamsLike, as_params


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

    Each argument is an attribute too, and so is `distance`: each cell's metres from the macro station.

    Args:
        positions: (M, 2) metres east and north of the macro station.
        density: (M,) λ_m, the users per m² in each cell.
        macro_density: λ0, the users per m² outside the cells.
        params: A `Params`, or a dict of the fields to change.
    """

    positions: Floats
    density: Floats
    macro_density: float
    params: Params
    distance: Floats = field(repr=False)
    _demand: Demand = field(repr=False)

    def __init__(
        self, positions: ArrayLike, density: ArrayLike, macro_density: float, params: ParamsLike = None
    ) -> None:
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
        """The number of small cells, M."""
        return len(self.density)

    def transmit_power(self, theta: ArrayLike) -> Batch:
        """Find P_t.

        Args:
            theta: (..., M) one state or a batch: 1 on, 0 asleep.

        Returns:
            (...) the watts that the macro station needs, even beyond P_max. `inf` past the float range.
        """
        with np.errstate(over="ignore"):
            return power.transmit_power(self.params, self._demand.excess(self._state(theta)))

    def within_limit(self, theta: ArrayLike) -> Batch:
        """Hold P_t against its limit.

        Args:
            theta: (..., M) one state or a batch: 1 on, 0 asleep.

        Returns:
            (...) whether P_t ≤ P_max.
        """
        return power.within_limit(self._demand.excess(self._state(theta)))

    def macro_power(self, theta: ArrayLike) -> Batch:
        """Find the macro station's part of P_het.

        Args:
            theta: (..., M) one state or a batch: 1 on, 0 asleep.

        Returns:
            (...) the watts that it draws.
        """
        return self._bill(theta).p_macro

    def total_power(self, theta: ArrayLike) -> Batch:
        """Find P_het.

        Args:
            theta: (..., M) one state or a batch: 1 on, 0 asleep.

        Returns:
            (...) the watts that the network draws, with the macro station held at P_max.
        """
        return self._bill(theta).p_het

    def cost(self, theta: ArrayLike, penalty_weight: float = 1.0) -> Batch:
        """Price a state.

        Args:
            theta: (..., M) one state or a batch: 1 on, 0 asleep.
            penalty_weight: The factor on the penalty for needing more than P_max.

        Returns:
            (...) P_het plus the penalty, in watts.
        """
        return self._bill(theta, checks.number("penalty_weight", penalty_weight, 0)).cost

    def blocked_share(self, theta: ArrayLike) -> Batch:
        """Apply admission control.

        Args:
            theta: (..., M) one state or a batch: 1 on, 0 asleep.

        Returns:
            (...) the share of the macro station's users that are turned away.
        """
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
