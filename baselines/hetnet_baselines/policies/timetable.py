"""One fixed plan for the day."""

from typing import Any

import numpy as np

from hetnet_baselines import provenance
from hetnet_baselines.policies.base import Baseline
from hetnet_baselines.solvers.hindsight import best_schedules
from hetnet_gym.internal import Array, Scenario, checks


class Timetable(Baseline):
    """The best schedule for `safety` times the mean training day. It looks at nothing but the clock."""

    _prices = ("switch_cost", "penalty_weight")

    def __init__(self, scenario: Scenario, safety: float) -> None:
        super().__init__(scenario)
        self.settings, self._days = (
            {"safety": checks.number("safety", safety, 0, 1e3)},
            provenance.days_of(scenario, ["train"]),
        )
        day = scenario.known.mean_day
        demand = self._model.demand_in(day.as_episode(safety), lead=0)
        played = best_schedules(self._model, demand, scenario.switch_cost, self.penalty_weight)[:, 0]
        self._plan = np.ones((day.n_slots, scenario.n_cells), bool)
        self._plan[: len(played)] = played

    def _decide(self, seen: Any) -> Array:
        return self._plan[self._scenario.known.mean_day.slot(seen.hour)]
