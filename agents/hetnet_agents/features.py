"""What a network that is shared by the paper's cells sees of each one. All of it comes from the observation.

Stored weights depend on these inputs: a change here needs a new stored format.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet_gym import decode_observation
from hetnet_gym.internal import PEAK_CELL_DENSITY, PEAK_MACRO_DENSITY, Array
from hetnet_gym.internal import paper_observation as observation

N_INPUTS = 20
INPUT_BOUND = 10.0


class PaperInputs:
    """`cell_inputs`, in the form that `CityInputs` has too."""

    size = N_INPUTS

    def __init__(self, model: Any) -> None:
        self._model = model

    def levels(self, obs: Array) -> tuple[Array, Array]:
        """The logarithms of each cell's load over λ0, and of λ0."""
        seen = self._model.decode(obs)
        macro = np.log(seen.macro_density[:, None] / PEAK_MACRO_DENSITY + 0.01)
        return np.log(seen.density / PEAK_CELL_DENSITY + 0.01) - macro, macro

    def __call__(self, obs: Array) -> Array:
        return cell_inputs(obs)


def cell_inputs(obs: Array) -> Array:
    """(N, M, 20) float32 for (N, 3M + 7) observations, each roughly centred and of order one.

    Reordering the cells reorders the rows and changes nothing else.
    """
    seen = decode_observation(obs)
    load, distance, on = np.moveaxis(seen.cell_features, -1, 0)
    network = seen.network_features.T[..., None]
    base = network[observation.BASE_EXCESS]
    density = (seen.density / PEAK_CELL_DENSITY).astype(np.float32)
    log_load = np.log(density + 0.01)
    log_macro = np.log(seen.macro_density[:, None] / PEAK_MACRO_DENSITY + 0.01)
    mean_load = load.mean(axis=1, keepdims=True)

    # Where a cell stands among the others, by its load, with far users counted a little heavier.
    order = np.argsort((seen.density + 1e-12) * (3 + distance**2), axis=1)
    at = np.arange(len(order))[:, None], order
    rank, lighter = np.empty_like(density), np.empty_like(density)
    rank[at] = (np.arange(order.shape[1]) + 0.5) / order.shape[1]
    lighter[at] = np.cumsum(density[at], axis=1)  # its load and that of all before it

    inputs = (
        # The cell.
        load,
        log_load + 1,
        3 * (log_load - log_macro),
        2 * (load - mean_load),
        4 * distance - 2.5,
        3 * distance**2 - 1.5,
        2 * on - 1,
        4 * rank - 2,
        np.minimum(lighter / 6 - 3, 6),
        np.minimum(2 * lighter - 4, 4),
        # The network.
        network[observation.MACRO],
        2 * log_macro + 1,
        network[observation.SIN],
        network[observation.COS],
        4 * base + 2,
        np.maximum(70 * base + 4, -4),  # magnifies the last factor of two below P_max
        4 * network[observation.EXCESS] + 1.5,
        3 * network[observation.SHARE_ON] - 1.5,
        # Means over the cells.
        mean_load,
        2 * load.std(axis=1, keepdims=True) - 1,
    )
    return stacked(inputs, load.shape)


def stacked(inputs: Sequence[Array], shape: tuple[int, ...]) -> Array:
    """(N, M, inputs) float32, within the bound."""
    out = np.empty((*shape, len(inputs)), np.float32)
    for column, values in enumerate(inputs):
        out[..., column] = values
    return np.clip(out, -INPUT_BOUND, INPUT_BOUND, out=out)
