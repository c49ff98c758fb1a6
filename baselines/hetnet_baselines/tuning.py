"""Tuning the rules on validation episodes, for the least cost."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hetnet_baselines.playing.episodes import EpisodeSet
from hetnet_baselines.playing.rollout import play
from hetnet_baselines.policies.base import Baseline
from hetnet_baselines.policies.forecasts import make_forecaster
from hetnet_baselines.policies.operator_rule import LOADS, TIMERS, OperatorRule
from hetnet_baselines.policies.planner import Planner, needs_no_forecast
from hetnet_baselines.policies.simple import Hysteresis, Threshold
from hetnet_baselines.policies.timetable import Timetable
from hetnet_baselines.progress import Progress, silent
from hetnet_gym.internal import Scenario

Settings = dict[str, Any]

RULES: dict[str, tuple[tuple[str, ...], Callable[..., Baseline]]] = {
    "threshold": (("users",), Threshold),
    "hysteresis": (("margin",), Hysteresis),
    "timetable": (("safety",), Timetable),
    "planner": (("width", "adapt", "horizon"), Planner),
    "operator_rule": (LOADS + TIMERS, OperatorRule),
}

# What `hetnet-gym tune ID` finds with no keywords, in the order of `RULES`, kept so that nobody waits for it again.
TUNED: dict[str, dict[str, Any]] = {
    "HetNet/Uniform144-v0": {"threshold": 0.5059, "hysteresis": 0.0},
    "HetNet/NonUniform20-v0": {"threshold": 15.52, "hysteresis": 0.0},
    "HetNet/NonUniform144-v0": {"threshold": 8.586, "hysteresis": 0.0},
    "HetNet/Toggle20-v0": {"threshold": 13.2, "hysteresis": 5.833, "planner": (2.4, 0.5, 4)},
    "HetNet/Daily20-v0": {"threshold": 15.22, "hysteresis": 2.1, "planner": (0.05, 0.5, 4)},
    "HetNet/Daily144-v0": {"threshold": 9.379, "hysteresis": 2.489, "planner": (0.0, 0.5, 8)},
    "HetNet/City12-v0": {"hysteresis": 3.022, "timetable": 1.15, "planner": (0.1, 1.0, 8)}
    | {"operator_rule": (0.2, 0.45, 0.467, 1, 1, 2)},
    "HetNet/City84-v0": {"hysteresis": 3.778, "timetable": 1.16, "planner": (0.1, 1.0, 8)}
    | {"operator_rule": (0.093, 0.278, 0.333, 1, 1, 2)},
}

_COARSE, _FINE = 11, 8
_SAFETIES = (0.7, 0.85, 1.0, 1.1, 1.2, 1.35, 1.5, 2.0, 3.0)
_PLANNER_START = {"width": 0.05, "adapt": 1.0, "horizon": 4}
_PLANNER_GRID = {
    "width": (0.0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 2.4, 3.2, 4.8),
    "adapt": (0.5, 1.0, 1.5, 2.5),
    "horizon": (2, 4, 8),
}
_RULE_STARTS = ((0.05, 0.1, 0.2), (0.1, 0.25, 0.4), (0.2, 0.45, 0.7), (0.4, 0.6, 0.9))
_EFFORT = 100 * 96 * 144  # of the validation slots; larger networks get fewer episodes


def tuned(name: str, scenario: Scenario, given: Settings, progress: Progress = silent) -> Settings:
    """The settings that were not given: from the table where it has them, and otherwise by `search`."""
    names = RULES[name][0]
    if given.keys() >= set(names):
        return given
    stored = TUNED.get(scenario.env_id, {}).get(name)
    if stored is None or scenario.keywords or given.get("forecaster", "regression") != "regression":
        return search(name, scenario, given, progress)
    return dict(zip(names, np.atleast_1d(stored).tolist(), strict=True)) | given


def search(name: str, scenario: Scenario, given: Settings, progress: Progress = silent) -> Settings:
    """All of a rule's settings, with those given held fixed."""
    effort = scenario.n_slots * scenario.model.effort * max(1, scenario.n_cells / 144) * (2 if name == "planner" else 1)
    episodes = EpisodeSet.of(scenario, "validation", int(np.clip(_EFFORT // effort, 3, 100)))
    trials = _Trials(name, episodes, given, progress)
    if name == "planner":
        _search_planner(trials)
    elif name == "operator_rule":
        _search_operator_rule(trials)
    else:
        _search_line(trials, _coarse_grid(name, episodes), _FINE // 2 if name == "timetable" else _FINE)
    progress(f"tuning {name}", 1, 1)
    return trials.best() | given


class _Trials:
    """Plays each point once."""

    def __init__(self, name: str, episodes: EpisodeSet, given: Settings, progress: Progress) -> None:
        self._name, self.progress, self.episodes, self.given = name, progress, episodes, dict(given)
        self.names, self._rule = RULES[name]
        self.costs: dict[tuple[float, ...], float] = {}
        self.expected = 1

    def cost(self, point: Settings) -> float:
        settings = {key: float(f"{value:.4g}") for key, value in point.items()} | self.given
        key = tuple(settings[name] for name in self.names)
        if key not in self.costs:
            self.progress(f"tuning {self._name}", len(self.costs), max(self.expected, len(self.costs) + 1))
            self.costs[key] = float(play(self.episodes, self._rule(self.episodes.scenario, **settings)).cost.mean())
        return self.costs[key]

    def best(self) -> Settings:
        """Of equal costs, the least value of one setting, or the first point tried of several."""
        keys = sorted(self.costs) if len(self.names) == 1 else self.costs
        values = min(keys, key=self.costs.__getitem__)
        return {name: int(v) if name in (*TIMERS, "horizon") else v for name, v in zip(self.names, values, strict=True)}


def _search_line(trials: _Trials, grid: Sequence[float], fine: int) -> None:
    """A coarse grid over the whole useful range, then a fine one around the best point."""
    (name,), trials.expected = trials.names, len(grid) + fine
    for value in grid:
        trials.cost({name: value})
    tried = sorted(value for (value,) in trials.costs)
    at = tried.index(trials.best()[name])
    for value in np.linspace(tried[max(at - 1, 0)], tried[min(at + 1, len(tried) - 1)], fine + 2)[1:-1]:
        trials.cost({name: value})


def _coarse_grid(name: str, episodes: EpisodeSet) -> Any:
    scenario = episodes.scenario
    if name == "timetable":
        return _SAFETIES
    if name == "hysteresis":  # sleep saves about Δp at most, so from that margin on no cell sleeps
        return np.linspace(0, scenario.model.sleep_saving, _COARSE)
    density = episodes.frames(next(episodes.batches())).cells[scenario.clock.lead :].astype(np.float64)
    grid = np.quantile(density * scenario.model.params.cell_area, np.linspace(0, 1, _COARSE))
    grid[0], grid[-1] = 0, 1.01 * grid[-1]  # always on, and always off
    return grid


def _search_planner(trials: _Trials) -> None:
    """One setting after another, each outward from the best point for as long as that gains, until none moves."""
    scenario, trials.expected = trials.episodes.scenario, 13
    if needs_no_forecast(scenario):
        trials.costs[tuple((_PLANNER_START | trials.given)[name] for name in trials.names)] = 0.0
        return
    trials.progress("fitting planner", 0, 1)
    longest = max(trials.given.get("horizon", 0), *_PLANNER_GRID["horizon"])
    trials.given["forecaster"] = make_forecaster(trials.given.get("forecaster", "regression"), scenario, int(longest))
    trials.cost(_PLANNER_START)
    trials.cost(_PLANNER_START | {"width": 1.6})  # where traffic is hard to foresee, all small widths cost the same
    start = None
    while start != trials.best():
        start = trials.best()
        for name, way in ((name, way) for name in _PLANNER_GRID if name not in trials.given for way in (1, -1)):
            best, grid = trials.best(), _PLANNER_GRID[name]
            for value in grid[grid.index(best[name]) :: way][1:]:
                if trials.cost(best | {name: value}) > min(trials.costs.values()):
                    break


def _search_operator_rule(trials: _Trials) -> None:
    """A pattern search from the best of a few starts: each threshold alone, the sector's two together, and
    each timer, in ever smaller steps."""
    trials.expected = 120
    for loads in _RULE_STARTS:
        trials.cost(dict(zip(LOADS, loads, strict=True)) | dict.fromkeys(TIMERS, 1))
    for factor in (1.5, 1.2, 1.07):
        best = None
        while best != trials.best():
            best = trials.best()
            for names, way in ((names, way) for names in (*zip(LOADS), LOADS[1:], *zip(TIMERS)) for way in (1, -1)):
                now = trials.best()
                trials.cost(now | {name: _moved(name, now[name], factor, way) for name in names})


def _moved(name: str, value: float, factor: float, way: int) -> float:
    return max(value + way, 1) if name in TIMERS else min(round(value * factor**way, 3), 1.0)
