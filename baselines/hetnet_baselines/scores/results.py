"""The figures of a comparison."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hetnet_baselines.scores.statistics import Estimate, estimate
from hetnet_gym.internal import Floats, checks


@dataclass(frozen=True, kw_only=True)
class Result:
    """One policy's figures. Scores and their intervals are None as `Estimate` describes."""

    score: float | None  # the share of the possible saving
    score_interval: tuple[float, float] | None  # 95%
    gain: float | None  # the score less that of the report's `against`
    gain_interval: tuple[float, float] | None  # 95%, paired
    cost: float  # W, minus the mean reward per step
    p_het: float  # W
    energy_kwh: float  # per episode
    violation_rate: float  # the share of steps beyond P_max
    blocked_share: float  # of the macro station's users, or of all in a city, averaged over the steps
    switches: float  # per slot
    seconds_per_decision: float  # per network, with the episodes played as a batch
    sees_future: bool
    note: str
    settings: dict[str, float]
    episode_costs: list[float] = field(repr=False)
    power: list[float] = field(default_factory=list, repr=False)  # W per slot, averaged over the episodes
    asleep: list[str] = field(default_factory=list, repr=False)  # first episode: per cell, "1" for a slot asleep
    # Each of the rest is stored only where it says something.
    episode_power: list[float] = field(default_factory=list, repr=False)  # P_het, as `episode_costs`
    slot_costs: list[float] = field(default_factory=list, repr=False)  # as `power`, for the cost
    flags: list[str] = field(default_factory=list)  # what is doubtful about this row
    wrappers: list[str] = field(default_factory=list)  # that it played through, from the outside in
    wrapped_return: float | None = None  # the mean per episode, where they changed the reward
    members: list[str] = field(default_factory=list)  # of a mean over training seeds: each seed's label
    score_range: tuple[float, float] | None = None  # over those seeds
    n_overloaded: float | None = None  # a city's cells beyond their limit, averaged over the steps
    bits_per_joule: float | None = None  # all bits over all joules
    edge_rate: float | None = None  # bit/s, averaged over the steps


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Policies on the same episodes, the cheapest first."""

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
    command: str  # what repeats it
    policies: dict[str, Result]
    cells: list[str] = field(repr=False)
    always_on_costs: list[float] = field(repr=False)  # W per episode
    floor_costs: list[float] = field(repr=False)
    floor: str = ""  # "exact" or "search"; stored files without it have an exact one
    data_warnings: list[str] = field(default_factory=list)  # from reading the user's files
    filled: dict[str, float] = field(default_factory=dict)  # the share of each split's values that were filled in

    def __getitem__(self, name: str) -> Result:
        return self.policies[name]

    def difference(self, first: str, second: str) -> Estimate:
        """The first policy's score less the second's, with its paired 95% interval."""
        a, b = (self[checks.choice("policy", name, self.policies)] for name in (first, second))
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
