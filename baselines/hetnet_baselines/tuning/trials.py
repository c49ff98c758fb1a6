"""The settings that a search has tried, with their costs."""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from hetnet_baselines.playing.episodes import EpisodeSet
from hetnet_baselines.playing.rollout import play
from hetnet_baselines.policies.base import Baseline
from hetnet_baselines.progress import Progress
from hetnet_gym.internal import Scenario

Settings: TypeAlias = dict[str, float]
# A rule's class, or whatever else makes one from a `Knowledge` and its settings.
Rule: TypeAlias = Callable[..., Baseline]

_EFFORT = 100 * 96 * 144  # of the validation slots; larger networks get fewer episodes
_CITIES_PER_SETTING = 2


def validation_episodes(scenario: Scenario, slowness: int, n_settings: int) -> EpisodeSet:
    """Those that a rule is tuned on. One that is this many times as slow as the others gets fewer."""
    effort = scenario.n_slots * scenario.model.effort * max(1, scenario.n_cells / 144) * slowness
    fewest = 3
    if scenario.draws_maps:  # or the settings would fit a few cities' maps
        fewest = max(fewest, _CITIES_PER_SETTING * n_settings // slowness)
    return EpisodeSet.of(scenario, "validation", int(np.clip(_EFFORT // effort, fewest, 100)))


class Trials:
    """Plays each point once."""

    def __init__(
        self,
        name: str,
        rule: Rule,
        kinds: Mapping[str, type],
        given: Mapping[str, object],
        episodes: EpisodeSet,
        progress: Progress,
    ) -> None:
        self.kinds = kinds  # int or float, by setting
        self.given = dict(given)  # held fixed
        self.episodes = episodes
        self.progress = progress
        self.expected = 1  # about how many points the search will try
        self._name = name
        self._rule = rule
        self._costs: dict[tuple, float] = {}

    def cost(self, point: Mapping[str, float]) -> float:
        """The mean cost in watts, with each value rounded to four digits."""
        settings = {name: float(f"{value:.4g}") for name, value in point.items()} | self.given
        key = tuple(settings[name] for name in self.kinds)
        if key not in self._costs:
            done = len(self._costs)
            self.progress(f"tuning {self._name}", done, max(self.expected, done + 1))
            policy = self._rule(self.episodes.scenario.known, **settings)
            self._costs[key] = float(play(self.episodes, policy).cost.mean())
        return self._costs[key]

    def settle_on(self, point: Mapping[str, float]) -> None:
        """Take this point unplayed, where all are known to cost the same."""
        settings = {**point, **self.given}
        self._costs[tuple(settings[name] for name in self.kinds)] = 0.0

    def tried(self) -> list[Settings]:
        """Every point so far."""
        return [self._point(key) for key in self._costs]

    def least_cost(self) -> float:
        """That of `best`."""
        return min(self._costs.values())

    def best(self) -> Settings:
        """Of equal costs, the least value of one setting, or the first point tried of several."""
        keys = sorted(self._costs) if len(self.kinds) == 1 else list(self._costs)
        return self._point(min(keys, key=self._costs.__getitem__))

    def _point(self, key: tuple) -> Settings:
        return {name: kind(value) for (name, kind), value in zip(self.kinds.items(), key, strict=True)}
