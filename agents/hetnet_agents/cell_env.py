"""Every cell as an environment of its own, so that stock PPO trains one network for all of them."""

from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from hetnet_agents.features import INPUT_BOUND, N_INPUTS, cell_inputs
from hetnet_agents.vec_env import HetNetVecEnv
from hetnet_gym.arrays import Array

# In units of Δp. Far into overload a cell's reward has no bound, and would drown the rest. The clip
# leaves room for what the sleep that first breaks P_max costs: the saving of up to M cells.
_CLIP_BEYOND_M = 10


def cell_spaces() -> tuple[spaces.Box, spaces.Discrete]:
    """What one cell observes, and its two actions."""
    return spaces.Box(-INPUT_BOUND, INPUT_BOUND, (N_INPUTS,), np.float32), spaces.Discrete(2)


class CellVecEnv(VecEnv):
    """N networks as N·M environments, each paid its cell's reward over Δp.

    The last slot ends a cell's episode with no bootstrap: nothing after it is scored, and SB3
    would estimate each of the N·M final values in a call of its own.
    """

    def __init__(self, networks: HetNetVecEnv) -> None:
        self._networks = networks
        super().__init__(networks.num_envs * networks.n_cells, *cell_spaces())
        self._infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]

    def seed(self, seed: int | None = None) -> Any:
        """Seed the networks, not the cells."""
        return self._networks.seed(seed)

    def reset(self) -> Array:
        """Start new episodes."""
        return cell_inputs(self._networks.reset()).reshape(self.num_envs, -1)

    def step_async(self, actions: Array) -> None:
        """Join the cells' choices into states."""
        self._networks.step_async(actions.reshape(self._networks.num_envs, -1))

    def step_wait(self) -> VecEnvStepReturn:
        """Step the networks, and pay each cell."""
        networks = self._networks
        obs, _, ended, _ = networks.step_wait()
        lowest = -networks.n_cells - _CLIP_BEYOND_M
        rewards = np.maximum(networks.cell_rewards() / networks.params.sleep_saving, lowest)
        inputs = cell_inputs(np.asarray(obs)).reshape(self.num_envs, -1)
        return inputs, rewards.ravel().astype(np.float32), np.repeat(ended, networks.n_cells), self._infos

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The attribute of each cell's network."""
        return self._networks.get_attr(attr_name, self._owners(indices))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set it on each cell's network."""
        self._networks.set_attr(attr_name, value, self._owners(indices))

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        """Call it on each cell's network."""
        return self._networks.env_method(method_name, *args, indices=self._owners(indices), **kwargs)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """Ask each cell's network."""
        return self._networks.env_is_wrapped(wrapper_class, self._owners(indices))

    def close(self) -> None:
        """Close the networks."""
        self._networks.close()

    def _owners(self, indices: VecEnvIndices) -> list[int]:
        return [cell // self._networks.n_cells for cell in self._get_indices(indices)]
