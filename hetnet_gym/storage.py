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
from typing import Any, NamedTuple

from hetnet_gym.version import __version__

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class FileKind(NamedTuple):
    """A kind of stored file. Each has its own format number, so that a change to one refuses no other."""

    name: str
    format: int

    def header(self) -> dict[str, Any]:
        """The keys that open its JSON object."""
        return {"format": self.format, "version": __version__}

    def read(self, path: Path) -> dict[str, Any]:
        """Its JSON object, if this release knows the format."""
        try:
            stored = json.loads(path.read_bytes())
        except ValueError as error:
            raise ValueError(f"{path} is not a readable {self.name}: {error}") from None
        self.check(stored, path)
        return stored

    def check(self, stored: object, path: Path) -> None:
        """Refuse an object of a format that this release does not know."""
        if not isinstance(stored, dict) or "format" not in stored:
            raise ValueError(f'{path} is not a hetnet-gym {self.name}: it has no "format"')
        if stored["format"] != self.format:
            raise ValueError(
                f"{path} has format {stored['format']!r}, and this release reads format {self.format}; "
                "upgrade hetnet-gym"
            )


def user_path(path: str | os.PathLike[str]) -> Path:
    """A path as a user wrote it. A leading ~ is their home, as in a shell."""
    return Path(os.path.expanduser(path))  # noqa: PTH111  # Path's own raises for a name such as ~old.csv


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
    partials: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            target = path.resolve()
            partials[path] = target.with_name(f".{target.name}.{os.getpid()}.partial")
            _write_beside(target, partials[path], content)
        for path, partial in partials.items():
            _replace(partial, path.resolve())
    except OSError as error:
        message = f"cannot write {path}: {error.strerror or error}"
        if isinstance(error, PermissionError):
            message += "; close it if another program has it open"
        failure = type(error)(message)
        failure.errno = error.errno
        raise failure from None
    finally:
        for partial in partials.values():
            with suppress(FileNotFoundError, NotADirectoryError):
                partial.unlink()


def _write_beside(target: Path, partial: Path, content: str | bytes) -> None:
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "it is not a regular file")
    target.parent.mkdir(parents=True, exist_ok=True)
    with partial.open("wb") as file:
        if target.exists():
            shutil.copymode(target, partial)
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _replace(partial: Path, target: Path) -> None:
    """Windows refuses while another program has the file open, which a virus scanner does for a moment."""
    for pause in (0.02, 0.1):
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(pause)
    partial.replace(target)


def to_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can run as a spreadsheet formula: such text gets a leading apostrophe."""
    out = io.StringIO()
    writer = csv.writer(out)
    for row in (columns, *rows):
        writer.writerow([_as_text_if_formula(item) for item in row])
    return out.getvalue()


def _as_text_if_formula(item: object) -> object:
    if isinstance(item, str) and item.startswith(_FORMULA_STARTS):
        return f"'{item}"
    return item
