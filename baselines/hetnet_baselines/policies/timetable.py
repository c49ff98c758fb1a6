"""One fixed plan for the day."""

from typing import Any

import numpy as np

from hetnet_baselines import provenance
from hetnet_baselines.policies.base import Baseline
from hetnet_baselines.solvers.hindsight import best_schedules
from hetnet_gym.internal import Array, Frames, Scenario, checks


class Timetable(Baseline):
    """The best schedule for `safety` times the mean training day. It looks at nothing but the clock."""

    _prices = ("switch_cost", "penalty_weight")

    def __init__(self, scenario: Scenario, safety: float) -> None:
        super().__init__(scenario)
        self.settings, self._days = (
            {"safety": checks.number("safety", safety, 0, 1e3)},
            provenance.days_of(scenario, ["train"]),
        )
        day, sample, m = scenario.mean_day, scenario.mean_day.sample, scenario.n_cells
        traffic = safety * day.traffic[: day.n_played, None]
        macro = traffic[..., m:].reshape(len(traffic), *sample.macro.shape[1:])
        demand = self._model.true_demand(Frames(traffic[..., :m], macro, sample.start_hour, sample.positions), 0)
        self._plan = np.ones((day.n_slots, m), bool)
        self._plan[: len(traffic)] = best_schedules(self._model, demand, scenario.switch_cost, self.penalty_weight)[
            :, 0
        ]

    def _decide(self, seen: Any) -> Array:
        return self._plan[self._scenario.mean_day.slot(seen.hour)]
