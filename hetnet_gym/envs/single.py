"""The Gymnasium environment."""

from typing import Any

import gymnasium

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.envs.base import RENDER_FPS, RENDER_MODES, BaseEnv


class HetNetEnv(BaseEnv, gymnasium.Env[Array, Any]):
    """M small cells under one macro station, or in a city of several. The policy decides which cells sleep.

    ## Actions
    `action_mode="set"` or `"binary"`: 1 (on) or 0 (asleep) for each cell, for the coming slot.
    `"continuous"`: a number from -1 to 1 for each cell, which is on above 0.
    `"toggle"`: the cell to flip, or M to keep all; a slot then lasts M steps.

    ## Observations
    A flat float32 array: the cells' features, then the network's. `decode` gives them in physical units.

    ## Reward
    `-(p_het + penalty + switch_cost)` in watts, each of which is in `info`.

    ## Episode end
    Truncated after the last slot, never terminated. Every episode starts with all cells on.

    ## Arguments
    A registered id, and keywords that replace its defaults: see docs/environments.md.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, env_id: str, *, render_mode: str | None = None, **keywords: Any) -> None:
        self.observation_space, self.action_space = self._build(env_id, 1, render_mode, keywords)

    @property
    def episode(self) -> Any:
        """The layout and all the traffic of the present episode."""
        return self._episode(0)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """Draw an episode, or replay `options["episode"]`."""
        episode = self._core.replay_option(options)
        super().reset(seed=seed)
        self._core.reset({0: episode or self.np_random})
        self._core.last = None
        if self.render_mode == "human":
            self.render()
        return self._core.observe(0)

    def step(self, action: Any) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Pay for one slot, or for one flip in toggle mode. A refused action changes nothing."""
        core = self._core
        core.require_running(0)
        obs, reward, truncated, info = core.step(0, core.next_state(0, action))
        if self.render_mode == "human":
            self.render()
        return obs, float(reward), False, bool(truncated), info

    def cell_rewards(self) -> Floats:
        """(M,) watts: what each cell's choice saved in the last step, the others held fixed."""
        return self._core.cell_rewards()[0].copy()

    def action_masks(self) -> Array:
        """For MaskablePPO: rules out sleep that, as far as the observation tells, breaks P_max."""
        return self._core.action_masks(0)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        """Refuses the env's settings, which a wrapper would otherwise keep to no effect."""
        if name not in vars(self):
            self._refuse_setting(name)
        return super().set_wrapper_attr(name, value, force=force)

    def render(self) -> Any:
        """The last slot, as `render_mode` asks."""
        return self._render(0)

    def close(self) -> None:
        """Close the window, if one is open."""
        self._close_viewer()
