"""Rewards on a scale that suits learning. They use fixed constants, never running statistics.

They shift and scale the reward that they are given, so a reward wrapper or a frame skip inside them counts.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, SupportsFloat

import gymnasium
from gymnasium.vector import VectorEnv, VectorRewardWrapper

from hetnet_gym.arrays import Array
from hetnet_gym.envs.batch import BatchEnv
from hetnet_gym.envs.core import Step
from hetnet_gym.envs.wrapper_stack import Layer, cores_of, layers_of


class _Saving:
    """Hears the steps that the core takes during one step of the wrapper."""

    def _attach(self, env: Layer) -> None:
        (self._core,) = cores_of(env)
        self._steps: list[Step] = []
        self._is_saving_already = any(isinstance(layer, _Saving) for layer in layers_of(env))

    @contextmanager
    def _listening(self) -> Iterator[None]:
        self._steps = []
        self._core.listeners.append(self._steps.append)
        try:
            yield
        finally:
            self._core.listeners.pop()


class SavingReward(_Saving, gymnasium.RewardWrapper[Array, Any], gymnasium.utils.RecordConstructorArgs):
    """Pays the saving over always-on, divided by M·Δp: 0 with all cells on, and 1 for saving every cell's Δp.

    Args:
        env: A `HetNetEnv`, with any wrappers.
    """

    def __init__(self, env: gymnasium.Env[Array, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._attach(env)

    def step(self, action: Any) -> tuple[Array, SupportsFloat, bool, bool, dict[str, Any]]:
        """Step the env, and pay the saving.

        Args:
            action: As the wrapped env takes it.

        Returns:
            What the wrapped env returns, with the saving as the reward.
        """
        with self._listening():
            return super().step(action)

    def reward(self, reward: SupportsFloat) -> float:
        """Turn the reward of the step just taken into a saving.

        Args:
            reward: In watts.

        Returns:
            The saving, which has no unit.
        """
        if self._is_saving_already:
            return float(reward)
        return float(self._core.saving(reward, self._steps)[0])


class VectorSavingReward(_Saving, VectorRewardWrapper):
    """`SavingReward` for the native vector environment.

    Args:
        env: A `HetNetVectorEnv`, with any wrappers.
    """

    def __init__(self, env: VectorEnv) -> None:
        if not isinstance(env.unwrapped, BatchEnv):
            raise ValueError(
                "VectorSavingReward needs the native vector env; for the sync and async modes, "
                "pass wrappers=[SavingReward] to gymnasium.make_vec"
            )
        super().__init__(env)
        self._attach(env)
        self.autoreset_mode = env.metadata["autoreset_mode"]  # TorchRL looks for it on the outermost env

    def step(self, actions: Any) -> tuple[Any, Array, Array, Array, dict[str, Any]]:
        """Step the envs, and pay the savings.

        Args:
            actions: As the wrapped env takes them.

        Returns:
            What the wrapped env returns, with the savings as the rewards.
        """
        with self._listening():
            return super().step(actions)

    def rewards(self, rewards: Array) -> Array:
        """Turn the rewards of the step just taken into savings.

        Args:
            rewards: (N,) watts.

        Returns:
            (N,) savings, which have no unit.
        """
        if self._is_saving_already:
            return rewards
        return self._core.saving(rewards, self._steps)
