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
    """`num_envs` networks on one core. It behaves as a `SyncVectorEnv` of `HetNetEnv` does.

    Args:
        env_id: As for `HetNetEnv`.
        num_envs: The number of networks, N.
        autoreset_mode: When a network whose episode has ended is reset: one of Gymnasium's three modes.
        max_episode_steps: Cuts each episode short after this many steps.
        render_mode: As for `HetNetEnv`.
        threads: In a city, how many threads solve the networks' slots. No number depends on it.
        **keywords: Those of `HetNetEnv`.
    """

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
        threads: int = 1,
        **keywords: Any,
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            checks.choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self._build(env_id, num_envs, render_mode, keywords, threads)
        self.single_observation_space = self._one_observation_space
        self.single_action_space = self._one_action_space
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
        """Start new episodes.

        Args:
            seed: One for each network, or an int, which gives network i the seed + i.
            options: `"reset_mask"`, (N,) booleans, picks the networks to reset. `"episode"` is replayed in each.

        Returns:
            The (N, size) observations, and the info, with an (N,) array under each key.
        """
        seeds = self._seed_of_each(seed)
        mask = np.asarray((options or {}).get("reset_mask", self._everyone()))
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise ValueError(
                f"reset_mask is {checks.show(mask)}; give {self.num_envs} booleans, at least one of them true"
            )
        self._core.require_started(~mask)
        self._start({row: seeds[row] for row in np.flatnonzero(mask).tolist()}, [options] * self.num_envs)
        obs, info = self._core.observe(ALL)
        self._show()
        return obs, _only_in(info, mask)

    def _seed_of_each(self, seed: int | Sequence[int | None] | None) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if isinstance(seed, int | np.integer):
            return [int(seed) + row for row in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise ValueError(f"seed lists {len(seed)} seeds; give one int, or {self.num_envs} seeds")
        return [int(one) if isinstance(one, np.integer) else one for one in seed]

    def _everyone(self) -> Array:
        return np.ones(self.num_envs, bool)

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, Info]:
        """Step every network, and reset those that have ended as `autoreset_mode` says.

        Args:
            actions: Shape (N, M), or (N,) in toggle mode.

        Returns:
            The (N, size) observations, the (N,) rewards in watts, the (N,) terminations, which are all False, the
            (N,) truncations, and the info.
        """
        core = self._core
        core.require_started(ALL)
        ended = core.steps == self._max_steps
        if not ended.any():
            step = core.step(ALL, core.next_state(ALL, actions))
            obs = step.obs
            reward = step.reward.copy()  # the core keeps its own
            info = step.info
        elif self.autoreset_mode == AutoresetMode.NEXT_STEP:
            obs, reward, info = self._step_or_restart(actions, ended)
        else:
            raise ResetNeeded(f"env {ended.argmax()} has ended; call reset(options={{'reset_mask': ...}}) first")
        truncated = core.steps == self._max_steps
        final = {}
        if self.autoreset_mode == AutoresetMode.SAME_STEP and truncated.any():
            final = self._restart_now(obs, info, truncated)
        self._show()
        terminated = np.zeros(self.num_envs, bool)
        return obs, reward, terminated, truncated, _with_masks(info, self._everyone()) | final

    def _step_or_restart(self, actions: Any, ended: Array) -> tuple[Array, Array, Info]:
        """The observations, rewards and info. The actions of the rows that restart are not looked at."""
        core = self._core
        running = np.flatnonzero(~ended)
        on = None
        if len(running):
            if not hasattr(actions, "__len__") or len(actions) != self.num_envs:
                raise ValueError(f"the actions are {checks.show(actions)}; give one for each of {self.num_envs} envs")
            on = core.next_state(running, [actions[row] for row in running])
        self._restart(np.flatnonzero(ended).tolist())
        core.last = None
        obs, info = core.observe(ALL)
        reward = np.zeros(self.num_envs)
        if on is not None:
            step = core.step(running, on)
            obs[running] = step.obs
            reward[running] = step.reward
            for key, values in step.info.items():
                info[key][running] = values
        return obs, reward, info

    def _restart_now(self, obs: Array, info: Info, ended: Array) -> Info:
        """Write the new episodes' start into `obs` and `info`, and give the keys that tell how the old ones ended."""
        rows = np.flatnonzero(ended)
        final_obs = np.full(self.num_envs, None, object)
        for row in rows:
            final_obs[row] = obs[row].copy()
        final_info = _only_in(info, ended)
        self._restart(rows.tolist())
        first_obs, first_info = self._core.observe(rows)
        obs[rows] = first_obs
        for key, values in first_info.items():
            info[key][rows] = values
        return _with_masks({"final_obs": final_obs, "final_info": final_info}, ended)

    def action_masks(self) -> Array:
        """Rule out sleep that, as far as the observations tell, breaks P_max.

        Returns:
            One row of `HetNetEnv.action_masks` per network: (N, 2M) booleans, or (N, M + 1) in toggle mode.
        """
        return self._core.action_masks(ALL)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Ask each network's single env for something.

        Args:
            name: An attribute or a method of `HetNetEnv`, or one that `set_attr` attached.
            *args: For a method.
            **kwargs: For a method.

        Returns:
            The value, or the method's result, for each network.
        """
        values = [self._attribute(name, row) for row in range(self.num_envs)]
        return tuple(value(*args, **kwargs) if callable(value) else value for value in values)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """The same as `call`, as in `SyncVectorEnv`.

        Args:
            name: The attribute.

        Returns:
            Its value for each network.
        """
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Attach an attribute of your own to each network's single env.

        Args:
            name: The attribute. The env's settings are refused.
            values: One value for all, or a list with one per network.
        """
        if not isinstance(values, list | tuple):
            values = [values] * self.num_envs
        if len(values) != self.num_envs:
            raise ValueError(f"there are {len(values)} values for {name}; give one, or {self.num_envs}")
        for row, value in enumerate(values):
            self._assign(name, row, value)

    def render(self) -> Any:
        """Show the last slot. A window shows the first network alone.

        Returns:
            What `HetNetEnv.render` gives, for each network.
        """
        if self.render_mode == "human":
            return self._show()
        return self.call("render")

    def close_extras(self, **kwargs: Any) -> None:
        """Close the window, if one is open.

        Args:
            **kwargs: What `close` was given. None is needed.
        """
        self._close_viewer()


def _with_masks(info: Info, mask: Array) -> Info:
    """The info with Gymnasium's `_key` mask beside every key."""
    return info | {f"_{key}": mask.copy() for key in info}


def _only_in(info: Info, mask: Array) -> Info:
    """`_with_masks`, with zeros in the other rows."""
    return _with_masks({key: values * mask for key, values in info.items()}, mask)
