"""Which column of a traffic table is the time, the cell and the load."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hetnet_gym.arrays import Array
from hetnet_gym.readers import doubts, names, outline
from hetnet_gym.readers.clock import TIME_ROLES, find_time_columns, read_times
from hetnet_gym.readers.table import Column, Table, ask, suggestion

_NOT_LOADS = (*TIME_ROLES, "calendar")
_PLACES = ("lat", "lon", "x", "y")


class Roles(NamedTuple):
    """A wide table has no cell column, and one load column per cell."""

    time: list[Column]
    cell: list[Column]
    load: list[Column]
    macro: Column | None


def find_roles(table: Table, columns: Any) -> Roles:
    """Take what the `columns` keyword gives, and find the rest."""
    if table.plain and columns is None:
        return Roles([], [], table.all_columns, None)
    given = table.choose(columns, ("time", "cell", "load", "macro"))
    if not {"cell", "load"} <= given.keys():
        doubts.refuse_log(table)
    taken = {column for group in given.values() for column in group}
    rest = [column for column in table.columns if column not in taken]
    time = given["time"] if "time" in given else _find_time(rest)
    rest = [column for column in rest if column not in time and not _is_index(column)]
    derived = [column for column in rest if time and _repeats_time(column)]
    rest = [column for column in rest if column.kind != "stamp" and column not in derived]
    macros = given.get("macro", [c for c in rest if c.kind == "number" and "macro" in names.words(c.header)])
    if "macro" in given and len(macros) != 1:
        raise ValueError('columns lists several for "macro"; give one')
    macro = macros[0] if len(macros) == 1 else None
    rest = [column for column in rest if column is not macro]

    settled = "cell" in given or len(given.get("load", ())) > 1
    cell = given.get("cell", []) if settled else _find_cell(table, time, rest)
    rest = [column for column in rest if column not in cell]
    if "load" not in given and not (cell and any(names.says_load(column.header) for column in rest)):
        doubts.refuse_slot_columns(time, rest, bool(cell))
    load = given.get("load") or (_long_load(rest) if cell else _wide_loads(table, rest))
    if not load:
        raise ValueError(
            f"it has no column of loads beside {', '.join(repr(c.name) for c in time + cell) or 'text'}; add one"
        )
    if "load" not in given:
        doubts.note_no_traffic(load)
    if not cell and "load" not in given:
        doubts.note_counters(table, load)
        _note_named_like_times(time, derived)
    if cell and len(load) > 1:
        raise ValueError('columns lists several for "load" beside a cell column; give one')
    return Roles(time, cell, load, macro)


def joint_groups(columns: Sequence[Column], n_rows: int, as_written: bool = False) -> tuple[Array, int]:
    """Each row's place among the distinct combinations of these columns, and their count."""
    groups = [(c.labels.codes, len(c.labels.values)) if as_written else c.groups for c in columns]
    codes, count = groups[0] if groups else (np.zeros(n_rows, np.int64), 1)
    for inner, size in groups[1:]:
        codes, distinct = pd.factorize(codes.astype(np.int64) * size + inner)
        count = len(distinct)
    return codes, count


def _find_time(columns: list[Column]) -> list[Column]:
    # In a wide table a letter such as h or t may just name a cell.
    def letter(column: Column) -> bool:
        return len(column.header) == 1 and column.kind == "number" and (column.index > 1 or not column.whole)

    time = find_time_columns([column for column in columns if not letter(column)])
    for column in columns:
        if not time and column.kind == "text" and column.role in TIME_ROLES:
            column.refuse(0, "is no date or time; write it as 2024-01-31 23:45")
    return time


def _repeats_time(column: Column) -> bool:
    """Whether it is a weekday, an hour or the like, worked out from the time."""
    return column.role in _NOT_LOADS and len(column.header) > 1 and (column.kind != "number" or column.whole)


