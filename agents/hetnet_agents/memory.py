"""The memory of `history-ppo`: each cell's level, smoothed over the episode so far.

Stored weights depend on these inputs: a change here needs a new stored format.
"""

import numpy as np

from hetnet_agents.features import stacked
from hetnet_baselines.policies.base import Memory
from hetnet_gym.internal import Array

_RATES = np.array([0.4, 0.15, 0.05, 0.0])[:, None]  # 0 is a running mean
N_INPUTS = 18


def fresh(n: int, m: int) -> Memory:
    """The slots seen; the cells' smoothed levels; the network's; and running means with the network's trend."""
    return np.zeros(n, int), np.zeros((n, len(_RATES), m)), np.zeros((n, len(_RATES), 1)), np.zeros((n, 3, m))


def remember(memory: Memory, level: Array, network: Array) -> tuple[Array, Memory]:
    """Take in (N, M) log loads relative to the (N, 1) log load of the network. Gives inputs, and the next memory."""
    count, cells, whole, moments = memory
    count = count + 1
    rates = np.maximum(_RATES, 1 / count[:, None, None])
    cells, whole = cells + rates * (level[:, None] - cells), whole + rates * (network[:, None] - whole)
    fast, medium, slow, mean = cells.swapaxes(0, 1)
    # A cell that is high while the network rises, and low while it falls, runs ahead of it.
    trend = whole[:, 0] - whole[:, 1]
    news = np.stack(np.broadcast_arrays(trend, trend**2, trend * level), axis=1)
    moments = moments + (news - moments) / count[:, None, None]
    lead = (moments[:, 2] - moments[:, 0] * mean) / (moments[:, 1] - moments[:, 0] ** 2 + 0.005)
    sector = medium.mean(axis=1, keepdims=True)
    inputs = (
        *(3 * smooth for smooth in (fast, medium, slow, mean)),
        *(3 * (smooth + network) + 2 for smooth in (fast, medium, slow)),
        *(6 * change for change in (level - fast, fast - medium, medium - slow, slow - mean)),
        lead,
        8 * lead * trend,
        8 * trend,
        10 * (network - whole[:, 0]),
        3 * sector,
        10 * (level.mean(axis=1, keepdims=True) - sector),
        3 / np.sqrt(count[:, None]) - 1,
    )
    return stacked(inputs, level.shape), (count, cells, whole, moments)
