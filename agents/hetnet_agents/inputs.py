"""The inputs of a per-cell agent, for its network model and with or without a memory."""

from typing import Any

import numpy as np
from gymnasium import spaces

from hetnet_agents import memory
from hetnet_agents.city_features import CityInputs
from hetnet_agents.features import INPUT_BOUND, PaperInputs
from hetnet_baselines.policies.base import Memory, recall
from hetnet_gym.internal import Array, Scenario

_BY_MODEL: dict[str, Any] = {"paper": PaperInputs, "city": CityInputs}


class CellInputs:
    """From a batch of observations to (N, M, inputs)."""

    def __init__(self, scenario: Scenario, remembers: bool) -> None:
        self._present, self.remembers = _BY_MODEL[scenario.model.name](scenario.model), remembers
        self._n_cells, self._n_steps = scenario.n_cells, scenario.n_steps

    def spaces(self) -> tuple[spaces.Box, spaces.Discrete]:
        """What one cell observes, and its two actions."""
        size = self._present.size + memory.N_INPUTS * self.remembers
        return spaces.Box(-INPUT_BOUND, INPUT_BOUND, (size,), np.float32), spaces.Discrete(2)

    def __call__(self, obs: Array, state: Any, starts: Array) -> tuple[Array, Memory | None]:
        """The inputs, and the next state."""
        if not self.remembers:
            return self._present(obs), None
        state = recall(state, memory.fresh(len(obs), self._n_cells), starts, self._n_steps)
        past, state = memory.remember(state, *self._present.levels(obs))
        return np.concatenate([self._present(obs), past], axis=-1), state
