"""What the readers return."""

import hashlib
from dataclasses import dataclass, field
from typing import Any

from hetnet_gym.arrays import Array, Floats

ANTENNA_ROLES = ("bearing", "height", "tilt", "power")


class DataWarning(UserWarning):
    """A file was usable, but something in it was filled in or left out."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Traffic:
    """A trace on a regular grid of slots, as `read_traffic` understood it.

    Attributes:
        cells: The M ids, in a wide table's order, or sorted. "0", "1", ... where the file names none.
        load: (T, M) in the file's units.
        slot_minutes: The length of a slot. None if the file has no times and none was given.
        macro: (T,) the macro column, if there is one.
        absent: (T, M) True where the load was interpolated.
        macro_absent: (T,) the same for `macro`.
        hour: (T,) the local time of day at which each slot starts.
        start: The first stamp, in ISO form, where there are dates.
        shape: "long" or "wide".
        columns: The columns that played each role.
        named: Whether the file names its cells.
        warnings: What reading it warned of.
        origin: If files gave it, its `digest` and the keywords that read it.
    """

    cells: tuple[str, ...]
    load: Floats = field(repr=False)
    slot_minutes: float | None
    macro: Floats | None = field(repr=False)
    absent: Array = field(repr=False)
    macro_absent: Array | None = field(repr=False)
    hour: Floats | None = field(repr=False)
    start: str | None
    shape: str
    columns: dict[str, list[str]]
    named: bool
    warnings: tuple[str, ...] = ()
    origin: tuple[str, dict[str, Any]] | None = field(default=None, repr=False)

    def digest(self) -> str:
        """Of the loads and the clock."""
        arrays = (array.tobytes() for array in (self.load, self.macro, self.hour) if array is not None)
        return hashlib.sha256(b"".join([repr(self.cells).encode(), *arrays])).hexdigest()


@dataclass(frozen=True, eq=False, kw_only=True)
class Sites:
    """The sites within the macro cell, as `read_sites` understood them.

    Attributes:
        ids: The M ids. "0", "1", ... by row where the file names none.
        positions: (M, 2) metres east and north of the macro station.
        centre: The macro station: (lat, lon), or (x, y) in the file's frame.
        density: (M,) users per m², if they were asked for.
        all_ids: The id of every row of the file, the dropped ones too.
        kept: (rows,) True for those within the macro cell.
        columns: The column that played each role.
        named: Whether the file names its sites.
        warnings: What reading it warned of.
        mast: With `merge`, the site of each kept row.
        antennas: For a list of sectors, a value per kept row under each of "bearing" (compass degrees), "height"
            (metres), "tilt" (degrees downward) and "power" (watts) that it has. A blank is NaN.
        unused: What an env warns of if this is its `macro_sites`, such as the columns that play no role.
    """

    ids: tuple[str, ...]
    positions: Floats = field(repr=False)
    centre: tuple[float, float]
    density: Floats | None = field(repr=False)
    all_ids: tuple[str, ...] = field(repr=False)
    kept: Array = field(repr=False)
    columns: dict[str, list[str]]
    named: bool
    warnings: tuple[str, ...] = ()
    mast: Array | None = field(default=None, repr=False)
    antennas: dict[str, Floats] = field(default_factory=dict, repr=False)
    unused: tuple[str, ...] = field(default=(), repr=False)
