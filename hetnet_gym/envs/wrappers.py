"""Rewards on a scale that suits learning. They use fixed constants, never running statistics."""

from typing import Any

import gymnasium
from gymnasium.vector import VectorEnv, VectorRewardWrapper

from hetnet_gym.arrays import Array
from hetnet_gym.envs.batch import BatchFace
from hetnet_gym.envs.face import cores_of


class SavingReward(gymnasium.RewardWrapper[Array, Any], gymnasium.utils.RecordConstructorArgs):
    """Pays the saving over always-on, divided by M·Δp: 0 with all cells on, and never above 1
    at a penalty weight of 1 or more."""

    def __init__(self, env: gymnasium.Env[Array, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        (self._core,) = cores_of(env)

    def reward(self, reward: Any) -> float:
        """The saving of the step just taken."""
        return float(self._core.saving()[0])


class VectorSavingReward(VectorRewardWrapper):
    """`SavingReward` for the native vector environment."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env.unwrapped, BatchFace):
            raise ValueError(
                "VectorSavingReward needs the native vector env; for the sync and async modes, "
                "pass wrappers=[SavingReward] to gymnasium.make_vec"
            )
        super().__init__(env)
        (self._core,) = cores_of(env)
        self.autoreset_mode = env.metadata["autoreset_mode"]  # TorchRL looks for it on the outermost env

    def rewards(self, rewards: Array) -> Array:
        """The savings of the step just taken."""
        return self._core.saving()
