"""Ways to search a rule's settings. Each plays points through `Trials`, which knows the best."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import cast

import numpy as np

from hetnet_baselines.playing.episodes import EpisodeSet
from hetnet_baselines.policies.forecasters import ForecasterChoice, make_forecaster
from hetnet_baselines.policies.planner import needs_no_forecast
from hetnet_baselines.tuning.trials import Settings, Trials

_COARSE = 11
_UP_AND_DOWN = (1, -1)


@dataclass(frozen=True)
class Line:
    """For one setting: a coarse grid over its whole useful range, then `fine` values around the best."""

    grid: Iterable[float] | Callable[[EpisodeSet], Iterable[float]]
    fine: int = 8

    def __call__(self, trials: Trials) -> None:
        (name,) = trials.kinds
        grid = list(self.grid(trials.episodes) if callable(self.grid) else self.grid)
        trials.expected = len(grid) + self.fine
        trials.try_all({name: value} for value in grid)
        tried = sorted(point[name] for point in trials.tried())
        place = tried.index(trials.best()[name])
        below = tried[max(place - 1, 0)]
        above = tried[min(place + 1, len(tried) - 1)]
        trials.try_all({name: trials.kinds[name](value)} for value in np.linspace(below, above, self.fine + 2)[1:-1])


def margins(episodes: EpisodeSet) -> Iterable[float]:
    """Sleep saves about Δp at most, so from that margin on no cell sleeps."""
    return np.linspace(0, episodes.scenario.model.sleep_saving, _COARSE)


def user_counts(episodes: EpisodeSet) -> Iterable[float]:
    """Quantiles of a cell's users, from always on to always off."""
    scenario = episodes.scenario
    frames = episodes.frames(next(episodes.batches()))
    density = frames.cells[scenario.clock.lead :].astype(np.float64)
    grid = np.quantile(density * scenario.model.params.cell_area, np.linspace(0, 1, _COARSE))
    grid[0] = 0
    grid[-1] *= 1.01
    return grid


@dataclass(frozen=True)
class AlongGrids:
    """From the best start, one setting after another moves along its grid for as long as that gains."""

    starts: Sequence[Settings]  # each value lies on its grid
    grids: Mapping[str, Sequence[float]]

    def __call__(self, trials: Trials) -> None:
        trials.expected = 4 * len(self.grids) + 1
        trials.try_all(self.starts)
        free = [name for name in self.grids if name not in trials.given]
        moves = list(product(free, _UP_AND_DOWN))
        before = None
        while before != trials.best():
            before = trials.best()
            for place, move in enumerate(moves):
                best = trials.best()
                if_it_fails = [point for later in moves[place + 1 :] for point in self._onward(best, *later)[:1]]
                for point in self._onward(best, *move):
                    if trials.cost(point, if_it_fails) > trials.least_cost():
                        break

    def _onward(self, start: Settings, name: str, way: int) -> list[Settings]:
        grid = self.grids[name]
        return [start | {name: value} for value in grid[grid.index(start[name]) :: way][1:]]


class PlannerSearch(AlongGrids):
    """Fits the forecaster once for all points."""

    def __call__(self, trials: Trials) -> None:
        known = trials.episodes.scenario.known
        if needs_no_forecast(known):
            trials.settle_on(self.starts[0])
            return
        trials.progress("fitting planner", 0, 1)
        longest = max(cast(float, trials.given.get("horizon", 0)), *self.grids["horizon"])
        choice = cast(ForecasterChoice, trials.given.get("forecaster", "regression"))
        trials.given["forecaster"] = make_forecaster(choice, known, int(longest))
        super().__call__(trials)


@dataclass(frozen=True)
class Pattern:
    """From the best start, each group of settings moves up and down in ever smaller steps.

    A whole number moves by 1 and stays above 0. Any other is a share, and moves by a factor.
    """

    starts: Sequence[Settings]
    groups: Sequence[Sequence[str]]
    factors: Sequence[float] = (1.5, 1.2, 1.07)

    def __call__(self, trials: Trials) -> None:
        trials.expected = 17 * len(self.groups)
        trials.try_all(self.starts)
        moves = list(product(self.groups, _UP_AND_DOWN))
        for factor in self.factors:
            before = None
            while before != trials.best():
                before = trials.best()
                for place in range(len(moves)):
                    best = trials.best()
                    point, *if_it_fails = (
                        best | {name: _moved(best[name], factor, way) for name in group} for group, way in moves[place:]
                    )
                    trials.cost(point, if_it_fails)


def _moved(value: float, factor: float, way: int) -> float:
    if isinstance(value, int):
        return max(value + way, 1)
    return min(round(value * factor**way, 3), 1.0)
