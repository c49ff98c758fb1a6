"""The baselines by name."""

from collections.abc import Callable
from typing import Any

from hetnet_baselines import policies, tuning
from hetnet_baselines.progress import Progress, silent
from hetnet_baselines.solvers import exhaustive
from hetnet_baselines.solvers.algorithm1 import algorithm1
from hetnet_baselines.solvers.algorithm2 import algorithm2
from hetnet_baselines.solvers.optimum import optimum
from hetnet_gym import checks
from hetnet_gym.envs.face import scenario_of
from hetnet_gym.scenarios.scenario import Scenario

SUMMARIES = {
    "always_on": "every cell on",
    "always_off": "every cell asleep",
    "probability": "each cell on with probability 0.7",
    "algorithm1": "the paper's Algorithm 1: nearest cells sleep first",
    "algorithm2": "the paper's Algorithm 2: by power-saving efficiency",
    "exhaustive": f"all 2^M states, up to {exhaustive.MAX_CELLS} cells",
    "optimum": "exact for the densities observed",
    "threshold": "sleep below a number of users, tuned",
    "hysteresis": "best single flips past a margin, tuned",
    "hindsight": "sees the future, and counts switch costs",
}
POLICY_NAMES = tuple(SUMMARIES)
DEFAULT_POLICIES = tuple(name for name in POLICY_NAMES if name != "exhaustive")  # optimum gives its answers
SOLVERS: dict[str, Callable[..., Any]] = {
    "algorithm1": algorithm1,
    "algorithm2": algorithm2,
    "exhaustive": exhaustive.exhaustive,
    "optimum": optimum,
}


def check_name(name: str, scenario: Scenario) -> None:
    """Refuse a name that is unknown, or that cannot run on this scenario."""
    if checks.choice("policy", name, POLICY_NAMES) == "exhaustive":
        exhaustive.check_size(scenario.n_cells)


def make_policy(name: str, env: Any, *, progress: Progress = silent, **settings: float) -> policies.Baseline:
    """A baseline for `env`, with SB3's `predict`. `env` may be wrapped or vectorised.

    `probability` takes a `seed`, `threshold` takes `users` and `hysteresis` takes a `margin` in
    watts. The last two default to the values tuned on this env's validation episodes.
    """
    scenario = scenario_of(env)
    check_name(name, scenario)
    allowed = {"probability": "seed"} | {rule: setting for rule, (setting, _) in tuning.RULES.items()}
    if extra := [key for key in settings if key != allowed.get(name)]:
        raise ValueError(f"{name} has no setting {extra[0]!r}; it takes {allowed.get(name, 'none')}")
    if name in SOLVERS:
        return policies.Solved(scenario, SOLVERS[name])
    if name in tuning.RULES:
        setting, rule = tuning.RULES[name]
        return rule(scenario, settings[setting] if settings else tuning.tuned(name, scenario, progress))
    if name == "probability":
        return policies.Probability(scenario, checks.integer("seed", settings.get("seed", 0), 0, 2**63))
    if name == "hindsight":
        return policies.Hindsight(scenario, env)
    return policies.Constant(scenario, on=name == "always_on")
