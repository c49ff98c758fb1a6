"""One fixed plan for the day."""

import numpy as np

from hetnet_baselines.policies.base import MemorylessBaseline
from hetnet_baselines.solvers.hindsight import best_schedules
from hetnet_gym.internal import Array, Knowledge, Seen, checks


class Timetable(MemorylessBaseline[Seen]):
    """The best schedule for `safety` times the mean training day. It looks at nothing but the clock."""

    def __init__(self, known: Knowledge, safety: float) -> None:
        super().__init__(known)
        self.settings = {"safety": checks.number("safety", safety, 0, 1e3)}
        day = known.mean_day
        demand = known.model.demand_in(day.as_episode(safety), lead=0)
        schedule = best_schedules(known.model, demand, known.switch_cost, known.penalty_weight)[:, 0]
        self._plan = np.ones((day.n_slots, known.n_cells), bool)
        self._plan[: len(schedule)] = schedule

    def _decide(self, seen: Seen) -> Array:
        return self._plan[self._known.mean_day.slot(seen.hour)]
