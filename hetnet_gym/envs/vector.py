"""The native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from hetnet_gym import checks
from hetnet_gym.arrays import Array
from hetnet_gym.envs.base import RENDER_FPS, RENDER_MODES
from hetnet_gym.envs.batch import BatchEnv
from hetnet_gym.protocol import ALL

Info = dict[str, Any]


class HetNetVectorEnv(BatchEnv, VectorEnv[Array, Any, Array]):
    """`num_envs` networks on one core. It behaves as a `SyncVectorEnv` of `HetNetEnv` does."""

    metadata = {  # noqa: RUF012
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
        "autoreset_mode": AutoresetMode.NEXT_STEP,
    }

    def __init__(
        self,
        env_id: str,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        render_mode: str | None = None,
        **keywords: Any,
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            checks.choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space, self.single_action_space = self._build(env_id, num_envs, render_mode, keywords)
        self.num_envs = self._core.n_envs
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._max_steps = self._core.scenario.n_steps
        if max_episode_steps not in (None, -1):  # -1 is how gymnasium.make is told to add no limit
            self._max_steps = min(self._max_steps, checks.integer("max_episode_steps", max_episode_steps, 1, 2**62))

    @property
    def np_random(self) -> Any:
        """Each network's generator."""
        return self.get_attr("np_random")

    @np_random.setter
    def np_random(self, generators: Any) -> None:
        self.set_attr("np_random", generators)

    @property
    def np_random_seed(self) -> Any:
        """Each network's seed."""
        return self.get_attr("np_random_seed")

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, Info]:
        """Reset all networks, or those in `options["reset_mask"]`. An int seed gives row i the seed + i."""
        n = self.num_envs
        if seed is None or isinstance(seed, int | np.integer):
            seed = [None if seed is None else int(seed) + row for row in range(n)]
        seed = [int(one) if isinstance(one, np.integer) else one for one in seed]
        if len(seed) != n:
            raise ValueError(f"seed lists {len(seed)} seeds; give one int, or {n} seeds")
        mask = np.asarray((options or {}).get("reset_mask", np.ones(n, bool)))
        if mask.shape != (n,) or mask.dtype != bool or not mask.any():
            raise ValueError(f"reset_mask is {checks.show(mask)}; give {n} booleans, at least one of them true")
        self._core.require_started(~mask)
        self._start({row: (seed[row], options) for row in np.flatnonzero(mask).tolist()})
        obs, info = self._core.observe(ALL)
        self._show()
        return obs, _masked({key: values * mask for key, values in info.items()}, mask)

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, Info]:
        """Step every network, and reset those that have ended as `autoreset_mode` says."""
        core, n = self._core, self.num_envs
        core.require_started(ALL)
        ended = core.steps == self._max_steps
        if not ended.any():
            obs, reward, _, info = core.step(ALL, core.next_state(ALL, actions))
            reward = reward.copy()  # the core keeps its own
        elif self.autoreset_mode == AutoresetMode.NEXT_STEP:
            obs, reward, info = self._step_or_restart(actions, ended)
        else:
            raise ResetNeeded(f"env {ended.argmax()} has ended; call reset(options={{'reset_mask': ...}}) first")
        truncated = core.steps == self._max_steps
        if self.autoreset_mode == AutoresetMode.SAME_STEP and truncated.any():
            info = self._restart_now(obs, info, truncated)
        else:
            info = _masked(info, np.ones(n, bool))
        self._show()
        return obs, reward, np.zeros(n, bool), truncated, info

    def _step_or_restart(self, actions: Any, ended: Array) -> tuple[Array, Array, Info]:
        """The actions of the rows that restart are not looked at."""
        core, running = self._core, np.flatnonzero(~ended)
        if len(running) and not (hasattr(actions, "__len__") and len(actions) == self.num_envs):
            raise ValueError(f"the actions are {checks.show(actions)}; give one for each of {self.num_envs} envs")
        on = core.next_state(running, [actions[row] for row in running]) if len(running) else None
        self._restart(np.flatnonzero(ended).tolist())
        obs, info = core.observe(ALL)
        reward, core.last = np.zeros(self.num_envs), None
        if on is not None:
            obs[running], reward[running], _, stepped = core.step(running, on)
            for key, values in stepped.items():
                info[key][running] = values
        return obs, reward, info

    def _restart_now(self, obs: Array, info: Info, ended: Array) -> Info:
        rows = np.flatnonzero(ended)
        final_obs = np.full(self.num_envs, None, object)
        for row in rows:
            final_obs[row] = obs[row].copy()
        final_info = _masked({key: values * ended for key, values in info.items()}, ended)
        self._restart(rows.tolist())
        obs[rows], fresh = self._core.observe(rows)
        for key, values in fresh.items():
            info[key][rows] = values
        final = _masked({"final_obs": final_obs, "final_info": final_info}, ended)
        return _masked(info, np.ones(self.num_envs, bool)) | final

    def action_masks(self) -> Array:
        """One row of `HetNetEnv.action_masks` per network."""
        return self._core.action_masks(ALL)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """An attribute of each network, called if it is a method."""
        values = (self._attribute(name, row) for row in range(self.num_envs))
        return tuple(value(*args, **kwargs) if callable(value) else value for value in values)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """The same as `call`, as in `SyncVectorEnv`."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Attach an attribute of your own: one value, or a list with one per network. Settings are refused."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise ValueError(f"there are {len(values)} values for {name}; give one, or {self.num_envs}")
        for row, value in enumerate(values):
            self._assign(name, row, value)

    def render(self) -> Any:
        """One frame per network. A window shows the first network alone."""
        return self._show() if self.render_mode == "human" else self.call("render")

    def close_extras(self, **kwargs: Any) -> None:
        """Close the window, if one is open."""
        self._close_viewer()


def _masked(info: Info, mask: Array) -> Info:
    """The info with Gymnasium's `_key` mask beside every key."""
    return info | {f"_{key}": mask.copy() for key in info}
