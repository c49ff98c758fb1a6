"""What all per-cell inputs have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from hetnet_baselines.internal import Spaces, State
from hetnet_gym.internal import Array

_BOUND = 10.0


class CellInputs(ABC):
    """From a batch of observations to a row of inputs for each cell, each roughly centred and of order one."""

    size: int
    remembers = False

    def spaces(self) -> Spaces:
        """What one cell observes, and its two actions."""
        return Spaces(spaces.Box(-_BOUND, _BOUND, (self.size,), np.float32), spaces.Discrete(2))

    @abstractmethod
    def __call__(self, obs: Array, state: State, starts: Array) -> tuple[Array, State]:
        """The (N, M, size) inputs, and the next state."""


def stacked(inputs: Mapping[str, Array], shape: tuple[int, ...]) -> Array:
    """(N, M, inputs) float32 within the bound, in the order in which they are named."""
    out = np.empty((*shape, len(inputs)), np.float32)
    for column, values in enumerate(inputs.values()):
        out[..., column] = values
    return np.clip(out, -_BOUND, _BOUND, out=out)


def log(values: Array, floor: float) -> Array:
    """A logarithm that stays finite at 0 and below."""
    return np.log(np.maximum(values, 0) + floor)
