"""The yardstick that sees the future."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet_baselines.policies.base import Baseline
from hetnet_baselines.solvers import hindsight
from hetnet_gym.internal import ALL, Array, Frames, Scenario, cores_of


class Hindsight(Baseline):
    """Looks into its environment for the whole episode. It is a yardstick, not a policy to deploy.

    `best` gives each slot's best state, for a caller that has them already and vouches for the observations.
    """

    sees_future = True

    def __init__(self, scenario: Scenario, env: Any, best: Callable[[Frames], Array] | None = None) -> None:
        super().__init__(scenario)
        proven = scenario.model.best_is_proven and scenario.model.best_is_cheapest(scenario.penalty_weight)
        free = scenario.switch_cost == 0 and proven
        exact = self._mode != "toggle" and (free or hindsight.is_exact(scenario.model))
        self.note = "sees the future" + ("" if exact else "; not proven optimal")
        self._env, self._best = env, best
        self._plans: dict[tuple[int, int, int], tuple[Array, Array]] = {}

    def _act(self, batch: Array, state: Any, episode_start: Any, deterministic: bool) -> tuple[Array, Any]:
        cores = cores_of(self._env)
        for core in cores:
            core.require_started(ALL)
        if not self._best and not np.array_equal(batch, np.concatenate([core.observe(ALL)[0] for core in cores])):
            raise ValueError(
                "hindsight got an observation that is not the present one of its env; "
                "make the policy with the very env that it acts in"
            )
        rows = {(k, row, int(core.resets[row])): core for k, core in enumerate(cores) for row in range(core.n_envs)}
        self._plans = {key: plan for key, plan in self._plans.items() if key in rows}
        if new := [key for key in rows if key not in self._plans]:
            plans, early = self._plan(Frames.join([rows[key].frames(key[1]) for key in new]))
            self._plans |= {key: (plans[:, k], early[:, k]) for k, key in enumerate(new)}
        scenario, targets = self._scenario, []
        for key, core in rows.items():
            states, early = self._plans[key]
            step = min(core.steps[key[1]], scenario.n_steps - 1)
            targets.append(
                states[(step + early[step // scenario.clock.steps_per_slot]) // scenario.clock.steps_per_slot]
            )
        return self._reach(self._model.decode(batch), np.array(targets)), None

    def _plan(self, frames: Frames) -> tuple[Array, Array]:
        model, scenario, best = self._model, self._scenario, self._best
        demand = model.demand_in(frames, scenario.clock.lead)
        known = (lambda: best(frames)) if best else None
        plans = hindsight.best_schedules(model, demand, scenario.switch_cost, self.penalty_weight, known)
        if self._mode != "toggle":
            return plans, np.zeros(plans.shape[:2], int)
        return plans, hindsight.head_starts(model, demand, plans, self.penalty_weight)
