"""A table of loads as a (T, M) array."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hetnet_gym import checks, limits
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.readers import grid, names
from hetnet_gym.readers.clock import read_times
from hetnet_gym.readers.gaps import interpolate
from hetnet_gym.readers.records import Traffic
from hetnet_gym.readers.roles import Roles, find_roles, joint_groups
from hetnet_gym.readers.table import Column, Table, opened

_MAX_LOAD = 1e100


def read(
    source: Any,
    columns: Mapping[str, Any] | None,
    slot_minutes: float | None,
    sum_repeats: bool,
    day_first: bool | None,
    decimal: str | None,
    encoding: str | None,
) -> Traffic:
    """`hetnet_gym.read_traffic`."""
    slot_minutes = None if slot_minutes is None else checks.number("slot_minutes", slot_minutes, 1 / 60, 1440)
    day_first = None if day_first is None else checks.flag("day_first", day_first)
    checks.flag("sum_repeats", sum_repeats)
    is_array = not isinstance(source, str | os.PathLike | pd.DataFrame)
    if is_array:
        array = checks.numeric("traffic", source)
        if array.ndim != 2 or not array.size:
            raise ValueError(f"traffic has shape {array.shape}; give a path, or a (T, M) array of slots by cells")
        _check_size(*array.shape)
        source = pd.DataFrame(array.astype(np.float64, copy=False))
    with opened(source, decimal, encoding) as table:
        plain = is_array and columns is None
        roles = Roles([], [], table.all_columns, None) if plain else find_roles(table, columns)
        return _assemble(table, roles, slot_minutes, sum_repeats, day_first)


def _check_size(n_slots: int, n_cells: int) -> None:
    if n_slots * n_cells > limits.MAX_TRACE_VALUES or n_cells > limits.MAX_CELLS:
        raise ValueError(
            f"{n_slots:,} slots × {n_cells:,} cells is past the limit of {limits.MAX_TRACE_VALUES:,} values and "
            f"{limits.MAX_CELLS:,} cells; keep fewer days or cells"
        )


def _assemble(
    table: Table, roles: Roles, slot_minutes: float | None, sum_repeats: bool, day_first: bool | None
) -> Traffic:
    cell, ids = _cells(table, roles)
    if roles.time:
        slots = grid.place(read_times(roles.time, day_first, slot_minutes), cell, roles.time[-1], slot_minutes)
    else:
        if np.ptp(np.bincount(cell)):
            raise ValueError("it has no time column, and its cells have different numbers of rows; add the times")
        slots = grid.counted(pd.Series(cell).groupby(cell).cumcount().to_numpy(), slot_minutes)
    _check_size(slots.n_slots, len(ids))
    values = _loads(table, roles.load + ([roles.macro] if roles.macro else []))
    macro_values = values.pop() if roles.macro else None

    # One place per row: a slot in a wide table, and a slot and a cell in a long one.
    width = len(ids) if roles.cell else 1
    place, size = slots.slot * width + cell, slots.n_slots * width
    if not sum_repeats:
        _refuse_repeats(table, roles, place, size)
    load = np.column_stack([_sums(place, column, size) for column in values]).reshape(slots.n_slots, -1)
    macro = None
    if roles.macro and macro_values is not None:
        macro = _per_slot(roles.macro, slots, macro_values) if roles.cell else _sums(place, macro_values, size)

    absent = np.isnan(load)
    has_values = ~absent.all(axis=0)
    if not has_values.any() or (macro is not None and np.isnan(macro).all()):
        raise ValueError("its loads are all absent; give at least one number")
    if not has_values.all():
        table.notes.append(
            f"left out {np.sum(~has_values)} cells that have no load at all, such as {ids[has_values.argmin()]!r}"
        )
        load, absent, ids = (
            load[:, has_values],
            absent[:, has_values],
            [ids[k] for k in np.flatnonzero(has_values)],
        )
    macro_absent = None if macro is None else np.isnan(macro)
    interpolate(load, absent)
    n_absent, n_values = int(absent.sum()), absent.size
    if macro is not None and macro_absent is not None:
        interpolate(macro[:, None], macro_absent[:, None])
        n_absent, n_values = n_absent + int(macro_absent.sum()), n_values + len(macro)
    if n_absent:
        table.notes.append(f"interpolated {n_absent} absent values of {n_values} ({n_absent / n_values:.1%})")
    played = roles._asdict() | {"macro": [roles.macro] if roles.macro else []}
    return Traffic(
        cells=table.ids(ids),
        load=load,
        slot_minutes=slots.slot_minutes,
        macro=macro,
        absent=absent,
        macro_absent=macro_absent,
        hour=slots.hour,
        start=slots.start,
        shape="long" if roles.cell else "wide",
        columns={role: [column.name for column in group] for role, group in played.items() if group},
        named=bool(roles.cell) or table.has_header,
    )


def _cells(table: Table, roles: Roles) -> tuple[Array, list[str]]:
    """Each row's cell, and the cells' ids. A long table's are sorted, so that the order of rows is of no account."""
    if not roles.cell:
        ids = [column.name if table.has_header else str(k) for k, column in enumerate(roles.load)]
        if len(set(ids)) < len(ids):
            repeated = pd.Index(ids)[pd.Index(ids).duplicated()][0]
            raise ValueError(f"its header names the cell {repeated!r} twice; give each column a name of its own")
        return np.zeros(table.n_rows, np.int64), ids
    for column in roles.cell:
        column.require_text(bool, "is no cell id; give every row one")
    codes, count = joint_groups(roles.cell, table.n_rows, as_written=True)
    row = np.empty(count, np.int64)
    row[codes] = np.arange(table.n_rows)
    ids = ["/".join(column.labels.values[column.labels.codes[at]] for column in roles.cell) for at in row]
    order = sorted(range(count), key=lambda k: names.natural(ids[k]))
    return np.argsort(order)[codes], [ids[k] for k in order]


def _loads(table: Table, columns: list[Column]) -> list[Floats]:
    values = table.numbers(columns)
    for column, loads in zip(columns, values, strict=True):
        column.require(~(loads < 0), "is a negative load; mend it, or leave it empty if it is absent")
        column.require(~(loads > _MAX_LOAD), "is too large for a load; mend it, or leave it empty if it is absent")
    return values


def _refuse_repeats(table: Table, roles: Roles, place: Array, size: int) -> None:
    if np.bincount(place, minlength=size).max() > 1:
        row = int(pd.Series(place).duplicated().to_numpy().argmax())
        what = "".join(f" for the cell {c.labels.values[c.labels.codes[row]]!r}" for c in roles.cell)
        first, _ = table.locate(int((place == place[row]).argmax()))
        roles.time[-1].refuse(row, f"repeats {first}{what}; remove one, or give sum_repeats=true to add them up")


def _sums(place: Array, values: Floats, size: int) -> Floats:
    """The values added up by place, with NaN where there are none."""
    present = ~np.isnan(values)
    if not present.all():
        place, values = place[present], values[present]
    sums = np.bincount(place, values, size).astype(np.float64, copy=False)
    sums[np.bincount(place, minlength=size) == 0] = np.nan
    return sums


def _per_slot(column: Column, slots: grid.Grid, values: Floats) -> Floats:
    """A long table's macro column, which says the same in every row of a slot."""
    macro, present = np.full(slots.n_slots, np.nan), ~np.isnan(values)
    macro[slots.slot[present][::-1]] = values[present][::-1]
    column.require(~present | (values == macro[slots.slot]), "differs from an earlier row of the same time; mend it")
    return macro
