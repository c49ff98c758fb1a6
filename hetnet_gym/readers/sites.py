"""A site list as metres east and north of the macro station."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hetnet_gym import checks, limits
from hetnet_gym.arrays import Floats
from hetnet_gym.model.network import inside
from hetnet_gym.model.params import Params, as_params
from hetnet_gym.readers import names, outline
from hetnet_gym.readers.records import Sites
from hetnet_gym.readers.source import read_text
from hetnet_gym.readers.table import Column, Table, ask, opened

_ROLES = ("id", "x", "y", "lat", "lon", "density", "users")
_EQUATOR_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3  # WGS 84
_TOTALS = ("total", "sum", "grand total")
_DEGREES_ACROSS = 2.0  # sites that span less than this are not in metres


def read(
    source: Any,
    centre: Any,
    columns: Mapping[str, Any] | None,
    params: Any,
    decimal: str | None,
    encoding: str | None,
    with_density: bool = False,
) -> Sites:
    """`hetnet_gym.read_sites`. A density or users column is read if `columns` or `with_density` asks for it."""
    params = as_params(params)
    if centre is not None:
        if checks.numeric("centre", centre).shape != (2,):
            raise ValueError(f"centre is {checks.show(centre)}; give [lat, lon], or [x, y] for a list in metres")
        centre = np.array([checks.number("centre", value) for value in centre])
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        source, columns = pd.DataFrame(checks.points("sites", source)), {"x": 0, "y": 1}
        centre = np.zeros(2) if centre is None else centre
    with opened(source, decimal, encoding) as table:
        given = {role: group[0] for role, group in table.choose(columns, _ROLES).items() if group}
        roles = given | _find_coordinates(table, given, centre)
        in_degrees = "lat" in roles
        axes = [roles[role] for role in (("lat", "lon") if in_degrees else ("x", "y"))]
        points = np.column_stack(table.numbers(axes))
        located = ~np.isnan(points).any(axis=1)
        if not located.any():
            raise ValueError("no row has both coordinates; give at least one site")
        positions, centre = (
            _from_degrees(axes, points, centre) if in_degrees else _from_metres(table, points, centre, params)
        )
        kept = located & inside(params, positions)
        if not kept.any():
            raise ValueError(
                f"none of its {table.n_rows:,} sites lies within {params.macro_radius:g} m of the centre "
                f"({centre[0]:.6f}, {centre[1]:.6f}); give the macro station's place as centre, "
                f"such as centre={points[located][0].tolist()}"
            )
        checks.integer("the number of sites", int(kept.sum()), 1, limits.MAX_CELLS)
        _note_counts(table, params, positions[kept], int(np.sum(~located)), int(np.sum(located & ~kept)))

        density = _density(table, roles, params) if with_density or roles.keys() & {"density", "users"} else None
        if "id" not in roles and (found := _find_id(table, roles)):
            roles["id"] = found
        if "id" in roles:
            codes, texts = roles["id"].labels
            roles["id"].require_text(lambda text: text.lower() not in _TOTALS, "marks a row of totals; remove the row")
            ids = table.ids([texts[code] for code in codes])
        else:
            ids = tuple(map(str, range(table.n_rows)))
        if density is not None:
            roles.get("density", roles.get("users", axes[0])).require(
                ~kept | ((density >= 0) & (density <= limits.MAX_DENSITY)), "is no load; give a number of 0 or more"
            )
        return Sites(
            ids=tuple(site for site, keep in zip(ids, kept, strict=True) if keep),
            positions=checks.points("sites", positions[kept]),
            centre=(float(centre[0]), float(centre[1])),
            density=None if density is None else density[kept],
            all_ids=ids,
            kept=kept,
            columns={role: [column.name] for role, column in roles.items()},
            named="id" in roles,
        )


def is_site_list(path: Path, encoding: str | None) -> bool:
    """Whether a file's header names coordinates, and no time."""
    try:
        shape = outline.outline(read_text(path, encoding).data, None)
    except ValueError:
        return False  # reading it as traffic will say what is wrong
    roles = set(map(names.role, shape.header or ()))
    timed = bool(roles & {"time", "slot", "hour"}) or shape.kinds[0] == "stamp"
    return ({"lat", "lon"} <= roles or {"x", "y"} <= roles) and not timed


def _named(table: Table, role: str) -> Column | None:
    found = [column for column in table.columns if column.role == role]
    if len(found) > 1:
        ask(f"the {role} column", found, **{role: found[0]})
    return found[0] if found else None


