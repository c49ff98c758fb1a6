"""The baselines that need no memory and no training."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hetnet_baselines.policies.base import Baseline
from hetnet_baselines.solvers.hysteresis import descend
from hetnet_baselines.solvers.simple import busy_cells, coin_flips
from hetnet_gym.internal import Array, Scenario, checks, seeds


class Solved(Baseline):
    """Any solver of a batch's demand and its present states, on the observed slot."""

    def __init__(self, scenario: Scenario, solver: Callable[[Any, Array, float], Array]) -> None:
        super().__init__(scenario)
        self._solver = solver

    def _decide(self, seen: Any) -> Array:
        return self._solver(self._demand(seen), seen.theta > 0, self.penalty_weight)


class Constant(Baseline):
    """Always on, or always off."""

    def __init__(self, scenario: Scenario, on: bool) -> None:
        super().__init__(scenario)
        self._on = on

    def _decide(self, seen: Any) -> Array:
        return np.full(seen.theta.shape, self._on)

    def _doubts(self, scenario: Scenario, days: Sequence[int], seeds: Sequence[int]) -> list[str]:
        return []


class Probability(Constant):
    """Draws every cell once a slot, whatever `deterministic` says: chance is the scheme."""

    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        super().__init__(scenario, on=True)
        self._rng = seeds.generator(checks.integer("seed", seed, 0, 2**63))

    def _decide(self, seen: Any) -> Array:
        drawn = coin_flips(self._rng, seen.theta.shape)
        if self._mode != "toggle":
            return drawn
        its_turn = np.arange(drawn.shape[1]) == seen.step_in_slot[:, None]
        return np.where(its_turn, drawn, seen.theta > 0)


class Threshold(Baseline):
    """Sleep below a number of users."""

    def __init__(self, scenario: Scenario, users: float) -> None:
        super().__init__(scenario)
        self.settings = {"users": checks.number("users", users, 0)}

    def _decide(self, seen: Any) -> Array:
        return busy_cells(seen, self.settings["users"])


class Hysteresis(Baseline):
    """The best single flips, each of which must gain more than a margin."""

    _prices = ("penalty_weight",)

    def __init__(self, scenario: Scenario, margin: float) -> None:
        super().__init__(scenario)
        self.settings = {"margin": checks.number("margin", margin, 0)}

    def _decide(self, seen: Any) -> Array:
        pricer = self._model.pricer(self._demand(seen), seen.theta > 0, self.penalty_weight)
        return descend(pricer, self.settings["margin"])
