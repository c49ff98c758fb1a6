"""The result of a comparison, and its stored forms."""

import json
import os
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from hetnet_baselines.reports import page, tables
from hetnet_baselines.scores.results import Comparison, Result
from hetnet_gym.internal import storage

FILES = ("report.json", "report.csv", "report.html")
STEPS = "steps.csv"
_REPORT = storage.FileKind("report", format=1)
_PAIRS = ("score_interval", "gain_interval", "score_range")
_PICTURES = ("power", "asleep", "slot_costs")
# Stored only where they say something, so a file without them is whole.
_OPTIONAL = (
    *(
        "floor",
        "data_warnings",
        "filled",
        "episode_power",
        "slot_costs",
        "flags",
        "wrappers",
        "wrapped_return",
        "members",
    ),
    *("score_range", "n_overloaded", "bits_per_joule", "edge_rate"),
)


@dataclass(frozen=True, kw_only=True)
class Report(Comparison):
    """Policies on the same episodes, the cheapest first. `print(report)` gives the table.

    With `record=True`, `steps` is a DataFrame with a row per policy, episode and step.
    """

    steps: Any = field(default=None, repr=False, compare=False)

    def __str__(self) -> str:
        return tables.as_text(self)

    def _repr_html_(self) -> str:
        return page.summary(self)

    def to_dict(self, pictures: bool = False) -> dict[str, Any]:
        """The stored object. `pictures` adds the per-slot data that the HTML report draws."""
        stored = _trimmed(_REPORT.header() | asdict(replace(self, steps=None)), ("steps",))
        dropped = () if pictures else _PICTURES
        return stored | {"policies": {name: _trimmed(row, dropped) for name, row in stored["policies"].items()}}

    def to_json(self, pictures: bool = False) -> str:
        """`to_dict` as JSON."""
        return json.dumps(self.to_dict(pictures), allow_nan=False)

    def to_csv(self) -> str:
        """One row per policy."""
        return storage.to_csv(*tables.records(self))

    def to_frame(self) -> Any:
        """The same as a pandas DataFrame, with a `policy` column."""
        import pandas as pd

        columns, rows = tables.records(self)
        return pd.DataFrame(rows, columns=columns)

    def to_latex(self) -> str:
        """A `tabular` with the table's footnotes. It needs no package."""
        return tables.as_latex(self)

    def to_html(self) -> str:
        """One page that needs no other file."""
        return page.render(self)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write report.json, report.csv and report.html, and steps.csv if the steps were recorded."""
        folder = storage.user_path(folder)
        stored, steps = self.to_dict(pictures=True), {}
        if self.steps is not None:
            stored["steps"] = STEPS
            steps[Path(folder, STEPS)] = storage.to_csv(self.steps.columns, self.steps.itertuples(index=False))
        paths = [Path(folder, name) for name in FILES]
        storage.claim([*paths, *steps], overwrite)
        texts = json.dumps(stored, allow_nan=False), self.to_csv(), self.to_html()
        storage.write_all(steps | dict(zip(paths[::-1], texts[::-1], strict=True)))  # the JSON comes last

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Report":
        """Open a saved folder, its report.json, or the output of `compare --json`."""
        path = storage.user_path(path)
        if path.is_dir():
            path /= FILES[0]
        stored = _REPORT.read(path)
        try:
            stored["policies"] = {
                name: Result(**result | {key: tuple(result[key]) for key in _PAIRS if result.get(key)})
                for name, result in stored["policies"].items()
            }
            stored["steps"] = _read_steps(path.with_name(STEPS), stored["policies"]) if stored.get("steps") else None
            report = cls(**{item.name: stored[item.name] for item in fields(cls) if item.name in stored})
            str(report)  # a field of the wrong type fails here, where the file can still be named
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            raise ValueError(f"{path} is not a whole report: {error!r}") from None
        return report


def _trimmed(stored: dict[str, Any], dropped: tuple[str, ...]) -> dict[str, Any]:
    empty: Any = (None, "", [], {})
    return {k: value for k, value in stored.items() if k not in dropped and not (k in _OPTIONAL and value in empty)}


def _read_steps(path: Path, labels: Any) -> Any:
    import pandas as pd

    if not path.exists():
        return None
    steps = pd.read_csv(path, dtype={"policy": str}, keep_default_na=False, engine="python")
    return steps.assign(policy=[name if name in labels else name[1:] for name in steps["policy"]])
