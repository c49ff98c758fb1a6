"""Rewards on a scale that suits learning. They use fixed constants, never running statistics.

They shift and scale the reward that they are given, so a reward wrapper or a frame skip inside them counts.
"""

from collections.abc import Callable
from typing import Any

import gymnasium
from gymnasium.vector import VectorEnv, VectorRewardWrapper

from hetnet_gym.arrays import Array
from hetnet_gym.envs.batch import BatchEnv
from hetnet_gym.envs.core import Core, Step
from hetnet_gym.envs.wrapper_stack import cores_of, layers_of


class _Saving:
    """Hears the steps that the core takes during one step of the wrapper."""

    def _attach(self, env: Any) -> None:
        (self._core,) = cores_of(env)
        self._steps: list[Step] = []
        self._again = any(isinstance(layer, _Saving) for layer in layers_of(env))  # the reward is a saving already

    def _heard(self, step: Callable[[Any], Any], action: Any) -> Any:
        core: Core = self._core
        self._steps = []
        core.listeners.append(self._steps.append)
        try:
            return step(action)
        finally:
            core.listeners.pop()


class SavingReward(_Saving, gymnasium.RewardWrapper[Array, Any], gymnasium.utils.RecordConstructorArgs):
    """Pays the saving over always-on, divided by M·Δp: 0 with all cells on, and 1 for saving every cell's Δp."""

    def __init__(self, env: gymnasium.Env[Array, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._attach(env)

    def step(self, action: Any) -> Any:
        """Step the env, and pay the saving."""
        return self._heard(super().step, action)

    def reward(self, reward: Any) -> float:
        """The saving of the step just taken."""
        return float(reward if self._again else self._core.saving(reward, self._steps)[0])


class VectorSavingReward(_Saving, VectorRewardWrapper):
    """`SavingReward` for the native vector environment."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env.unwrapped, BatchEnv):
            raise ValueError(
                "VectorSavingReward needs the native vector env; for the sync and async modes, "
                "pass wrappers=[SavingReward] to gymnasium.make_vec"
            )
        super().__init__(env)
        self._attach(env)
        self.autoreset_mode = env.metadata["autoreset_mode"]  # TorchRL looks for it on the outermost env

    def step(self, actions: Any) -> Any:
        """Step the envs, and pay the savings."""
        return self._heard(super().step, actions)

    def rewards(self, rewards: Array) -> Array:
        """The savings of the step just taken."""
        return rewards if self._again else self._core.saving(rewards, self._steps)
