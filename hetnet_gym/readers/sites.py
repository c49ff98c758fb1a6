"""A site list as metres east and north of the macro station."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from hetnet_gym import checks, limits
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.paper.network import inside
from hetnet_gym.paper.params import Params, as_params
from hetnet_gym.readers import coordinates, doubts, names, outline, source
from hetnet_gym.readers.records import Sites
from hetnet_gym.readers.source import Options, Source
from hetnet_gym.readers.table import Column, Table, ask, opened, warn
from hetnet_gym.readers.text import Text

_ROLES = ("id", "x", "y", "lat", "lon", "density", "users")
_TOTALS = ("total", "sum", "grand total")
_MAST = 1.0  # m across
_FOOTER_CELLS = 2  # a last row with more values may be a site that is called Total


def read(
    given: Any,
    centre: Any,
    columns: Mapping[str, Any] | None,
    params: Any,
    decimal: str | None = None,
    encoding: str | None = None,
    merge: bool = False,
    with_density: bool = False,
) -> Sites:
    """`hetnet_gym.read_sites`. A density or users column is read if `columns` or `with_density` asks for it."""
    params = None if params is None else as_params(params)
    options = Options(decimal, encoding)
    checks.flag("merge", merge)
    if centre is not None:
        if checks.numeric("centre", centre).shape != (2,):
            raise ValueError(f"centre is {checks.show(centre)}; give [lat, lon], or [x, y] for a list in metres")
        centre = np.array([checks.number("centre", value) for value in centre])
    item = _only_source(given, options) if source.is_path(given) else Source("the table", given)
    if not isinstance(item.content, Text | pd.DataFrame):
        points = np.ma.filled(given.astype(float), np.nan) if np.ma.isMaskedArray(given) else item.content
        item = item._replace(
            content=pd.DataFrame(checks.points(item.name if source.is_path(given) else "sites", points))
        )
        if columns is None and not source.is_path(given):
            columns = {"x": 0, "y": 1}
            centre = np.zeros(2) if centre is None else centre
    with opened(item, options, _FOOTER_CELLS) as table:
        groups = {role: group for role, group in table.choose(columns, _ROLES).items() if group}
        if several := [role for role, group in groups.items() if len(group) > 1 and role not in ("lat", "lon")]:
            raise ValueError(f"columns lists several for {several[0]!r}; give one")
        if "id" not in groups:
            doubts.refuse_log(table)
        groups |= coordinates.find(table, groups, centre)
        roles = {role: group[0] for role, group in groups.items()}
        points, positions, centre = coordinates.locate(table, groups, centre, params)
        located = ~np.isnan(points).any(axis=1)
        kept: Any = located & (inside(params, positions) if params else True)
        if params and not kept.any():
            raise ValueError(
                f"none of its {table.n_rows:,} sites lies within {params.macro_radius:g} m of the centre "
                f"({centre[0]:.6f}, {centre[1]:.6f}); give the macro station's place as centre, "
                f"such as centre={points[located][0].tolist()}"
            )
        checks.integer("the number of sites", int(kept.sum()), 1, limits.MAX_CELLS)
        mast = _masts(positions[kept]) if merge else np.arange(kept.sum())
        first = np.flatnonzero(kept)[np.unique(mast, return_index=True)[1]]
        _note_counts(table, params, positions[first], int(np.sum(~located)), int(np.sum(located & ~kept)))

        wanted = with_density or roles.keys() & {"density", "users"}
        density = _density(table, roles, params or Params()) if wanted else None
        if "id" not in roles and (
            found := _find_id(table, [*roles.values(), *(c for group in groups.values() for c in group)])
        ):
            roles["id"] = found
        if "id" in roles:
            codes, texts = roles["id"].labels
            roles["id"].require_text(lambda text: text.lower() not in _TOTALS, "marks a row of totals; remove the row")
            ids = table.ids([texts[code] for code in codes])
        else:
            ids = tuple(map(str, range(table.n_rows)))
        if density is not None:
            roles.get("density", roles.get("users")).require(  # type: ignore[union-attr]
                ~kept | ((density >= 0) & (density <= limits.MAX_DENSITY)), "is no load; give a number of 0 or more"
            )
        positions = checks.points("sites", positions[first])
    return Sites(
        ids=tuple(ids[row] for row in first),
        positions=positions,
        centre=(float(centre[0]), float(centre[1])),
        density=None if density is None else np.bincount(mast, density[kept]).astype(np.float64),
        all_ids=ids,
        kept=kept,
        columns={role: [column.name for column in groups.get(role, [one])] for role, one in roles.items()},
        named="id" in roles,
        warnings=warn(given, table.notes + doubts.letter_case(ids)),
        mast=mast if merge else None,
    )


def _only_source(given: Any, options: Options) -> Source:
    first, *others = (item for file in source.files_of(given, [])[:2] for item in source.sources_of(file, options))
    if others:
        raise ValueError(f"{first.name} and {others[0].name} are several tables; give a site list as one")
    return first


def is_site_list(path: Any, encoding: str | None, columns: Any) -> bool:
    """Whether a file's header, or the `columns` keyword, names coordinates and no time."""
    if isinstance(columns, Mapping) and columns.keys() & {"lat", "lon", "x", "y"}:
        return True
    try:
        content = next(source.sources_of(source.files_of(path, [])[0], Options(encoding=encoding))).content
        shape = outline.outline(content.data, None) if isinstance(content, Text) else None
    except ValueError:
        return False  # reading it as traffic will say what is wrong
    header = (shape.header or []) if shape else [*map(str, getattr(content, "columns", ()))]
    roles = set(map(names.role, header))
    timed = bool(roles & {"time", "slot", "hour"}) or bool(shape and shape.kinds[0] == "stamp")
    return (names.has_coordinates(header) or {"x", "y"} <= roles) and not timed


def _masts(positions: Floats) -> Array:
    """Each row's site, numbered in the order of their first rows."""
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    spots, spot = np.unique(positions, axis=0, return_inverse=True)
    pairs = KDTree(spots).query_pairs(_MAST, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(spots),) * 2)
    return pd.factorize(csgraph.connected_components(links.tocsr(), directed=False)[1][spot.ravel()])[0]


def _note_counts(table: Table, params: Params | None, positions: Floats, unplaced: int, outside: int) -> None:
    from scipy.spatial import KDTree

    spots, spot, count = np.unique(positions, axis=0, return_inverse=True, return_counts=True)
    gaps, _ = KDTree(spots).query(spots, k=2)
    least_gap = 2 * params.cell_radius * (1 - 1e-9) if params else 0
    crowded = (count > 1) | (gaps[:, 1] < least_gap)
    overlapping = int(crowded[spot].sum())
    if unplaced:
        table.notes.append(f"dropped {unplaced} sites without coordinates")
    if outside:
        table.notes.append(f"dropped {outside} sites outside the macro cell")
    if overlapping:
        hint = ", so pass merge=True if they are sectors of one mast" if count.max() > 1 else ""
        table.notes.append(f"kept {overlapping} sites that overlap another{hint}")


def _find_id(table: Table, taken: list[Column]) -> Column | None:
    """A column named as an id, else as a site or a name, else the first of text."""
    rest = [column for column in table.columns if column not in taken and column.kind != "absent"]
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
        found = {role: column for role in ("density", "users") if (column := coordinates.named(table, role))}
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
