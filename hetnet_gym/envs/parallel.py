"""The PettingZoo environment: one agent per cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils import seeding

from hetnet_gym import checks
from hetnet_gym.arrays import Array
from hetnet_gym.envs.base import RENDER_FPS, RENDER_MODES, BaseEnv

try:
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError('PettingZoo is not installed; in the project, run: pip install ".[pettingzoo]"') from error

ByAgent = dict[str, Any]


class HetNetParallelEnv(BaseEnv, ParallelEnv):
    """Agent `cell_m` sees its own features and the network's, and answers 1 (on) or 0 (asleep).

    Its info holds its `action_mask`. `state()` is the observation of `HetNetEnv`.
    """

    metadata = {"name": "hetnet_v0", "render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, env_id: str, *, reward: str = "shared", render_mode: str | None = None, **keywords: Any) -> None:
        self._per_cell = checks.choice("reward", reward, ("shared", "cell")) == "cell"
        self.state_space, _ = self._build(env_id, 1, render_mode, keywords)
        if self._core.scenario.action_mode == "toggle":
            raise ValueError('cells act at the same time here, so toggle mode has no meaning; pass action_mode="set"')
        self.possible_agents = [f"cell_{m}" for m in range(self.n_cells)]
        self.agents: list[str] = []
        low, high = (
            self._core.scenario.model.local(bound)[0] for bound in (self.state_space.low, self.state_space.high)
        )
        self.observation_spaces = {agent: spaces.Box(low, high) for agent in self.possible_agents}
        continuous = self._core.scenario.action_mode == "continuous"
        self.action_spaces = {
            agent: spaces.Box(-1, 1, (1,)) if continuous else spaces.Discrete(2) for agent in self.possible_agents
        }
        self._seeded: np.random.Generator | None = None

    @property
    def np_random(self) -> np.random.Generator:
        """The generator of the episodes. Until a seed or a generator is given, each use is a new one, so that
        copies of the env, such as SuperSuit makes, do not play the same days."""
        return self._seeded or seeding.np_random()[0]

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._seeded = generator

    def observation_space(self, agent: str) -> spaces.Box:
        """The same for every agent."""
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        """0 is asleep and 1 is on. A continuous action is on above 0."""
        return self.action_spaces[agent]

    @property
    def episode(self) -> Any:
        """The layout and all the traffic of the present episode."""
        return self._episode(0)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[ByAgent, ByAgent]:
        """Draw an episode, or replay `options["episode"]`."""
        episode = self._core.replay_option(options)
        if seed is not None:
            self.np_random, _ = seeding.np_random(seed)
        self._core.reset({0: episode or self.np_random})
        self.agents = list(self.possible_agents)
        return self._share(*self._core.observe(0))

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Pay for one slot."""
        core, agents = self._core, self.agents
        core.require_running(0)
        if actions.keys() != set(agents):
            odd = sorted(actions.keys() ^ set(agents), key=str)[0]
            raise ValueError(f"the actions do not match the agents at {odd!r}; give one for each of env.agents")
        joint = checks.numeric("the action", [actions[agent] for agent in agents])
        obs, reward, truncated, info = core.step(
            0, core.next_state(0, joint[:, 0] if joint.shape[1:] == (1,) else joint)
        )
        rewards = core.cell_rewards()[0] if self._per_cell else np.full(len(agents), reward)
        observations, infos = self._share(obs, info)
        if truncated:
            self.agents = []
        return (
            observations,
            dict(zip(agents, rewards.tolist(), strict=True)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, bool(truncated)),
            infos,
        )

    def _share(self, obs: Array, info: dict[str, Any]) -> tuple[ByAgent, ByAgent]:
        if self.render_mode == "human":
            self.render()
        infos = {agent: info | {"action_mask": mask} for agent, mask in self.action_masks().items()}
        return dict(zip(self.agents, self._core.scenario.model.local(obs), strict=True)), infos

    def action_masks(self) -> ByAgent:
        """For each agent, whether it may sleep and whether it may be on, as `Discrete.sample` takes them."""
        return dict(zip(self.possible_agents, self._core.action_masks(0).reshape(-1, 2).astype(np.int8), strict=True))

    def state(self) -> Array:
        """The whole network, for a central critic."""
        self._core.require_started(0)
        return self._core.observe(0)[0]

    def render(self) -> Any:
        """The last slot, as `render_mode` asks."""
        return self._render(0)

    def close(self) -> None:
        """Close the window, if one is open."""
        self._close_viewer()
