"""Model-predictive control, from the observations and the training episodes alone."""

from typing import Any

import numpy as np

from hetnet_baselines import provenance
from hetnet_baselines.policies.base import Memory, RememberingBaseline
from hetnet_baselines.policies.forecasts import make_forecaster
from hetnet_baselines.solvers.hindsight import head_starts
from hetnet_baselines.solvers.schedules import Schedules
from hetnet_gym.internal import Array, Floats, Scenario, checks

MAX_HORIZON = 96
_SWEEPS = 3  # a slot; the plan goes on improving in the slots after
_ERROR_RATE = 0.2  # of the smoothing of the squared errors
_WORST_ERROR, _LEAST_WIDTH = 5.0, 1e-9


def needs_no_forecast(scenario: Scenario) -> bool:
    """Whether the best state of the observed slot is the best action."""
    known = scenario.observation_lag == 0 and scenario.action_mode != "toggle"
    return known and scenario.switch_cost == 0 and scenario.model.best_is_cheapest(scenario.penalty_weight)


class Planner(RememberingBaseline):
    """Each slot it forecasts `horizon` slots, improves the last plan for them, and plays the plan's first state.

    It minimises the expected cost under a normal error in the logarithm of the macro cells' need. The error's
    variance is `width`², plus `adapt`² times the recent mean squared error.
    """

    _prices = provenance.PRICES

    def __init__(
        self, scenario: Scenario, width: float, adapt: float, horizon: int, forecaster: Any = "regression"
    ) -> None:
        super().__init__(scenario)
        self.settings = {
            "width": checks.number("width", width, 0, 10),
            "adapt": checks.number("adapt", adapt, 0, 100),
            "horizon": checks.integer("horizon", horizon, 1, MAX_HORIZON),
        }
        # With free switching, a slot's state has no bearing on the next, unless it takes steps to leave it.
        least = 2 if self._mode == "toggle" else 1
        self._horizon = min(max(int(horizon) if scenario.switch_cost else 1, least), scenario.n_slots)
        self._forecaster = make_forecaster(forecaster, scenario, self._horizon)
        self._days = provenance.days_of(scenario, ["train"])

    def _fresh(self, n: int) -> Memory:
        m, s = self._model.n_cells, self._scenario.known.mean_day.traffic.shape[1]
        foreseen = np.zeros((n, self._scenario.clock.lead, s))
        past, plan = np.zeros((n, self._forecaster.size, s)), np.ones((n, self._horizon, m), bool)
        return past, plan, foreseen, np.zeros(n), np.zeros(n, int)

    def _advance(self, seen: Any, slot: int, memory: Memory) -> tuple[Array, Memory]:
        model, scenario, on = self._model, self._scenario, seen.theta > 0
        past, plan, foreseen, error, early = memory
        lag, horizon = scenario.observation_lag, min(self._horizon, scenario.n_slots - slot)
        lead = scenario.clock.lead
        forecast_before = slot >= lead  # then `foreseen` starts with its forecast of the slot now observed
        traffic = (
            model.observed_traffic(seen, lambda: foreseen[:, 0]) if forecast_before else scenario.known.traffic(seen)
        )
        if needs_no_forecast(scenario):
            return model.best(model.demand(traffic, seen), self.penalty_weight), memory
        if forecast_before:
            error = error + max(_ERROR_RATE, 1 / (slot - lead + 1)) * (
                self._miss(seen, foreseen[:, 0], traffic) - error
            )
        past = self._forecaster.update(past, traffic, slot, seen.hour)
        ahead = self._forecaster.forecast(past, slot, seen.hour, horizon)
        width = np.tile(np.sqrt(self.settings["width"] ** 2 + self.settings["adapt"] ** 2 * error), (horizon, 1))
        if lag == 0:
            ahead[0], width[0] = traffic, 0

        start = plan[:, np.minimum(np.arange(horizon) + 1, self._horizon - 1)].swapaxes(0, 1)
        demand, width = model.demand(ahead, seen), np.maximum(width, _LEAST_WIDTH)
        pricer = model.pricer(demand, start, self.penalty_weight, width)
        plans, rows = Schedules(pricer, on, scenario.switch_cost), np.arange(len(on))
        for _ in range(_SWEEPS):
            rows = plans.sweep_promising(rows) if len(rows) else rows
        if len(rows := plans.exchange(np.arange(len(on)))):
            plans.sweep_promising(rows)
        plan[:, :horizon] = plans.on.swapaxes(0, 1)
        if self._mode == "toggle":
            early = head_starts(model, demand.select(slice(2)), plans.on[:2], self.penalty_weight, width[:2])[0]
        foreseen = np.concatenate([foreseen[:, 1:], ahead[min(lead - lag, horizon - 1), :, None]], axis=1)
        return plan[:, 0], (past, plan, foreseen, error, early)

    def _aim(self, target: Array, within: Array, memory: Memory) -> Array:
        _, plan, *_, early = memory
        leaving = within + early >= self._scenario.clock.steps_per_slot
        return np.where(leaving[:, None], plan[:, 1], target) if leaving.any() else target

    def _miss(self, seen: Any, foreseen: Floats, traffic: Floats) -> Floats:
        """(N,): the squared error of the strain, in the state that was played."""
        thought, was = self._model.demand(np.stack([foreseen, traffic]), seen).strain(seen.theta > 0)
        return np.mean(np.minimum((was - thought) ** 2, _WORST_ERROR**2), axis=-1)
