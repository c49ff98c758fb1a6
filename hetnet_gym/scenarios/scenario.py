"""An id and its keywords, checked and frozen."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hetnet_gym import checks, limits, seeds
from hetnet_gym.arrays import Floats
from hetnet_gym.protocol import Clock, Frames, NetworkModel
from hetnet_gym.scenarios.mean_day import MeanDay
from hetnet_gym.scenarios.presets import PRESETS
from hetnet_gym.scenarios.trace import TraceTraffic

_HISTORY_VALUES, _HISTORY_EPISODES = 1_000_000, (5, 300)
_SAMPLE_EPISODES = 5
_MOST_HISTORY_VALUES = 20_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class World:
    """A network with its traffic: what a model's builder makes of the keywords."""

    model: NetworkModel
    cell_ids: tuple[str, ...]
    slot_minutes: float
    traffic: Any  # has `n_slots`, and `draw(rngs)` gives Frames
    layout: Any = None  # its `draw(rngs)` gives the positions, where they are part of an episode
    fixed_layout: bool = True
    seeded_layout: bool = False  # `layout_seed` gives another network of the same kind
    warnings: tuple[str, ...] = ()  # from reading the user's files


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario(World):
    """All that an environment needs. It holds a trace's data, so it can travel to another machine."""

    env_id: str
    given: dict[str, Any]  # the keywords that the user gave
    keywords: dict[str, Any]  # the same as JSON
    layout_digest: str  # of the user's map and site lists, if any
    penalty_weight: float
    switch_cost: float
    observation_lag: int
    action_mode: str

    def __deepcopy__(self, memo: Any) -> "Scenario":
        return self

    @property
    def params(self) -> Any:
        """The model's constants."""
        return self.model.params

    @property
    def n_cells(self) -> int:
        """M."""
        return len(self.cell_ids)

    @property
    def n_slots(self) -> int:
        """T."""
        return self.traffic.n_slots

    @property
    def steps_per_slot(self) -> int:
        """M in toggle mode, otherwise 1."""
        return self.n_cells if self.action_mode == "toggle" else 1

    @property
    def n_steps(self) -> int:
        """The length of an episode."""
        return self.n_slots * self.steps_per_slot

    @cached_property
    def clock(self) -> Clock:
        """The slots and steps of an episode."""
        return Clock(self.n_slots, self.slot_minutes, self.observation_lag, self.steps_per_slot)

    @property
    def keyword_names(self) -> tuple[str, ...]:
        """Every keyword that this id takes."""
        return tuple(PRESETS[self.env_id].defaults)

    @property
    def trace(self) -> TraceTraffic | None:
        """The traffic, if it comes from a user's file."""
        return self.traffic if isinstance(self.traffic, TraceTraffic) else None

    @cached_property
    def digest(self) -> str:
        """Of all that it is made from: the keywords, and the content of the files and the generator that they name."""
        digest = hashlib.sha256(json.dumps([self.env_id, self.keywords, self.layout_digest], sort_keys=True).encode())
        if self.trace:
            digest.update(self.trace.digest.encode() + repr(self.cell_ids).encode())
        if "generator" in self.given:
            sample = self.draw([seeds.generator(seed) for seed in range(_SAMPLE_EPISODES)])
            digest.update(repr(self.params).encode() + sample.digest())
        return digest.hexdigest()

    def on_split(self, split: str) -> "Scenario":
        """The same scenario on other days of its trace. Generated traffic has no days to split."""
        if not self.trace or self.trace.split in (split, "all"):  # with "all" nothing is held out
            return self
        given, keywords = self.given | {"split": split}, self.keywords | {"split": split}
        return replace(self, traffic=replace(self.trace, split=split), given=given, keywords=keywords)

    def draw(self, rngs: Sequence[np.random.Generator]) -> Frames:
        """One episode per generator."""
        if self.layout is None:
            return self.traffic.draw(rngs)
        positions = self.layout.draw(rngs)
        return self.traffic.draw(rngs)._replace(positions=positions)

    def days(self, indices: Sequence[int]) -> Frames:
        """These days of a trace's split."""
        assert self.trace
        return self.trace.frames(indices)._replace(positions=self.layout and self.layout.draw(indices))

    def episode(self, seed: int) -> Any:
        """The episode that `reset(seed=seed)` starts."""
        return self.model.episode(self.draw([seeds.generator(seed)]), 0, self.clock.lead)

    def frames_of(self, episode: Any) -> Frames:
        """A user's episode as a batch of one, if it fits."""
        if not isinstance(episode, self.model.episode_type):
            raise ValueError(
                f"the episode is {checks.show(episode)}; give a hetnet_gym.{self.model.episode_type.__name__}, "
                "such as env.unwrapped.episode"
            )
        self.model.check_episode(episode)
        checks.same_as_env("n_slots", episode.n_slots, self.n_slots)
        return self.model.frames(episode, self.clock.lead)

    def history(self) -> Frames:
        """What a rule may learn from: a trace's training days, or the episodes of the first few seeds."""
        training = self.on_split("train")
        if training.trace:
            return training.days(range(len(training.trace.days)))
        wanted = _HISTORY_VALUES // (self.n_slots * self.n_cells)
        room = _MOST_HISTORY_VALUES // (self.n_slots * self.model.n_sources)  # it binds where most cells are macro
        count = int(np.clip(min(wanted, room), *_HISTORY_EPISODES))
        limits.check_size(count, self.n_slots, self.model.n_sources)
        return self.draw([seeds.generator(seed) for seed in range(count)])

    @cached_property
    def mean_day(self) -> MeanDay:
        """The mean traffic of `history` at each time of day."""
        return MeanDay(self.history(), self.clock)

    def expected(self, seen: Any) -> Floats:
        """The mean day's traffic in the slot that an observation tells of."""
        return self.mean_day.at(seen.hour - self.observation_lag * self.slot_minutes / 60)
