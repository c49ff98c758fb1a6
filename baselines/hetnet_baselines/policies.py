"""Solvers as policies: they decode the observation, and answer in the env's action mode."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet_baselines.solvers import hindsight
from hetnet_baselines.solvers.hysteresis import descend
from hetnet_baselines.solvers.simple import coin_flips
from hetnet_gym import Network, Observation, checks, decode_observation
from hetnet_gym.arrays import Array
from hetnet_gym.envs.actions import action_space
from hetnet_gym.envs.core import ALL
from hetnet_gym.envs.face import cores_of
from hetnet_gym.envs.observation import check_observation, observed_demand
from hetnet_gym.scenarios.scenario import Scenario


class Policy(ABC):
    """SB3's `predict`, for a policy with no memory."""

    def __init__(self, scenario: Scenario) -> None:
        self._n_cells = scenario.n_cells
        self._dtype = action_space(scenario.action_mode, scenario.n_cells).dtype

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, None]:
        """The action for one observation, or for each of a batch."""
        obs = check_observation(observation, self._n_cells)
        action = self._act(np.atleast_2d(obs), deterministic).astype(self._dtype)
        return (action if obs.ndim == 2 else action[0]), None

    @abstractmethod
    def _act(self, batch: Array, deterministic: bool) -> Array:
        """One action per row."""


class Baseline(Policy):
    """A rule that picks a state. It keeps only what is constant in its environment."""

    sees_future = False
    note = ""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.params, self.penalty_weight = scenario.params, scenario.penalty_weight
        self.settings: dict[str, float] = {}
        self._toggle = scenario.action_mode == "toggle"

    def _act(self, batch: Array, deterministic: bool) -> Array:
        seen = decode_observation(batch, self.params)
        on = self._decide(seen, batch)
        return self._next_flip(seen, on) if self._toggle else on

    @abstractmethod
    def _decide(self, seen: Observation, obs: Array) -> Array:
        """The (N, M) boolean states to reach."""

    def _next_flip(self, seen: Observation, target: Array) -> Array:
        """Of the cells that still differ from the target, the one whose flip costs least."""
        on = seen.theta > 0
        cost = np.where(on != target, observed_demand(seen).flip_costs(on, self.penalty_weight), np.inf)
        return np.where((on == target).all(axis=1), on.shape[1], cost.argmin(axis=1))


class Solved(Baseline):
    """Any solver, on the observed network."""

    def __init__(self, scenario: Scenario, solver: Callable[[Network], Array]) -> None:
        super().__init__(scenario)
        self._solver = solver

    def _decide(self, seen: Observation, obs: Array) -> Array:
        return np.array([self._solver(decode_observation(row, self.params).network()) for row in obs], bool)


class Constant(Baseline):
    """Always on, or always off."""

    def __init__(self, scenario: Scenario, on: bool) -> None:
        super().__init__(scenario)
        self._on = on

    def _decide(self, seen: Observation, obs: Array) -> Array:
        return np.full(seen.theta.shape, self._on)


class Probability(Baseline):
    """Draws every cell once a slot, whatever `deterministic` says: chance is the scheme."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        super().__init__(scenario)
        self._rng = np.random.default_rng(seed)

    def _decide(self, seen: Observation, obs: Array) -> Array:
        drawn = coin_flips(self._rng, seen.theta.shape)
        if not self._toggle:
            return drawn
        its_turn = np.arange(drawn.shape[1]) == seen.step_in_slot[:, None]
        return np.where(its_turn, drawn, seen.theta > 0)


class Threshold(Baseline):
    """Sleep below a number of users."""

    def __init__(self, scenario: Scenario, users: float) -> None:
        super().__init__(scenario)
        self.settings = {"users": checks.number("users", users, 0)}

    def _decide(self, seen: Observation, obs: Array) -> Array:
        return seen.density * self.params.cell_area >= self.settings["users"]


class Hysteresis(Baseline):
    """The best single flips, each of which must gain more than a margin."""

    def __init__(self, scenario: Scenario, margin: float) -> None:
        super().__init__(scenario)
        self.settings = {"margin": checks.number("margin", margin, 0)}

    def _decide(self, seen: Observation, obs: Array) -> Array:
        return descend(observed_demand(seen), seen.theta > 0, self.settings["margin"], self.penalty_weight)


class Hindsight(Baseline):
    """Looks into its environment for the whole episode. It is a yardstick, not a policy to deploy."""

    sees_future = True

    def __init__(self, scenario: Scenario, env: Any) -> None:
        super().__init__(scenario)
        free = scenario.switch_cost == 0 and scenario.penalty_weight >= 1
        exact = not self._toggle and (free or scenario.n_cells <= hindsight.EXACT_CELLS)
        self.note = "sees the future" + ("" if exact else "; not proven optimal")
        self._env, self._switch_cost = env, scenario.switch_cost
        self._plans: dict[tuple[int, int, int], tuple[Array, Array]] = {}

    def _decide(self, seen: Observation, obs: Array) -> Array:
        cores = cores_of(self._env)
        for core in cores:
            core.require_started(ALL)
        if not np.array_equal(obs, np.concatenate([core.observe(ALL)[0] for core in cores])):
            raise ValueError(
                "hindsight got an observation that is not the present one of its env; "
                "make the policy with the very env that it acts in"
            )
        rows = {(k, row, int(core.resets[row])): core for k, core in enumerate(cores) for row in range(core.n_envs)}
        self._plans = {key: plan for key, plan in self._plans.items() if key in rows}
        if new := [key for key in rows if key not in self._plans]:
            episodes = [rows[key].episode(key[1]) for key in new]
            plans = hindsight.schedules(episodes, self._switch_cost, self.penalty_weight)
            early = np.zeros(plans.shape[:2], int)
            if self._toggle:
                early = hindsight.head_starts(episodes, plans, self.penalty_weight)
            self._plans |= {key: (plans[:, k], early[:, k]) for k, key in enumerate(new)}
        scenario = cores[0].scenario
        targets = []
        for key, core in rows.items():
            states, early = self._plans[key]
            step = min(core.steps[key[1]], scenario.n_steps - 1)
            targets.append(states[(step + early[step // scenario.steps_per_slot]) // scenario.steps_per_slot])
        return np.array(targets)
