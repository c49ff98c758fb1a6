"""The figures of a comparison."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hetnet_baselines.scores.statistics import Estimate, estimate
from hetnet_gym.internal import Floats, checks


@dataclass(frozen=True, kw_only=True)
class Result:
    """One policy's figures.

    Attributes:
        score: The share of the possible saving, or None where nothing can be saved.
        score_interval: Its 95% interval, or None where the episodes are too few.
        gain: The score less that of the report's `against`.
        gain_interval: Its paired 95% interval.
        cost: Minus the mean reward per step, in watts.
        p_het: The mean watts that the network draws.
        energy_kwh: The mean energy of an episode.
        violation_rate: The share of the steps with a cell beyond P_max.
        blocked_share: The mean share turned away of the macro station's users, or of all users in a city.
        switches: The cells switched per slot.
        seconds_per_decision: The time in the policy, per network and step.
        sees_future: Whether it read the episode ahead.
        note: What the table says of it.
        settings: A rule's settings.
        episode_costs: `cost` for each episode.
        power: `p_het` for each slot, averaged over the episodes.
        asleep: For each cell, a character per slot of the first episode: "1" asleep, "0" on.
        episode_power: `p_het` for each episode.
        slot_costs: `cost` for each slot, averaged over the episodes.
        flags: What is doubtful about this row.
        wrappers: Those that it played through, from the outside in.
        wrapped_return: The mean return of an episode, where they changed the reward.
        members: For a mean over training seeds, each seed's label.
        score_range: The least and the greatest score of those seeds.
        n_overloaded: In a city, the mean number of cells beyond their limit.
        bits_per_joule: In a city, all bits over all joules.
        edge_rate: In a city, the mean cell-edge rate in bit/s.
        below_min_sinr: In a city, the mean share of users below the least SINR, who are served as if they were not.
        day_scores: Where an episode lasts more than a day, the score of each of its days.
        broken: The names of the report's `kpi` that it does not keep.
    """

    score: float | None
    score_interval: tuple[float, float] | None
    gain: float | None
    gain_interval: tuple[float, float] | None
    cost: float
    p_het: float
    energy_kwh: float
    violation_rate: float
    blocked_share: float
    switches: float
    seconds_per_decision: float
    sees_future: bool
    note: str
    settings: dict[str, float]
    episode_costs: list[float] = field(repr=False)
    power: list[float] = field(default_factory=list, repr=False)
    asleep: list[str] = field(default_factory=list, repr=False)
    # Each of the rest is stored only where it says something.
    episode_power: list[float] = field(default_factory=list, repr=False)
    slot_costs: list[float] = field(default_factory=list, repr=False)
    flags: list[str] = field(default_factory=list)
    wrappers: list[str] = field(default_factory=list)
    wrapped_return: float | None = None
    members: list[str] = field(default_factory=list)
    score_range: tuple[float, float] | None = None
    n_overloaded: float | None = None
    bits_per_joule: float | None = None
    edge_rate: float | None = None
    below_min_sinr: float | None = None
    day_scores: list[float | None] = field(default_factory=list)
    broken: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The fields of a `Report`, which describes them."""

    version: str
    env: str
    keywords: dict[str, Any]
    split: str
    episodes: int
    seeds: list[int] = field(repr=False)
    days: list[int] = field(repr=False)
    n_slots: int
    slot_minutes: float
    start_hour: float
    against: str
    notes: list[str]
    command: str
    policies: dict[str, Result]
    cells: list[str] = field(repr=False)
    always_on_costs: list[float] = field(repr=False)
    floor_costs: list[float] = field(repr=False)
    floor: str = ""  # stored files without it have an exact one
    data_warnings: list[str] = field(default_factory=list)
    filled: dict[str, float] = field(default_factory=dict)
    kpi: dict[str, float] = field(default_factory=dict)
    always_on_power: float | None = None

    def __getitem__(self, name: str) -> Result:
        return self.policies[name]

    def difference(self, first: str, second: str) -> Estimate:
        """Compare two policies on the same episodes.

        Args:
            first: A policy's label.
            second: Another's.

        Returns:
            The first one's score less the second's, with its paired 95% interval.
        """
        a = self[checks.choice("policy", first, self.policies)]
        b = self[checks.choice("policy", second, self.policies)]
        seeds = [] if a is b else [seed_costs(self, side) for side in (a, b)]
        return estimate(np.subtract(b.episode_costs, a.episode_costs), possible_of(self), seeds)


def possible_of(report: Comparison) -> Floats:
    """The watts that each episode could save."""
    return np.subtract(report.always_on_costs, report.floor_costs)


def seed_costs(report: Comparison, result: Result) -> Floats:
    """The mean cost of each seed behind a row."""
    return np.array([report[label].cost for label in result.members])


def shown(report: Comparison) -> dict[str, Result]:
    """The rows of a table: a mean over seeds stands for its members."""
    members = {label for result in report.policies.values() for label in result.members} - {report.against}
    return {label: result for label, result in report.policies.items() if label not in members}
