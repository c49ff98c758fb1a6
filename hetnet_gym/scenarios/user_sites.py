"""The `sites` keyword, and how sites pair with the cells of a trace."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hetnet_gym import checks
from hetnet_gym.arrays import Array
from hetnet_gym.model.network import checked_positions
from hetnet_gym.model.params import Params
from hetnet_gym.readers import read_sites
from hetnet_gym.readers.records import DataWarning, Sites, Traffic


def load_sites(value: Mapping[str, Any], params: Params) -> Sites | None:
    """Read the `sites` keyword, with those that go with it."""
    source = value["sites"]
    if source is not None and not isinstance(source, Sites):
        options = {"columns": value["site_columns"], "decimal": value["decimal"], "encoding": value["encoding"]}
        try:
            return read_sites(source, value["centre"], params=params, **options)
        except ValueError as error:  # an env calls the reader's keyword by another name
            raise ValueError(str(error).replace(" columns='", " site_columns='")) from None
    for key in ("centre", "site_columns"):
        if value[key] is not None:
            raise ValueError(
                f"{key} is {checks.show(value[key])}, but there is no site list to read; give sites a path"
            )
    if source is not None:
        checked_positions(params, source.positions)
    return source


def pair(sites: Sites, traffic: Traffic, match: str) -> tuple[Array, Array]:
    """Indices into the trace's cells and into the kept sites, pair by pair, in the trace's order."""
    n_cells, n_rows = len(traffic.cells), len(sites.all_ids)
    unnamed = not (sites.named and traffic.named)
    if (match == "order" or unnamed) and n_cells == n_rows:
        rows = np.arange(n_rows)
    elif match == "order":
        rows = np.flatnonzero(sites.kept)[:n_cells]
    else:
        rows = _rows_by_id(sites, traffic)
    cells = np.flatnonzero(sites.kept[rows])
    if not len(cells):
        raise ValueError("every cell of the trace lies outside the macro cell; give another centre")
    if len(cells) < max(n_cells, len(sites.ids)):
        warnings.warn(
            f"{len(cells)} cells have both a site and traffic; left out {n_cells - len(cells)} of the trace's "
            f"cells and {len(sites.ids) - len(cells)} of the sites",
            DataWarning,
            stacklevel=2,
        )
    return cells, (np.cumsum(sites.kept) - 1)[rows[cells]]


def _rows_by_id(sites: Sites, traffic: Traffic) -> Array:
    in_order = 'pass match_sites="order" to pair them in order'
    row_of = {site: row for row, site in enumerate(sites.all_ids)}
    unknown = [cell for cell in traffic.cells if cell not in row_of]
    if unknown or not (sites.named and traffic.named):
        theirs = _some(unknown or traffic.cells) if traffic.named else "it has none"
        ours = _some(sites.all_ids) if sites.named else "it has none"
        raise ValueError(
            f"the trace's ids ({theirs}) do not match the site list's ({ours}), for {len(traffic.cells)} cells "
            f"and {len(sites.all_ids)} sites; mend the ids, or {in_order}"
        )
    count = Counter(sites.all_ids)
    if repeated := [cell for cell in traffic.cells if count[cell] > 1]:
        raise ValueError(f"the site list repeats the id {_some(repeated)}; make the ids unique, or {in_order}")
    return np.array([row_of[cell] for cell in traffic.cells])


def _some(ids: Sequence[str]) -> str:
    return checks.first_few(ids, 3, quoted=True)