def _find_coordinates(table: Table, given: dict[str, Column], centre: Floats | None) -> dict[str, Column]:
    """{"lat", "lon"} or {"x", "y"}, by name and then by content."""
    pairs = [pair for pair in (("lat", "lon"), ("x", "y")) if not given.keys() & {"lat", "lon", "x", "y"} - set(pair)]
    for first, second in pairs:
        a, b = (given.get(role) or _named(table, role) for role in (first, second))
        if a and b:
            # GIS exports call the longitude X and the latitude Y.
            degrees = first == "x" and "x" not in given and _are_degrees(table, [b, a], ordered=True)
            return {"lat": b, "lon": a} if degrees else {first: a, second: b}
    numeric = [c for c in table.columns if c.kind == "number" and c not in given.values() and c.role is None]
    if len(numeric) > 2:  # whole numbers beside two columns of fractions are ids
        numeric = [c for c in numeric if not c.whole] or [c for c in numeric if not (c.index == 0 and c.counts_rows())]
    if len(numeric) < 2:
        raise ValueError(
            f"it has no coordinates among {', '.join(repr(c.name) for c in table.columns[:12])}; "
            "give columns called x and y, in metres, or latitude and longitude"
        )
    a, b = numeric[:2]
    degrees = _are_degrees(table, [a, b], ordered=False)
    if len(numeric) > 2 or (table.has_header and not degrees):
        ask("the coordinates", numeric, **({"lat": a, "lon": b} if degrees else {"x": a, "y": b}))
    if not degrees:
        return {"x": a, "y": b}
    middle = np.nanmedian(table.numbers([a, b]), axis=1)
    if np.abs(middle).max() > 90:
        lat_first = abs(middle[0]) <= 90
    elif centre is not None:
        lat_first = np.abs(middle - centre).sum() <= np.abs(middle[::-1] - centre).sum()
    else:
        ask("the latitude from the longitude", [a, b], lat=a, lon=b)
    return {"lat": a, "lon": b} if lat_first else {"lat": b, "lon": a}


def _are_degrees(table: Table, columns: list[Column], ordered: bool) -> bool:
    """Whether the values lie where degrees do, and too close together for metres."""
    values = np.array(table.numbers(columns))
    values = values[:, ~np.isnan(values).any(axis=0)]
    if values.shape[1] < 2 or (columns[0].whole and columns[1].whole):
        return False
    size = np.abs(values).max(axis=1)
    low, high = np.percentile(values, [25, 75], axis=1)
    return bool(
        (high - low).max() < _DEGREES_ACROSS and size.max() <= 180 and (size[0] if ordered else size.min()) <= 90
    )


def _from_degrees(axes: list[Column], points: Floats, centre: Floats | None) -> tuple[Floats, Floats]:
    """On the plane that touches the Earth at the centre: true to a few centimetres within 500 m."""
    for column, values, bound in zip(axes, points.T, (90, 360), strict=True):
        column.require(~(np.abs(values) > bound), f"is past {bound} degrees; are latitude and longitude swapped?")
    if centre is None:
        around = np.angle(np.nanmean(np.exp(1j * np.radians(points[:, 1]))), deg=True)  # right across 180° too
        centre = np.array([np.nanmean(points[:, 0]), around])
    if abs(centre[0]) > 90 or abs(centre[1]) > 360:
        raise ValueError(f"centre is {centre.tolist()}; give [lat, lon] in degrees, the latitude first")
    latitude = np.radians(centre[0])
    bulge = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    east = np.radians((points[:, 1] - centre[1] + 180) % 360 - 180) * np.cos(latitude) / bulge**0.5
    north = np.radians(points[:, 0] - centre[0]) * (1 - _ECCENTRICITY_SQUARED) / bulge**1.5
    return _EQUATOR_RADIUS * np.column_stack([east, north]), centre


def _from_metres(table: Table, points: Floats, centre: Floats | None, params: Params) -> tuple[Floats, Floats]:
    if centre is None:
        centre = np.zeros(2)
        if not inside(params, points).any():  # map coordinates, such as UTM
            centre = np.nanmean(points, axis=0)
            table.notes.append(f"put the macro station at the centre of the sites, ({centre[0]:.1f}, {centre[1]:.1f})")
    return points - centre, centre


def _note_counts(table: Table, params: Params, positions: Floats, unplaced: int, outside: int) -> None:
    from scipy.spatial import KDTree

    spots, spot, count = np.unique(positions, axis=0, return_inverse=True, return_counts=True)
    nearest = KDTree(spots).query(spots, k=2)[0][:, 1]
    overlapping = int(((count > 1) | (nearest < 2 * params.cell_radius * (1 - 1e-9)))[spot].sum())
    for number, note in (
        (unplaced, "dropped {} sites without coordinates"),
        (outside, "dropped {} sites outside the macro cell"),
        (overlapping, "kept {} sites that overlap another"),
    ):
        table.notes += [note.format(number)] if number else []


def _find_id(table: Table, roles: dict[str, Column]) -> Column | None:
    """A column named as an id, else as a site or a name, else the first of text."""
    rest = [column for column in table.columns if column not in roles.values() and column.kind != "absent"]
    named = [column for column in rest if column.role in ("cell", "id")]
    ranked = (
        [column for column in named if "name" not in names.words(column.header)]
        + named
        + [column for column in rest if "id" in names.words(column.header)]
        + [column for column in rest if column.kind == "text" or (not table.has_header and column.whole)]
    )
    return ranked[0] if ranked else None


def _density(table: Table, roles: dict[str, Column], params: Params) -> Floats:
    """Users per m², from a density column or a users column, which it adds to `roles`."""
    if not roles.keys() & {"density", "users"}:
        found = {role: column for role in ("density", "users") if (column := _named(table, role))}
        if len(found) > 1:
            ask("the load", list(found.values()), users=found["users"])
        if not found:
            raise ValueError(
                """it has no column called users or density; add one, or name it as in columns='{"users": "NAME"}'"""
            )
        roles |= found
    if "density" in roles:
        return table.numbers([roles["density"]])[0]
    return table.numbers([roles["users"]])[0] / params.cell_area
