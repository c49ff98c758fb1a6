"""An id's keywords while a scenario is built from them, with the user's files that they name."""

import hashlib
import os
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hetnet_gym import checks, limits
from hetnet_gym.arrays import Array
from hetnet_gym.readers import read_site_list, read_traffic
from hetnet_gym.readers.records import DataWarning, Sites, Traffic
from hetnet_gym.scenarios import recording
from hetnet_gym.scenarios.presets import READING, Preset
from hetnet_gym.scenarios.trace import SPLITS, TraceTraffic, cut_into_days

_SITE_OPTIONS = ("centre", "site_columns", "merge")
_TEXT_OPTIONS = ("decimal", "encoding")


class Request:
    """`request[key]` is a keyword's value or its default. It gathers what stored files record, and the warnings."""

    def __init__(self, preset: Preset, given: dict[str, Any]) -> None:
        self.kind, self.given, self.value = preset.traffic, given, preset.defaults | given
        self.warnings: list[str] = []
        self._recorded: dict[str, Any] = {}
        self._layout: list[bytes] = []
        self.lead = max(self.lag, 1)  # as `Clock.lead` will be

    def __getitem__(self, key: str) -> Any:
        return self.value.get(key)

    @property
    def lag(self) -> int:
        """How many slots late the traffic is seen. A city's counters are one slot late."""
        return checks.integer("observation_lag", self.value.get("observation_lag", 1), 0, limits.MAX_SLOTS)

    def keywords(self) -> dict[str, Any]:
        """The keywords as JSON that makes the same scenario again."""
        plain = {key: recording.as_json(item) for key, item in self.given.items() if key not in self._recorded}
        return {key: item for key, item in (self.given | plain | self._recorded).items() if item is not None}

    def refuse(self, keys: Iterable[str], reason: str) -> None:
        """These keywords would have no effect."""
        for key in keys:
            if key in self.given:
                raise ValueError(f"{key} is {checks.show(self.given[key])}, but {reason}; leave {key} out")

    def agree(self, key: str, actual: Any, origin: str) -> None:
        """A size that something else has settled may be given too, if it is the same."""
        if self.given.get(key, actual) != actual:
            self.refuse([key], f"{origin} {actual}")

    def warn(self, message: str) -> None:
        """Tell the user now, and keep it for runs and reports."""
        self.warnings.append(message)
        warnings.warn(message, DataWarning, stacklevel=2)

    def note_layout(self, *parts: object) -> None:
        """Take a user's map or sites into `layout_digest`."""
        self._layout += [part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode() for part in parts]

    @property
    def layout_digest(self) -> str:
        """Of the content of the user's map and site lists. It is empty if there are none."""
        return hashlib.sha256(b"".join(self._layout)).hexdigest() if self._layout else ""

    def check_file_options(self) -> None:
        """Refuse the options for a file that is not there."""
        if not any(key in self.given for key in ("sites", "macro_sites")):
            for key in (key for key in _SITE_OPTIONS if key in self.given):
                raise ValueError(
                    f"{key} is {checks.show(self[key])}, but there is no site list to read; give sites a path"
                )

    def sites(self, key: str, params: Any, centre: Any = None, merge: bool = False) -> Sites | None:
        """A site list. Without `params`, no site is too far away."""
        source = recording.restore(key, self[key], Sites)
        if source is None:
            return None
        any_file = any(isinstance(self[name], str | os.PathLike) for name in ("sites", "macro_sites"))
        if isinstance(source, Sites):
            if not any_file:
                self.refuse(_SITE_OPTIONS, "there is no site list to read, as the sites are read already")
            sites = source
        else:
            options = {name: self[name] for name in _TEXT_OPTIONS} | {"merge": merge or self["merge"] or False}
            centre = self["centre"] if centre is None else centre
            try:
                sites = read_site_list(source, centre, self["site_columns"], params, **options)
            except ValueError as error:  # an env calls the reader's keyword by another name
                raise ValueError(str(error).replace(" columns='", " site_columns='")) from None
        if isinstance(source, Sites) or recording.is_frame(source):
            self._recorded[key] = recording.record(sites)
            if not any_file:
                self._recorded |= dict.fromkeys(_SITE_OPTIONS)
        self.warnings += sites.warnings
        millimetres = np.rint(1000 * sites.positions).astype(np.int64)  # processors differ in the last bits
        self.note_layout(sites.ids, millimetres)
        return sites

    def trace(self, sites: Sites | None) -> tuple[TraceTraffic, tuple[str, ...], Array | None]:
        """The trace in the file's units, its cells' ids, and their positions if there are sites."""
        checks.choice("split", self["split"], SPLITS)
        checks.choice("load_unit", self["load_unit"], ("relative", "users"))
        match = checks.choice("match_sites", self["match_sites"], ("id", "order"))
        traffic = self._traffic()
        ids, positions = traffic.cells, None
        cells = np.arange(checks.integer("the trace's number of cells", len(ids), 1, limits.MAX_CELLS))
        if sites:
            cells, chosen = self._pair(sites, traffic, match)
            ids = tuple(ids[c] for c in cells) if traffic.named else tuple(sites.ids[s] for s in chosen)
            if sites.mast is not None:  # a mast carries the load of all its sectors
                chosen, mast = np.unique(chosen, return_inverse=True)
                sectors = mast[:, None] == np.arange(len(chosen))
                traffic = replace(
                    traffic, load=traffic.load[:, cells] @ sectors, absent=traffic.absent[:, cells] @ sectors
                )
                cells, ids = np.arange(len(chosen)), tuple(sites.ids[s] for s in chosen)
            positions = sites.positions[chosen]
        trace = cut_into_days(traffic, cells, self.value, self.lead)
        if gone := trace.left_out:
            self.warn(
                f"left out {len(gone)} of the trace's {len(trace.filled)} days, in which more than "
                f"{self['max_filled']:.0%} of the values are filled in (days {checks.first_few([*map(str, gone)], 8)}, "
                "counted from 0); max_filled sets that share"
            )
        return trace, ids, positions

    def _traffic(self) -> Traffic:
        source, options = recording.restore("traffic", self["traffic"], Traffic), {key: self[key] for key in READING}
        if source is None:
            raise ValueError("this id needs your traffic; give the keyword traffic a path or a (T, M) array")
        traffic = source if isinstance(source, Traffic) else read_traffic(source, **options)
        # The marks of a text file may be meant for the site list.
        own = [key for key in READING if key not in _TEXT_OPTIONS or not isinstance(self["sites"], str | os.PathLike)]
        if source is traffic and (late := [key for key in own if options[key]]):
            raise ValueError(f"the traffic is already read, so {late[0]} comes too late; pass it to read_traffic")
        if traffic.slot_minutes is None:
            raise ValueError(
                "the traffic has no clock times, so its slot length is unknown; give slot_minutes, such as 15"
            )
        if source is traffic or recording.is_frame(source):
            self._recorded |= dict.fromkeys(own) | recording.traffic_keywords(traffic)
        self.warnings += traffic.warnings
        return traffic

    def _pair(self, sites: Sites, traffic: Traffic, match: str) -> tuple[Array, Array]:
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
        chosen = (np.cumsum(sites.kept) - 1)[rows[cells]]
        chosen = chosen if sites.mast is None else sites.mast[chosen]
        if (unused := len(sites.ids) - len(set(chosen))) or len(cells) < n_cells:
            self.warn(
                f"{len(cells)} cells have both a site and traffic; left out {n_cells - len(cells)} of the trace's "
                f"cells and {unused} of the sites"
            )
        return cells, chosen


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
