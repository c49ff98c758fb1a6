"""The result of a comparison, and its stored forms."""

import json
import os
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from hetnet_baselines.evaluation import page, tables
from hetnet_baselines.evaluation.statistics import Estimate, estimate
from hetnet_gym import checks, storage

FILES = ("report.json", "report.csv", "report.html")
_INTERVALS = ("score_interval", "gain_interval")
_PICTURES = ("power", "asleep")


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
    blocked_share: float  # of the macro station's users, averaged over the steps
    switches: float  # per slot
    seconds_per_decision: float  # per network, with the episodes played as a batch
    sees_future: bool
    note: str
    settings: dict[str, float]
    episode_costs: list[float] = field(repr=False)
    power: list[float] = field(default_factory=list, repr=False)  # W per slot, averaged over the episodes
    asleep: list[str] = field(default_factory=list, repr=False)  # first episode: per cell, "1" for a slot asleep


@dataclass(frozen=True, kw_only=True)
class Report:
    """Policies on the same episodes, the cheapest first. `print(report)` gives the table."""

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

    def __getitem__(self, name: str) -> Result:
        return self.policies[name]

    def __str__(self) -> str:
        return tables.as_text(self)

    def difference(self, first: str, second: str) -> Estimate:
        """The first policy's score less the second's, with its paired 95% interval."""
        a, b = (self[checks.choice("policy", name, self.policies)].episode_costs for name in (first, second))
        return estimate(np.subtract(b, a), np.subtract(self.always_on_costs, self.floor_costs))

    def to_dict(self, pictures: bool = False) -> dict[str, Any]:
        """The stored object. `pictures` adds the per-slot data that the HTML report draws."""
        stored = storage.header() | asdict(self)
        for result in stored["policies"].values():
            for key in () if pictures else _PICTURES:
                del result[key]
        return stored

    def to_json(self, pictures: bool = False) -> str:
        """`to_dict` as JSON."""
        return json.dumps(self.to_dict(pictures), allow_nan=False)

    def to_csv(self) -> str:
        """One row per policy."""
        return tables.as_csv(self)

    def to_html(self) -> str:
        """One page that needs no other file."""
        return page.render(self)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write report.json, report.csv and report.html."""
        paths = [Path(folder, name) for name in FILES]
        storage.claim(paths, overwrite)
        for path, text in zip(paths, (self.to_json(pictures=True), self.to_csv(), self.to_html()), strict=True):
            storage.write(path, text)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Report":
        """Open a saved folder, its report.json, or the output of `compare --json`."""
        path = Path(path, FILES[0]) if Path(path).is_dir() else Path(path)
        stored = storage.read_json(path, "report")
        try:
            results = {
                name: Result(**result | {key: result[key] and tuple(result[key]) for key in _INTERVALS})
                for name, result in stored["policies"].items()
            }
            stored["policies"] = results
            return cls(**{item.name: stored[item.name] for item in fields(cls)})
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"{path} is not a whole report: {error!r}") from None
