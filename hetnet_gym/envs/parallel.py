"""The PettingZoo environment: one agent per cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils import seeding

from hetnet_gym import checks
from hetnet_gym.arrays import Array
from hetnet_gym.envs.base import RENDER_FPS, RENDER_MODES, BaseEnv
from hetnet_gym.envs.options import episode_to_replay
from hetnet_gym.kinds import AnyEpisode

try:
    from pettingzoo import ParallelEnv
except ImportError as error:
    raise ImportError('PettingZoo is not installed; in the project, run: pip install ".[pettingzoo]"') from error

ByAgent = dict[str, Any]


class HetNetParallelEnv(BaseEnv, ParallelEnv):
    """Agent `cell_m` sees its own features and the network's, and answers 1 (on) or 0 (asleep).

    Its info holds its `action_mask`. `state()` is the observation of `HetNetEnv`. Make one with
    `hetnet_gym.parallel_env`, which describes the arguments.
    """

    metadata = {"name": "hetnet_v0", "render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, env_id: str, *, reward: str = "shared", render_mode: str | None = None, **keywords: Any) -> None:
        self._per_cell = checks.choice("reward", reward, ("shared", "cell")) == "cell"
        self._build(env_id, 1, render_mode, keywords)
        scenario = self._core.scenario
        if scenario.toggles:
            raise ValueError('cells act at the same time here, so toggle mode has no meaning; pass action_mode="set"')
        self.possible_agents = [f"cell_{cell}" for cell in range(self.n_cells)]
        self.agents: list[str] = []
        self.state_space = self._one_observation_space
        low = scenario.model.local(self.state_space.low)[0]
        high = scenario.model.local(self.state_space.high)[0]
        self.observation_spaces = {agent: spaces.Box(low, high) for agent in self.possible_agents}
        self.action_spaces = {agent: _cell_action_space(scenario.action_mode) for agent in self.possible_agents}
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
        """What one cell sees.

        Args:
            agent: One of `possible_agents`.

        Returns:
            A flat `Box`, the same for every agent.
        """
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space:
        """What one cell may do.

        Args:
            agent: One of `possible_agents`.

        Returns:
            `Discrete(2)`, where 0 is asleep and 1 is on. In continuous mode a `Box` of one number, on above 0.
        """
        return self.action_spaces[agent]

    @property
    def episode(self) -> AnyEpisode:
        """The truth of the present episode: its layout or map, and all its traffic."""
        return self._episode(0)

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[ByAgent, ByAgent]:
        """Start an episode, with every cell on.

        Args:
            seed: Seeds this episode and those after it.
            options: `{"episode": episode}` replays that episode in place of drawing one.

        Returns:
            The observations and the infos, by agent.
        """
        replay = episode_to_replay(options, self._core.scenario)
        if seed is not None:
            self.np_random, _ = seeding.np_random(seed)
        self._core.reset({0: replay or self.np_random})
        self.agents = list(self.possible_agents)
        return self._share(*self._core.observe(0))

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Pay for one slot.

        Args:
            actions: An action for each of `agents`.

        Returns:
            The observations, the rewards in watts, the terminations, the truncations and the infos, by agent.
        """
        core = self._core
        agents = self.agents
        core.require_running(0)
        if actions.keys() != set(agents):
            odd = min(actions.keys() ^ set(agents), key=str)
            raise ValueError(f"the actions do not match the agents at {odd!r}; give one for each of env.agents")
        joint = checks.numeric("the action", [actions[agent] for agent in agents])
        if joint.shape[1:] == (1,):  # continuous actions
            joint = joint[:, 0]
        step = core.step(0, core.next_state(0, joint))
        paid = core.cell_rewards()[0] if self._per_cell else np.full(len(agents), step.reward)
        rewards = dict(zip(agents, paid.tolist(), strict=True))
        observations, infos = self._share(step.obs, step.info)
        if step.truncated:
            self.agents = []
        terminations = dict.fromkeys(agents, False)
        truncations = dict.fromkeys(agents, bool(step.truncated))
        return observations, rewards, terminations, truncations, infos

    def _share(self, obs: Array, info: dict[str, Any]) -> tuple[ByAgent, ByAgent]:
        if self.render_mode == "human":
            self.render()
        infos = {agent: info | {"action_mask": mask} for agent, mask in self.action_masks().items()}
        local = self._core.scenario.model.local(obs)
        return dict(zip(self.agents, local, strict=True)), infos

    def action_masks(self) -> dict[str, Array]:
        """Rule out sleep that, as far as the observation tells, breaks P_max.

        Returns:
            For each agent two int8 values, as `Discrete.sample` takes them: whether it may sleep, and be on.
        """
        masks = self._core.action_masks(0).reshape(-1, 2).astype(np.int8)
        return dict(zip(self.possible_agents, masks, strict=True))

    def state(self) -> Array:
        """The whole network, for a central critic.

        Returns:
            The flat observation of `HetNetEnv`.
        """
        self._core.require_started(0)
        obs, _ = self._core.observe(0)
        return obs

    def render(self) -> Array | str | None:
        """Show the last slot.

        Returns:
            What `HetNetEnv.render` gives.
        """
        return self._render(0)

    def close(self) -> None:
        """Close the window, if one is open."""
        self._close_viewer()


def _cell_action_space(mode: str) -> spaces.Space:
    return spaces.Box(-1, 1, (1,)) if mode == "continuous" else spaces.Discrete(2)
