"""A user's trace as episodes: cut into days, split in time order, and scaled to densities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hetnet_gym import checks, limits
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.model import power
from hetnet_gym.model.params import Params
from hetnet_gym.readers import read_traffic
from hetnet_gym.readers.gaps import interpolate
from hetnet_gym.readers.records import Sites, Traffic
from hetnet_gym.scenarios.episode import Frames
from hetnet_gym.scenarios.layout import JitteredLattice
from hetnet_gym.scenarios.user_sites import pair

SPLITS = ("train", "validation", "test", "all")
_HELD_OUT_SHARE = 0.15
_SCALE_PERCENTILE = 99
_LAYOUT_SEED = 0
READER_KEYWORDS = ("columns", "slot_minutes", "sum_repeats", "day_first", "decimal", "encoding")


@dataclass(frozen=True, eq=False)
class TraceTraffic:
    """All of a trace, and which of its days this scenario plays."""

    density: Floats  # (slots, M)
    macro_density: Floats  # (slots,)
    hour: Floats  # (slots,)
    scale: float  # users per m² for one unit of load
    slot_minutes: float
    n_slots: int  # of one episode
    lead: int
    split: str

    def __post_init__(self) -> None:
        checks.choice("split", self.split, SPLITS)
        if self.split not in self.days_by_split:
            days = len(self.density) * self.slot_minutes / 1440
            raise ValueError(
                f"the trace covers {days:.3g} days, and a split into train, validation and test needs 3; "
                'pass split="all"'
            )

    @property
    def days_by_split(self) -> dict[str, range]:
        """The days of every split that the trace is long enough for."""
        return split_days(len(self.density) // self.n_slots)

    @property
    def days(self) -> range:
        """The days of this split."""
        return self.days_by_split[self.split]

    def on_split(self, split: str) -> "TraceTraffic":
        """The same trace on other days. With "all" nothing is held out, so every split is the whole."""
        return self if self.split == "all" else replace(self, split=split)

    def draw(self, rngs: Sequence[np.random.Generator]) -> Frames:
        """A random day of the split per generator."""
        n_days = len(self.days)
        return self.frames([int(rng.integers(n_days)) for rng in rngs])

    def frames(self, days: Sequence[int]) -> Frames:
        """These days, counted within the split. A day's lead-in is the end of the day before it."""
        first = (self.days.start + np.array(days)) * self.n_slots
        slots = np.maximum(first + np.arange(-self.lead, self.n_slots)[:, None], 0)
        return Frames(self.density[slots], self.macro_density[slots], self.hour[first])


def split_days(n_days: int) -> dict[str, range]:
    """70/15/15 in time order, with at least one day each."""
    if n_days < 3:
        return {"all": range(n_days)}
    n_test = max(1, int(_HELD_OUT_SHARE * n_days + 0.5))
    n_train = min(int((1 - 2 * _HELD_OUT_SHARE) * n_days + 0.5), n_days - n_test - 1)
    ends = (0, n_train, n_days - n_test, n_days)
    return {split: range(*ends[k : k + 2]) for k, split in enumerate(SPLITS[:3])} | {"all": range(n_days)}


def load_trace(
    value: Mapping[str, Any],
    sites: Sites | None,
    params: Params,
    macro_density: tuple[float, float],
    ratio: float,
    lead: int,
) -> tuple[TraceTraffic, tuple[str, ...], Floats]:
    """Read the keywords of `Trace-v0`. Gives the traffic, the cells' ids and their positions."""
    checks.choice("split", value["split"], SPLITS)
    counts = checks.choice("load_unit", value["load_unit"], ("relative", "users")) == "users"
    match = checks.choice("match_sites", value["match_sites"], ("id", "order"))
    checks.positive("density_ratio", ratio)
    peak, high = macro_density
    if peak != high:
        raise ValueError(f"macro_density is {[peak, high]}; a trace is scaled to one peak, so give one number")
    traffic = _read(value)
    if sites:
        cells, chosen = pair(sites, traffic, match)
        positions = sites.positions[chosen]
        cell_ids = tuple(traffic.cells[c] for c in cells) if traffic.named else tuple(sites.ids[s] for s in chosen)
    else:
        cell_ids = traffic.cells
        cells = np.arange(checks.integer("the trace's number of cells", len(cell_ids), 1, limits.MAX_CELLS))
        positions = JitteredLattice(params, len(cells)).draw([np.random.default_rng(_LAYOUT_SEED)])[0]

    assert traffic.slot_minutes and traffic.hour is not None
    n_slots = min(_slots_per_day(traffic.slot_minutes), len(traffic.load))
    days = split_days(len(traffic.load) // n_slots)
    ends = [split.stop * n_slots for split in days.values()]
    load = _without_leaks(traffic.load[:, cells], traffic.absent[:, cells], ends[:2])
    scale = 1 / params.cell_area if counts else _scale("load", load[: ends[0]].mean(axis=1), ratio * peak)
    density = checks.densities("the scaled traffic", load * scale, load.shape)
    if traffic.macro is None or traffic.macro_absent is None:
        macro = density.mean(axis=1) / ratio
    else:
        macro = _without_leaks(traffic.macro[:, None].copy(), traffic.macro_absent[:, None], ends[:2])[:, 0]
        macro *= 1 / power.outside_area(params, len(cells)) if counts else _scale("macro", macro[: ends[0]], peak)
    macro = checks.densities("the scaled macro traffic", macro, macro.shape)
    trace = TraceTraffic(density, macro, traffic.hour, scale, traffic.slot_minutes, n_slots, lead, value["split"])
    return trace, cell_ids, positions


def _read(value: Mapping[str, Any]) -> Traffic:
    traffic, options = value["traffic"], {key: value[key] for key in READER_KEYWORDS}
    if traffic is None:
        raise ValueError("HetNet/Trace-v0 needs your traffic; give the keyword traffic a path or a (T, M) array")
    if not isinstance(traffic, Traffic):
        traffic = read_traffic(traffic, **options)
    elif late := [key for key, option in options.items() if option]:
        raise ValueError(f"the traffic is already read, so {late[0]} comes too late; pass it to read_traffic")
    if traffic.slot_minutes is None:
        raise ValueError("the traffic has no clock times, so its slot length is unknown; give slot_minutes, such as 15")
    return traffic


def _slots_per_day(slot_minutes: float) -> int:
    slots = 1440 / slot_minutes
    if abs(slots - round(slots)) > 1e-6 * slots or not 1 <= round(slots) <= limits.MAX_SLOTS:
        raise ValueError(
            f"slots of {slot_minutes:g} minutes do not make up a day of 1 to {limits.MAX_SLOTS:,} slots; "
            "resample the trace to a length such as 10, 15 or 60 minutes"
        )
    return round(slots)


def _without_leaks(load: Floats, absent: Array, ends: Sequence[int]) -> Floats:
    """Fill the gaps of each split again from no later day than its own last, in place."""
    for end in reversed(ends):
        interpolate(load[:end], absent[:end])
    return load


def _scale(role: str, series: Floats, target: float) -> float:
    peak = np.percentile(series, _SCALE_PERCENTILE)
    if peak < 1e-200:
        raise ValueError(
            f"the {role} column is zero in {_SCALE_PERCENTILE}% of the training slots, so it cannot be scaled; "
            'pass load_unit="users" to take the values as they are'
        )
    return float(target / peak)
