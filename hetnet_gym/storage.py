"""Writing and reading the files that users keep."""

import csv
import io
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from hetnet_gym.version import __version__

FORMAT = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def header() -> dict[str, Any]:
    """The keys that open every stored JSON object."""
    return {"format": FORMAT, "version": __version__}


def claim(paths: Iterable[Path], overwrite: bool) -> None:
    """Make sure, before the work starts, that these files can be written without losing anything."""
    for path in paths:
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder; give the name of a file")
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists; choose another place, or ask to overwrite it (--overwrite)")
        parent = next(folder for folder in path.absolute().parents if folder.exists())
        if not parent.is_dir():
            raise NotADirectoryError(f"{parent} is a file; choose a folder for the output")
        if not os.access(parent, os.W_OK):
            raise PermissionError(f"{parent} is not writable; choose another place for the output")


def write(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that a kill leaves the old one or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_json(path: Path, kind: str) -> dict[str, Any]:
    """A stored object of a format that this release knows."""
    try:
        stored = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not a readable {kind}: {error}") from None
    if not isinstance(stored, dict) or "format" not in stored:
        raise ValueError(f'{path} is not a hetnet-gym {kind}: it has no "format"')
    if stored["format"] != FORMAT:
        raise ValueError(
            f"{path} has format {stored['format']!r}, and this release reads format {FORMAT}; upgrade hetnet-gym"
        )
    return stored


def to_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """CSV in which no text can run as a spreadsheet formula: such text gets a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out).writerows(
        [f"'{item}" if isinstance(item, str) and item.startswith(_FORMULA_STARTS) else item for item in row]
        for row in (columns, *rows)
    )
    return out.getvalue()
