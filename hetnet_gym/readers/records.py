"""What the readers return."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

from hetnet_gym.arrays import Array, Floats


class DataWarning(UserWarning):
    """A file was usable, but something in it was filled in or left out."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Traffic:
    """A trace on a regular grid of slots, as `read_traffic` understood it."""

    cells: tuple[str, ...]  # (M,) in a wide table's order, or sorted; "0", "1", ... where it names none
    load: Floats = field(repr=False)  # (T, M) in the file's units
    slot_minutes: float | None  # None if the file has no times and none was given
    macro: Floats | None = field(repr=False)  # (T,) the macro column, if one was named
    absent: Array = field(repr=False)  # (T, M) True where the load was interpolated
    macro_absent: Array | None = field(repr=False)  # (T,)
    hour: Floats | None = field(repr=False)  # (T,) the local time of day at which each slot starts
    start: str | None  # the first stamp, in ISO form, where there are dates
    shape: str  # "long" or "wide"
    columns: dict[str, list[str]]  # the columns that played each role
    named: bool  # whether the file names its cells
    warnings: tuple[str, ...] = ()  # what reading it warned of
    origin: Any = field(default=None, repr=False)  # its `digest` and the keywords that read it, if files did

    def digest(self) -> str:
        """Of the loads and the clock."""
        arrays = (array.tobytes() for array in (self.load, self.macro, self.hour) if array is not None)
        return hashlib.sha256(b"".join([repr(self.cells).encode(), *arrays])).hexdigest()


@dataclass(frozen=True, eq=False, kw_only=True)
class Sites:
    """The sites within the macro cell, as `read_sites` understood them."""

    ids: tuple[str, ...]  # (M,) "0", "1", ... by row where the file names none
    positions: Floats = field(repr=False)  # (M, 2) metres east and north of the macro station
    centre: tuple[float, float]  # the macro station: (lat, lon), or (x, y) in the file's frame
    density: Floats | None = field(repr=False)  # (M,) users per m², if asked for
    all_ids: tuple[str, ...] = field(repr=False)  # every row of the file, the dropped ones too
    kept: Array = field(repr=False)  # (rows,) True for those within the macro cell
    columns: dict[str, list[str]]  # the column that played each role
    named: bool  # whether the file names its sites
    warnings: tuple[str, ...] = ()  # what reading it warned of
    mast: Array | None = field(default=None, repr=False)  # with `merge`: the site of each kept row
