"""One episode's layout and traffic."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hetnet_gym import checks
from hetnet_gym.arrays import Floats
from hetnet_gym.paper import power
from hetnet_gym.paper.network import Network, checked_positions, distances
from hetnet_gym.paper.params import Params, as_params


@dataclass(frozen=True, eq=False, init=False)
class Episode:
    """Everything random about an episode. Replay it with `env.reset(options={"episode": episode})`.

    The `earlier_` arrays hold the slots just before the first, oldest first, for an observation lag.
    Where they are too short, the earliest slot is repeated.
    """

    positions: Floats  # (M, 2) metres
    density: Floats  # (T, M) users per m²
    macro_density: Floats  # (T,)
    params: Params
    start_hour: float
    earlier_density: Floats  # (K, M)
    earlier_macro_density: Floats  # (K,)

    def __init__(
        self,
        positions: ArrayLike,
        density: ArrayLike,
        macro_density: ArrayLike,
        params: Any = None,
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
        """T."""
        return len(self.density)

    @property
    def n_cells(self) -> int:
        """M."""
        return len(self.positions)

    def network(self, t: int) -> Network:
        """The network that slot `t` is charged for."""
        t = checks.integer("the slot", t, 0, self.n_slots - 1)
        return Network(self.positions, self.density[t], self.macro_density[t], self.params)
