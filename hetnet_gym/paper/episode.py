"""One episode's layout and traffic."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hetnet_gym import checks
from hetnet_gym.arrays import Floats
from hetnet_gym.paper import power
from hetnet_gym.paper.network import Network, checked_positions, distances
from hetnet_gym.paper.params import Params, ParamsLike, as_params


@dataclass(frozen=True, eq=False, init=False)
class Episode:
    """Everything random about an episode. Replay it with `env.reset(options={"episode": episode})`.

    Each argument is an attribute too.

    Args:
        positions: (M, 2) metres east and north of the macro station.
        density: (T, M) the users per m² in each slot and cell.
        macro_density: (T,) the users per m² outside the cells.
        params: A `Params`, or a dict of the fields to change.
        start_hour: The time of day at which the first slot starts.
        earlier_density: (K, M) the slots just before the first, oldest first, for an observation lag. Where they
            are too few, the earliest slot is repeated.
        earlier_macro_density: (K,) the same for `macro_density`.
    """

    positions: Floats
    density: Floats
    macro_density: Floats
    params: Params
    start_hour: float
    earlier_density: Floats
    earlier_macro_density: Floats

    def __init__(
        self,
        positions: ArrayLike,
        density: ArrayLike,
        macro_density: ArrayLike,
        params: ParamsLike = None,
        *,
        start_hour: float = 0.0,
        earlier_density: ArrayLike | None = None,
        earlier_macro_density: ArrayLike = (),
    ) -> None:
        params = as_params(params)
        positions = checked_positions(params, positions)
        power.geometry(params, distances(positions))
        m = len(positions)
        t = max(checks.numeric("macro_density", macro_density).size, 1)
        k = checks.numeric("earlier_macro_density", earlier_macro_density).size
        earlier = np.empty((0, m)) if earlier_density is None else earlier_density
        self.__dict__.update(
            positions=positions,
            macro_density=checks.densities("macro_density", macro_density, (t,)),
            density=checks.densities("density", density, (t, m)),
            params=params,
            start_hour=checks.number("start_hour", start_hour, 0, 24),
            earlier_macro_density=checks.densities("earlier_macro_density", earlier_macro_density, (k,)),
            earlier_density=checks.densities("earlier_density", earlier, (k, m)),
        )

    @property
    def n_slots(self) -> int:
        """The number of slots, T."""
        return len(self.density)

    @property
    def n_cells(self) -> int:
        """The number of small cells, M."""
        return len(self.positions)

    def network(self, t: int) -> Network:
        """Take out one slot.

        Args:
            t: The slot, counted from 0.

        Returns:
            The network that it is charged for.
        """
        t = checks.integer("the slot", t, 0, self.n_slots - 1)
        return Network(self.positions, self.density[t], self.macro_density[t], self.params)
