"""A sweep's stored form: its record, a report for each point, and the table with its figure."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from hetnet_baselines.reports import sweep_figure
from hetnet_baselines.reports.report import Report
from hetnet_gym.internal import as_json, same_keywords, storage, style

if TYPE_CHECKING:
    import pandas as pd

_RECORD = "sweep.json"
_POINTS = "points"
_OUTPUTS = ("sweep.csv", "sweep.png", "sweep.pdf")
_SWEEP = storage.FileKind("sweep", format=1)


class SweepFolder:
    """Making one claims the folder for the sweep that `asked` describes."""

    def __init__(self, path: Path, asked: Mapping[str, object], resume: bool, overwrite: bool) -> None:
        self._path = path
        record = json.loads(json.dumps(as_json(asked)))
        started = (path / _RECORD).exists()
        storage.claim([path / name for name in (_RECORD, *_OUTPUTS)], overwrite=True)
        if started and overwrite:
            shutil.rmtree(path / _POINTS, ignore_errors=True)
        elif started:
            self._require_same(record)
        may_replace = overwrite or (resume and started)
        if not may_replace and any((path / name).exists() for name in _OUTPUTS):
            raise FileExistsError(
                f"{path} holds a finished sweep; add points to it (--resume) or replace it (--overwrite)"
            )
        for name in _OUTPUTS:
            (path / name).unlink(missing_ok=True)
        storage.write(path / _RECORD, json.dumps(_SWEEP.header() | record, indent=1) + "\n")

    def _require_same(self, record: Mapping[str, object]) -> None:
        earlier = _SWEEP.read(self._path / _RECORD)
        for key, value in record.items():
            if not same_keywords(earlier.get(key), value):
                raise FileExistsError(
                    f"{self._path} holds a sweep with another {key}; choose another folder, or --overwrite it"
                )

    def load(self, point: str) -> Report | None:
        """The report of the point with this name, if it is finished."""
        folder = self._path / _POINTS / point
        return Report.load(folder) if (folder / "report.json").exists() else None

    def save(self, point: str, report: Report) -> None:
        """Keep a finished point."""
        report.save(self._path / _POINTS / point, overwrite=True)

    def finish(self, tidy: "pd.DataFrame", to_draw: "pd.DataFrame", keys: list[str]) -> None:
        """Write the table and its figure. `keys` are the swept keywords."""
        picture = sweep_figure.draw(to_draw, keys)
        rows = tidy.astype(object).where(tidy.notna(), None).itertuples(index=False)
        files: dict[Path, str | bytes] = {
            self._path / "sweep.csv": storage.to_csv(tidy.columns, rows),
            self._path / "sweep.png": style.png(picture, 200),
            self._path / "sweep.pdf": style.pdf(picture),
        }
        storage.write_all(files)