def _note_named_like_times(time: list[Column], derived: list[Column]) -> None:
    """An hour or a day moves in even steps. A column with such a name that does not may be a cell."""
    numeric = [column for column in derived if column.kind == "number"]
    order: Any = slice(None)
    with suppress(ValueError):  # what is wrong with the times is said when they are read
        order = np.argsort(read_times(time, None, None).local) if numeric else order
    for column in numeric:
        steps = np.diff(column.table.numbers([column])[0][order])
        if len(np.unique(steps)) > np.clip(len(steps) // 4, 2, 5):
            column.table.notes.append(
                f"left out {column.name!r}, which is named like a time but does not follow the time column; if it is "
                f"a cell, list all cells, as in {suggestion(load=['NAME', column])}"
            )


def _is_index(column: Column) -> bool:
    """Whether it is the row number that pandas, R or a spreadsheet adds."""
    table = column.table
    if column.kind != "number" or column.index > 1 or len(table.columns) == 1:
        return False
    if table.has_header:
        unnamed = not column.header or column.role == "counter"
        return column.whole and (unnamed or (column.role == "id" and table.n_rows > 2 and column.counts_rows()))
    if column.index or table.n_rows < 4 or not column.counts_rows():
        return False
    second = table.columns[1]
    if second.kind == "number" and second.whole and np.ptp(np.diff(table.numbers([second])[0])) == 0:
        return False  # both rise evenly, so both are loads
    table.notes.append("took the first column, which counts the rows, as no cell")
    return True


def _find_cell(table: Table, time: list[Column], columns: list[Column]) -> list[Column]:
    """The column that tells apart the rows of one time. A wide table has none."""
    n_rows = table.n_rows
    n_times = joint_groups(time, table.n_rows)[1]
    named = [c for c in columns if c.role in ("cell", "id") and (c.kind == "text" or (c.kind == "number" and c.whole))]
    text = [column for column in columns if column.kind == "text" and column not in named]
    if not time:
        _refuse_unnamed_long(table, columns)
        candidates = [c for c in named + text if 1 < c.groups[1] <= n_rows / 2 and c.role not in _NOT_LOADS]
        candidates = [c for c in candidates if c in named or np.ptp(np.bincount(c.groups[0])) == 0]
        if len(candidates) > 1:
            ask("the cell", candidates, cell=candidates[0])
        return candidates or named[:1]
    if n_rows == n_times:  # so a column of numbers called "station" is one cell's load
        named = [column for column in named if column.kind == "text" or column.groups[1] == 1]
    if n_rows < 1.5 * n_times and not named:
        return [c for c in text if len(columns) == 2 and c.groups[1] == 1]
    candidates = named + text or [
        c
        for c in columns
        if c.kind == "number" and c.whole and c.groups[1] * n_times <= 1.5 * n_rows and len(columns) > 1
    ]
    if len(candidates) < 2 and (named or text):
        return candidates
    # The best tells the most rows apart. Of those that do equally well, an id is better than a name.
    told = {column: joint_groups([*time, column], n_rows)[1] for column in candidates}
    best = [column for column in candidates if told[column] == max(told.values())]
    if not best or (not (named or text) and told[best[0]] < 0.9 * n_rows):
        _refuse_unnamed_keys(table, time, columns, candidates)
        return []
    best = [column for column in best if column.groups[1] == min(other.groups[1] for other in best)]
    if len(best) > 1 and told[best[0]] == n_rows and joint_groups(best, n_rows)[1] > best[0].groups[1]:
        ask("the cell", best, cell=best[0])
    cell = min(best, key=lambda column: (column not in named, "id" not in names.words(column.header)))
    if told[cell] < n_rows:  # a site and its sector, say
        for other in named:
            if joint_groups([*time, cell, other], n_rows)[1] == n_rows:
                return sorted([cell, other], key=lambda column: column.index)
    return [cell]


def _refuse_unnamed_keys(table: Table, time: list[Column], columns: list[Column], ids: list[Column]) -> None:
    """Rows of one time that codes tell apart, such as a square and a country, are not those of a wide table."""
    keys = [c for c in columns if c.kind == "number" and c.whole and (c in ids or 3 * c.groups[1] <= table.n_rows)]
    if any(c.groups[1] > 1 for c in ids) and joint_groups([*time, *keys], table.n_rows)[1] == table.n_rows:
        loads = doubts.likeliest([column for column in columns if column.kind == "number" and column not in keys])
        example = suggestion(cell=keys[0], load=doubts.to_suggest(loads))
        raise ValueError(
            f"its rows share times, and {', '.join(repr(c.name) for c in keys[:4])} look like ids or codes; say which "
            f"column is the cell and which the load, as in {example}, "
            "with sum_repeats=true if the rows of one cell and time are parts of its load"
        )


def _refuse_unnamed_long(table: Table, columns: list[Column]) -> None:
    """Two columns that count through a grid are slots and cells, but only names could say which is which."""
    keys = [c for c in columns[:3] if (c.kind == "text" or c.whole) and 1 < c.groups[1] <= table.n_rows / 2][:2]
    if len(keys) == 2 and len(columns) > 2 and table.n_rows > 5:
        full = keys[0].groups[1] * keys[1].groups[1] <= 1.5 * table.n_rows
        if full and joint_groups(keys, table.n_rows)[1] == table.n_rows:
            time, cell = sorted(keys, key=lambda column: column.kind == "text" or column.role == "cell")
            ask("the time and the cell", columns, time=time, cell=cell)


def _long_load(columns: list[Column]) -> list[Column]:
    named = [column for column in columns if names.says_load(column.header)]
    numeric = [c for c in columns if c.kind == "number" and c.role not in (*_PLACES, "cell", "id")]
    candidates = [column for column in named if column in numeric] or numeric or named
    if len(candidates) > 1:
        ranked = doubts.likeliest(numeric or named)
        ask("the load", ranked, load=doubts.to_suggest(ranked))
    if candidates and names.load_likeness(candidates[0].header) < 0:  # such as "VoLTE total traffic"
        better = [column for column in doubts.likeliest(numeric) if names.load_likeness(column.header) > 0]
        candidates = better[:1] or candidates
    for taken in candidates:
        doubts.note_other_loads(taken, numeric)
    return candidates


def _wide_loads(table: Table, columns: list[Column]) -> list[Column]:
    if names.has_coordinates([column.header for column in columns]):
        raise ValueError("it has latitudes and longitudes, so it is a site list; give it as sites")
    # A column of text with numbers in it is a load with faults, which reading it will name.
    numeric = [c for c in columns if c.kind == "number" or "number" in map(outline.kind, c.labels.values[:200])]
    loads = [column for column in numeric if not (column.role == "total" and len(columns) > 2)]
    kept = set(loads)
    if left_out := [column for column in columns if column not in kept]:
        listed = ", ".join(repr(column.name) for column in left_out[:5])
        table.notes.append(f"left out {len(left_out)} of its columns, which hold no cell's load ({listed})")
    return loads
