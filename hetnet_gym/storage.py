"""Writing and reading the files that users keep."""

import csv
import errno
import io
import json
import os
import shutil
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hetnet_gym.version import __version__

FORMAT = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def user_path(path: str | os.PathLike[str]) -> Path:
    """A path as a user wrote it. A leading ~ is their home, as in a shell."""
    return Path(os.path.expanduser(path))  # noqa: PTH111  # Path's own raises for a name such as ~old.csv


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
    write_all({path: content})


def write_all(files: Mapping[Path, str | bytes]) -> None:
    """`write` for files that belong together: if one cannot be written, none is replaced.

    A symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    written: dict[Path, tuple[Path, Path]] = {}
    try:
        for path, content in files.items():
            target = path.resolve()
            if target.exists() and not target.is_file():
                raise OSError(errno.EINVAL, "it is not a regular file")
            target.parent.mkdir(parents=True, exist_ok=True)
            partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
            written[path] = partial, target
            with partial.open("wb") as file:
                if target.exists():
                    shutil.copymode(target, partial)
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path in written:
            _replace(*written[path])
    except OSError as error:
        mend = "; close it if another program has it open" if isinstance(error, PermissionError) else ""
        failure = type(error)(f"cannot write {path}: {error.strerror or error}{mend}")
        failure.errno = error.errno
        raise failure from None
    finally:
        for partial, _ in written.values():
            partial.unlink(missing_ok=True)


def _replace(partial: Path, target: Path) -> None:
    """Windows refuses while another program has the file open, which a virus scanner does for a moment."""
    for pause in (0.02, 0.1):
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(pause)
    partial.replace(target)


def read_json(path: Path, kind: str) -> dict[str, Any]:
    """A stored object of a format that this release knows."""
    try:
        stored = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not a readable {kind}: {error}") from None
    return check_format(stored, path, kind)


def check_format(stored: Any, path: Path, kind: str) -> dict[str, Any]:
    """Refuse an object of a format that this release does not know."""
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
