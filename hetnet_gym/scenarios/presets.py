"""The registered ids. Their numbers never change: a change is a new version beside the old one."""

from typing import Any, NamedTuple

from hetnet_gym.model.params import DENSITY_RATIO, PEAK_MACRO_DENSITY


class Preset(NamedTuple):
    """An id's kind of traffic, and the default of every keyword that it takes."""

    traffic: str
    summary: str
    defaults: dict[str, Any]


TRACE_ID = "HetNet/Trace-v0"

_COMMON = {
    "density_ratio": DENSITY_RATIO,
    "params": None,
    "penalty_weight": 1.0,
    "switch_cost": 0.0,
    "observation_lag": 0,
    "action_mode": "set",
    "sites": None,
    "centre": None,
    "site_columns": None,
    "decimal": None,
    "encoding": None,
}
_LATE = _COMMON | {"macro_density": PEAK_MACRO_DENSITY, "switch_cost": 4.0, "observation_lag": 1}
_P2 = _COMMON | {"n_slots": 32, "macro_density": (0.2e-3, 1.6e-3), "density_spread": 0.3}
_P1 = _P2 | {"macro_density": (1.60e-3, 1.70e-3), "density_ratio": 1.0, "density_spread": 0.0}
_DAILY = _LATE | {"n_slots": 96, "density_spread": 0.5}
_TRACE = _LATE | {
    "traffic": None,
    "split": "train",
    "slot_minutes": None,
    "columns": None,
    "load_unit": "relative",
    "match_sites": "id",
    "sum_repeats": False,
    "day_first": None,
}
_STATIC = "the paper's problem P2: a density per cell"
_DAY = "a day of traffic, seen late, with a price on switching"

PRESETS = {
    "HetNet/Uniform144-v0": Preset(
        "independent", "the paper's problem P1: one density, close to the limit", _P1 | {"n_cells": 144}
    ),
    "HetNet/NonUniform20-v0": Preset("independent", _STATIC, _P2 | {"n_cells": 20}),
    "HetNet/NonUniform144-v0": Preset("independent", _STATIC, _P2 | {"n_cells": 144}),
    "HetNet/Toggle20-v0": Preset(
        "independent",
        "problem P2, one flip per step, for DQN",
        _P2 | {"n_cells": 20, "n_slots": 4, "action_mode": "toggle"},
    ),
    "HetNet/Daily20-v0": Preset("daily", _DAY, _DAILY | {"n_cells": 20}),
    "HetNet/Daily144-v0": Preset("daily", _DAY, _DAILY | {"n_cells": 144}),
    TRACE_ID: Preset("trace", "your own traffic file, a day per episode", _TRACE),
}
