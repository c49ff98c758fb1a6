"""What a network that is shared by the cells sees of each one. All of it comes from the observation.

Stored weights depend on these inputs: a change here needs a new stored format.
"""

import numpy as np

from hetnet_gym import decode_observation
from hetnet_gym.arrays import Array
from hetnet_gym.envs import observation

N_INPUTS = 20
INPUT_BOUND = 10.0


def cell_inputs(obs: Array) -> Array:
    """(N, M, 20) float32 for (N, 3M + 7) observations, each roughly centred and of order one.

    Reordering the cells reorders the rows and changes nothing else.
    """
    seen = decode_observation(obs)
    load, distance, on = np.moveaxis(seen.cell_features, -1, 0)
    network = seen.network_features.T[..., None]
    macro, base = network[observation.MACRO], network[observation.BASE_EXCESS]
    log_load, log_macro = np.log(load + 0.01), np.log(macro + 0.01)
    mean_load = load.mean(axis=1, keepdims=True)
    inputs = (
        # The cell.
        4 * load - 2,
        1.5 * log_load + 1.5,
        3 * (log_load - log_macro),
        8 * (load - mean_load),
        4 * distance - 2.5,
        3 * distance**2 - 1.5,
        2 * on - 1,
        6 * _rank(distance) - 3,
        4 * _rank(load) - 2,
        # The network.
        5 * macro - 2.5,
        2 * log_macro + 1.5,
        network[observation.SIN],
        network[observation.COS],
        4 * base + 2,
        np.maximum(50 * base + 3, -4),  # magnifies the last factor of two below P_max
        4 * network[observation.EXCESS] + 1.5,
        3 * network[observation.SHARE_ON] - 1.5,
        # Means over the cells.
        5 * mean_load - 2.5,
        10 * (load * (1 - on)).mean(axis=1, keepdims=True) - 1,
        8 * load.std(axis=1, keepdims=True) - 1,
    )
    out = np.empty((*load.shape, N_INPUTS), np.float32)
    for column, values in enumerate(inputs):
        out[..., column] = values
    return np.clip(out, -INPUT_BOUND, INPUT_BOUND, out=out)


def _rank(values: Array) -> Array:
    """The share of the network's cells that are below each one, with ties counted half."""
    ranks = np.empty_like(values)
    for rank, row, ordered in zip(ranks, values, np.sort(values, axis=1), strict=True):
        rank[:] = ordered.searchsorted(row, "left") + ordered.searchsorted(row, "right")
    return ranks / (2 * values.shape[1])
