"""The native Stable-Baselines3 vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from hetnet_gym import checks
from hetnet_gym.arrays import Array
from hetnet_gym.envs.batch import BatchFace
from hetnet_gym.envs.core import ALL
from hetnet_gym.envs.face import RENDER_FPS


class HetNetVecEnv(BatchFace, VecEnv):
    """`n_envs` networks on one core. It behaves as a `DummyVecEnv` of `HetNetEnv` does."""

    def __init__(self, env: Any, n_envs: int, reward: str, render_mode: str | None, keywords: dict[str, Any]) -> None:
        self._saving = checks.choice("reward", reward, ("watts", "saving")) == "saving"
        self._assigned: dict[tuple[str, int], Any] = {}
        spaces = self._build(env, n_envs, render_mode, keywords)
        VecEnv.__init__(self, self._core.n_envs, *spaces)
        self.metadata = {**self.metadata, "render_fps": RENDER_FPS}  # type: ignore[dict-item]

    def reset(self) -> Array:
        """Start new episodes, with the seeds and options that were set since the last reset."""
        self._start(dict(enumerate(zip(self._seeds, self._options, strict=True))))
        self._reset_seeds()
        self._reset_options()
        obs, info = self._core.observe(ALL)
        self.reset_infos = _by_row(info)
        return obs

    def step_async(self, actions: Array) -> None:
        """Check the actions. A refused one changes nothing."""
        self._core.require_running(ALL)
        self._next = self._core.next_state(ALL, actions)

    def step_wait(self) -> VecEnvStepReturn:
        """Step, and start the next episode of networks that have ended."""
        core = self._core
        obs, reward, ended, info = core.step(ALL, self._next)
        infos = _by_row(info | {"TimeLimit.truncated": ended.tolist()})
        if ended.any():
            rows: Array = np.flatnonzero(ended)
            for row, last in zip(rows, obs[rows], strict=True):
                infos[row]["terminal_observation"] = last
            self._restart(rows.tolist())
            obs[rows], fresh = core.observe(rows)
            for row, first in zip(rows, _by_row(fresh), strict=True):
                self.reset_infos[row] = first
        self._show()
        return obs, (core.saving() if self._saving else reward).astype(np.float32), ended, infos

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The attribute of each network's single env."""
        keys = [(attr_name, row) for row in self._get_indices(indices)]
        return [self._assigned[key] if key in self._assigned else self._attribute(*key) for key in keys]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Attach an attribute of your own. The env's settings are fixed when it is made."""
        if attr_name in self._ATTRIBUTES or attr_name in self._core.scenario.keyword_names:
            raise AttributeError(f"{attr_name} is fixed once the env is made; pass it to make_vec_env instead")
        self._assigned |= {(attr_name, row): value for row in self._get_indices(indices)}

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        """Call `action_masks`, `cell_rewards` or `render` for each network."""
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """No Gymnasium wrapper sits inside the core."""
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> Sequence[Array | None]:
        """One frame per network."""
        return self.env_method("render")

    def close(self) -> None:
        """Close the window, if one is open."""
        self._close_viewer()


def _by_row(info: dict[str, Any]) -> list[dict[str, Any]]:
    keys = tuple(info)
    return [dict(zip(keys, values, strict=False)) for values in zip(*info.values(), strict=True)]


def make_vec_env(
    env_id: Any,
    n_envs: int = 1,
    *,
    seed: int | None = None,
    reward: str = "watts",
    render_mode: str | None = None,
    **keywords: Any,
) -> VecEnv:
    """An SB3 `VecEnv` on the batched core. For learning, pass `reward="saving"`, which pays what
    `hetnet_gym.SavingReward` pays."""
    env = HetNetVecEnv(env_id, n_envs, reward, render_mode, keywords)
    if seed is not None:
        env.seed(seed)
    return env
