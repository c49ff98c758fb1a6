"""The baselines by name, and which of them have a meaning on a scenario."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from hetnet_baselines import provenance, tuning
from hetnet_baselines.policies import simple
from hetnet_baselines.policies.base import Baseline
from hetnet_baselines.policies.hindsight import Hindsight
from hetnet_baselines.progress import Progress, silent
from hetnet_baselines.solvers import exhaustive, hindsight, sectors
from hetnet_baselines.solvers.algorithm1 import nearest_first
from hetnet_baselines.solvers.algorithm2 import by_efficiency
from hetnet_gym.internal import Array, Scenario, checks, optima, scenario_of

SUMMARIES = {
    "always_on": "every cell on",
    "always_off": "every cell asleep",
    "probability": "each cell on with probability 0.7",
    "algorithm1": "the paper's Algorithm 1: nearest cells sleep first",
    "algorithm2": "the paper's Algorithm 2: by power-saving efficiency",
    "exhaustive": f"all 2^M states, up to {exhaustive.MAX_CELLS} cells, or 16 in a city",
    "optimum": "exact for the densities observed; not in a city",
    "threshold": "sleep below a number of users, tuned; not in a city",
    "hysteresis": "best single flips past a margin, tuned",
    "hindsight": "sees the future, and counts switch costs",
    "planner": "forecasts the traffic and plans ahead, tuned",
    "timetable": "one daily plan, tuned; needs a fixed layout",
    "operator_rule": "the load thresholds and timers of 3GPP TS 28.541, tuned; in a city",
}
# Programs loop over these on the paper's ids, so they leave out the two that need a fixed layout or a city.
POLICY_NAMES = tuple(name for name in SUMMARIES if name not in ("timetable", "operator_rule"))


class _Offer(NamedTuple):
    """What one network model has."""

    solvers: dict[str, Callable[[Any, Array, float], Array]]  # from demand, present states and penalty weight
    lacking: dict[str, tuple[str, str]]  # why, and the nearest baseline that it has
    exhaustive_cells: int
    exhaustive_by_default: int


def _from_scratch(solver: Callable[[Any], Array], demand: Any, on: Array, penalty_weight: float) -> Array:
    return solver(demand)


def _all_city_states(demand: Any, on: Array, penalty_weight: float) -> Array:
    return demand.exhausted(penalty_weight)


_OFFERS = {
    "paper": _Offer(
        {
            "algorithm1": partial(_from_scratch, nearest_first),
            "algorithm2": partial(_from_scratch, by_efficiency),
            "exhaustive": partial(_from_scratch, exhaustive.search_each),
            "optimum": partial(_from_scratch, optima),
        },
        {"operator_rule": ("it reads the load counters of a city", "threshold")},
        exhaustive.MAX_CELLS,
        0,  # optimum gives its answers
    ),
    "city": _Offer(
        {
            "algorithm1": sectors.by_distance,
            "algorithm2": sectors.by_efficiency,
            "exhaustive": _all_city_states,
        },
        {
            "optimum": ("its proof needs one macro cell and no interference", "exhaustive"),
            "threshold": ("a sleeping cell counts no users, so it would never wake", "operator_rule"),
        },
        16,
        12,
    ),
}


def _objection(name: str, scenario: Scenario) -> str | None:
    offer, m = _OFFERS[scenario.model.name], scenario.n_cells
    if name == "timetable" and not scenario.fixed_layout:
        return (
            f"timetable needs a fixed layout, and {scenario.env_id} draws one per episode; use planner, or give sites"
        )
    if name == "exhaustive" and m > offer.exhaustive_cells:
        other = "optimum, which is exact and fast" if "optimum" in offer.solvers else "hysteresis, a local search"
        return exhaustive.too_many(m, offer.exhaustive_cells, other)
    if name == "hindsight":
        try:
            hindsight.check_size(scenario.model, scenario.n_slots)
        except ValueError as error:
            return f"hindsight cannot run: {error}"
    if name in offer.lacking:
        why, nearest = offer.lacking[name]
        nearest = "hysteresis" if _objection(nearest, scenario) else nearest
        return f"{name} has no meaning on {scenario.env_id}: {why}; the nearest that has is {nearest}"
    return None


def check_name(name: str, scenario: Scenario) -> None:
    """Refuse a name that is unknown, or that cannot run on this scenario."""
    if objection := _objection(checks.choice("policy", name, SUMMARIES), scenario):
        raise ValueError(objection)


def default_policies(scenario: Scenario) -> list[str]:
    """Those that a comparison plays unless it is told otherwise."""
    slow = scenario.n_cells > _OFFERS[scenario.model.name].exhaustive_by_default
    return [name for name in SUMMARIES if not _objection(name, scenario) and not (name == "exhaustive" and slow)]


def make_policy(name: str, env: Any, *, progress: Progress = silent, **settings: Any) -> Baseline:
    """A baseline for `env`, with SB3's `predict`. `env` may be wrapped or vectorised.

    docs/baselines.md lists the settings. Those left out are tuned on this env's validation episodes.
    """
    policy = _make(name, env, settings, progress)
    policy._asked = name, settings
    return policy


def _make(name: str, env: Any, settings: dict[str, Any], progress: Progress) -> Baseline:
    scenario = scenario_of(env)
    check_name(name, scenario)
    tunable, rule = tuning.RULES.get(name, ((), None))
    allowed = (*tunable, *{"probability": ["seed"], "planner": ["forecaster"]}.get(name, []))
    if extra := [key for key in settings if key not in allowed]:
        raise ValueError(f"{name} has no setting {extra[0]!r}; it takes {', '.join(allowed) or 'none'}")
    if rule:
        chosen = tuning.tuned(name, scenario, settings, progress)
        progress(f"fitting {name}", 0, 1)
        policy = rule(scenario, **chosen)
        if not settings.keys() >= set(tunable) and (days := provenance.days_of(scenario, ["validation"])):
            policy._days = (policy._days or {}) | days
        return policy
    if solver := _OFFERS[scenario.model.name].solvers.get(name):
        return simple.Solved(scenario, solver)
    if name == "probability":
        return simple.Probability(scenario, **settings)
    return Hindsight(scenario, env) if name == "hindsight" else simple.Constant(scenario, on=name == "always_on")


def tune(name: str, env: Any, *, progress: Progress = silent) -> Any:
    """A rule's setting with the least cost on validation episodes, or a dict if it has several."""
    scenario = scenario_of(env)
    check_name(checks.choice("rule", name, tuning.RULES), scenario)
    found = tuning.search(name, scenario, {}, progress)
    return found if len(found) > 1 else next(iter(found.values()))
