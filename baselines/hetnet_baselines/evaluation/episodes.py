"""Which episodes belong to training, to validation and to the test."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hetnet_gym import Episode, checks
from hetnet_gym.scenarios.presets import TRACE_ID
from hetnet_gym.scenarios.scenario import Scenario, make_scenario
from hetnet_gym.scenarios.trace import SPLITS

# Seeds below 10^9 are the user's to train on. `hetnet_agents.train` uses those from 2^32 up.
FIRST_SEED = {"validation": 1_000_000_000, "test": 2_000_000_000}
FIRST_TRAINING_SEED = 2**32
DEFAULT_EPISODES = 100
MAX_EPISODES = 100_000

_EPISODES_AT_ONCE = 100
_VALUES_AT_ONCE = 5_000_000


def scenario_and_split(env_id: str, keywords: dict[str, Any]) -> tuple[Scenario, str]:
    """For keywords whose `split` says what to play. It may be given on any id, and defaults to the test."""
    keywords = {"split": "test"} | keywords
    split = keywords["split"] if env_id.endswith(TRACE_ID) else keywords.pop("split")
    return make_scenario(env_id, keywords), split


@dataclass(frozen=True)
class EpisodeSet:
    """The first `count` episodes of a split: consecutive seeds, or each of a trace's days once."""

    scenario: Scenario
    split: str
    count: int

    @classmethod
    def of(cls, scenario: Scenario, split: str, count: int | None) -> "EpisodeSet":
        """Check a request. A trace gives no more episodes than the split has days."""
        if count is not None:
            count = checks.integer("episodes", count, 1, MAX_EPISODES)
        scenario = scenario.on_split(checks.choice("split", split, SPLITS if scenario.trace else FIRST_SEED))
        if trace := scenario.trace:
            return cls(scenario, trace.split, len(trace.days[:count]))
        return cls(scenario, split, count or DEFAULT_EPISODES)

    @property
    def seeds(self) -> list[int]:
        """The seed of each episode. A trace has none."""
        return [] if self.scenario.trace else [FIRST_SEED[self.split] + k for k in range(self.count)]

    @property
    def days(self) -> list[int]:
        """Each episode's day, counted from 0 at the trace's start. Generated traffic has none."""
        return list(self.scenario.trace.days[: self.count]) if self.scenario.trace else []

    def episode(self, index: int) -> Episode:
        """One of the episodes."""
        if self.scenario.trace:
            return self.scenario.day(index)
        return self.scenario.episode(FIRST_SEED[self.split] + index)

    def batches(self, most: int = _EPISODES_AT_ONCE) -> Iterator[list[Episode]]:
        """The episodes in order, in groups that keep the memory bounded."""
        size = max(1, min(most, _VALUES_AT_ONCE // (self.scenario.n_slots * self.scenario.n_cells)))
        for start in range(0, self.count, size):
            yield [self.episode(index) for index in range(start, min(start + size, self.count))]
