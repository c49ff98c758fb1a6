"""Every cell as an environment of its own, so that stock PPO trains one network for all of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from hetnet_agents.inputs import CellInputs
from hetnet_agents.vec_env import HetNetVecEnv
from hetnet_gym.internal import Array, Scenario, action_for, cores_of

# In units of Δp. Far into overload a cell's reward has no bound, and would drown the rest. The clip
# leaves room for what the sleep that first breaks P_max costs: the saving of up to M cells.
_CLIP_BEYOND_M = 10


class CellVecEnv(VecEnv):
    """N networks as N·M environments, each paid its cell's reward over Δp. `layouts` lists scenarios of one size,
    each with its number of networks.

    The last slot ends a cell's episode with no bootstrap: nothing after it is scored, and SB3
    would estimate each of the N·M final values in a call of its own.
    """

    def __init__(self, layouts: Sequence[tuple[Scenario, int]], remembers: bool) -> None:
        self._scenario = layouts[0][0]
        self._groups = [HetNetVecEnv(scenario, n, "watts", None, {}) for scenario, n in layouts]
        self._inputs = [CellInputs(scenario, remembers) for scenario, _ in layouts]
        self._memories: list[Any] = [None] * len(layouts)
        self._firsts = np.cumsum([0, *(n for _, n in layouts)])
        super().__init__(int(self._firsts[-1]) * self._scenario.n_cells, *self._inputs[0].spaces())
        self._infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]

    def seed(self, seed: int | None = None) -> Any:
        """Seed the networks, not the cells."""
        firsts = [None if seed is None else seed + int(first) for first in self._firsts[:-1]]
        return [one for group, first in zip(self._groups, firsts, strict=True) for one in group.seed(first)]

    def reset(self) -> Array:
        """Start new episodes."""
        return self._observe([group.reset() for group in self._groups], starts=True)

    def step_async(self, actions: Array) -> None:
        """Join the cells' choices into states."""
        joint = action_for(self._scenario.action_mode, actions.reshape(-1, self._scenario.n_cells) > 0)
        for group, part in zip(self._groups, np.split(joint, self._firsts[1:-1]), strict=True):
            group.step_async(part)

    def step_wait(self) -> VecEnvStepReturn:
        """Step the networks, and pay each cell. In a city the rewards are estimates, which take a twentieth as long."""
        obs, _, ends, _ = zip(*(group.step_wait() for group in self._groups), strict=True)
        watts = np.concatenate([cores_of(group)[0].cell_rewards(exact=False) for group in self._groups])
        rewards = np.maximum(watts / self._scenario.model.sleep_saving, -self._scenario.n_cells - _CLIP_BEYOND_M)
        ended = bool(ends[0][0])  # all networks keep one clock
        return (
            self._observe(obs, ended),
            rewards.ravel().astype(np.float32),
            np.full(self.num_envs, ended),
            list(self._infos),
        )

    def _observe(self, observations: Sequence[Any], starts: bool) -> Array:
        parts = []
        for k, (inputs, obs) in enumerate(zip(self._inputs, observations, strict=True)):
            part, self._memories[k] = inputs(obs, self._memories[k], np.full(len(obs), starts))
            parts.append(part)
        return np.concatenate(parts).reshape(self.num_envs, -1)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The attribute of each cell's network."""
        return [group.get_attr(attr_name, row)[0] for group, row in self._owners(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set it on each cell's network."""
        for group, row in self._owners(indices):
            group.set_attr(attr_name, value, row)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        """Call it on each cell's network."""
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """No Gymnasium wrapper sits inside the core."""
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """The networks have no window to close."""

    def _owners(self, indices: VecEnvIndices) -> list[tuple[HetNetVecEnv, int]]:
        networks = [(group, row) for group in self._groups for row in range(group.num_envs)]
        return [networks[cell // self._scenario.n_cells] for cell in self._get_indices(indices)]
