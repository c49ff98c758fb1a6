"""Tuning the two rules on validation episodes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hetnet_baselines import policies
from hetnet_baselines.evaluation.episodes import EpisodeSet
from hetnet_baselines.evaluation.rollout import play
from hetnet_baselines.progress import Progress, silent
from hetnet_gym import checks
from hetnet_gym.envs.face import scenario_of
from hetnet_gym.scenarios.scenario import Scenario

RULES: dict[str, tuple[str, Callable[[Scenario, float], policies.Baseline]]] = {
    "threshold": ("users", policies.Threshold),
    "hysteresis": ("margin", policies.Hysteresis),
}

# What `hetnet-gym tune ID` finds with no keywords, kept so that nobody waits for it again.
TUNED: dict[str, dict[str, float]] = {
    "HetNet/Uniform144-v0": {"threshold": 0.5059, "hysteresis": 0.0},
    "HetNet/NonUniform20-v0": {"threshold": 15.52, "hysteresis": 0.0},
    "HetNet/NonUniform144-v0": {"threshold": 8.586, "hysteresis": 0.0},
    "HetNet/Toggle20-v0": {"threshold": 13.2, "hysteresis": 5.833},
    "HetNet/Daily20-v0": {"threshold": 15.22, "hysteresis": 2.1},
    "HetNet/Daily144-v0": {"threshold": 9.379, "hysteresis": 2.489},
}

_COARSE, _FINE = 11, 8
_CELL_SLOTS = 100 * 96 * 144  # of validation traffic; larger networks get fewer episodes


def tuned(name: str, scenario: Scenario, progress: Progress = silent) -> float:
    """The rule's setting for this scenario, from the table where it has one."""
    if not scenario.keywords and scenario.env_id in TUNED:
        return TUNED[scenario.env_id][name]
    return tune(name, scenario, progress=progress)


def tune(name: str, env: Any, *, progress: Progress = silent) -> float:
    """The `users` of "threshold" or the `margin` of "hysteresis" with the least validation cost.

    It searches a coarse grid over the whole useful range, then a fine one around the best point.
    """
    _, rule = RULES[checks.choice("rule", name, RULES)]
    scenario = scenario_of(env)
    count = int(np.clip(_CELL_SLOTS // (scenario.n_slots * scenario.n_cells * max(1, scenario.n_cells / 144)), 3, 100))
    episodes = EpisodeSet.of(scenario, "validation", count)
    costs: dict[float, float] = {}

    def best_of(values: Any) -> float:
        for value in (float(f"{value:.4g}") for value in values):
            if value not in costs:
                costs[value] = float(play(episodes, rule(scenario, value)).cost.mean())
            progress(f"tuning {name}", len(costs), _COARSE + _FINE)
        return min(costs, key=lambda value: (costs[value], value))

    best = best_of(_coarse_grid(name, episodes))
    grid = sorted(costs)
    at = grid.index(best)
    best = best_of(np.linspace(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)], _FINE + 2)[1:-1])
    progress(f"tuning {name}", _COARSE + _FINE, _COARSE + _FINE)
    return best


def _coarse_grid(name: str, episodes: EpisodeSet) -> Any:
    scenario = episodes.scenario
    if name == "hysteresis":  # sleep saves at most Δp, so from that margin on no cell ever sleeps
        return np.linspace(0, scenario.params.sleep_saving, _COARSE)
    users = np.concatenate([episode.density.ravel() for episode in next(episodes.batches())])
    grid = np.quantile(users * scenario.params.cell_area, np.linspace(0, 1, _COARSE))
    grid[0], grid[-1] = 0, 1.01 * grid[-1]  # always on, and always off
    return grid
