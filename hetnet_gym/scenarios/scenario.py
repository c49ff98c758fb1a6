"""An id and its keywords, checked and frozen."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from hetnet_gym import checks, limits
from hetnet_gym.arrays import Floats
from hetnet_gym.model import power
from hetnet_gym.model.network import distances
from hetnet_gym.model.params import Params, as_params
from hetnet_gym.readers.records import Sites, Traffic
from hetnet_gym.scenarios import synthetic
from hetnet_gym.scenarios.episode import Episode, Frames, to_episode
from hetnet_gym.scenarios.layout import FixedLayout, JitteredLattice
from hetnet_gym.scenarios.presets import PRESETS
from hetnet_gym.scenarios.trace import TraceTraffic, load_trace
from hetnet_gym.scenarios.user_sites import load_sites

ACTION_MODES = ("set", "binary", "toggle")
_GENERATORS = {"independent": synthetic.IndependentTraffic, "daily": synthetic.DailyTraffic}
_NOISE_HEADROOM = 1e3  # keeps generated densities below MAX_DENSITY, noise and all


class UnknownKeywordError(TypeError, ValueError):
    """A ValueError like all bad input, and a TypeError in Python's own words, because TorchRL offers
    keywords and drops those that are refused in that way."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """All that an environment needs. It holds a trace's data, so it can travel to another machine."""

    env_id: str
    keywords: dict[str, Any]  # those that the user gave, as JSON
    params: Params
    cell_ids: tuple[str, ...]
    slot_minutes: float
    penalty_weight: float
    switch_cost: float
    observation_lag: int
    action_mode: str
    layout: FixedLayout | JitteredLattice
    traffic: synthetic.IndependentTraffic | synthetic.DailyTraffic | TraceTraffic

    @property
    def n_cells(self) -> int:
        """M."""
        return len(self.cell_ids)

    @property
    def n_slots(self) -> int:
        """T."""
        return self.traffic.n_slots

    @property
    def steps_per_slot(self) -> int:
        """M in toggle mode, otherwise 1."""
        return self.n_cells if self.action_mode == "toggle" else 1

    @property
    def n_steps(self) -> int:
        """The length of an episode."""
        return self.n_slots * self.steps_per_slot

    @property
    def keyword_names(self) -> tuple[str, ...]:
        """Every keyword that this id takes."""
        return tuple(PRESETS[self.env_id].defaults)

    @property
    def trace(self) -> TraceTraffic | None:
        """The traffic, if it comes from a user's file."""
        return self.traffic if isinstance(self.traffic, TraceTraffic) else None

    def on_split(self, split: str) -> "Scenario":
        """The same scenario on other days of its trace. Generated traffic has no days to split."""
        return replace(self, traffic=self.trace.on_split(split)) if self.trace else self

    def draw(self, rngs: Sequence[np.random.Generator]) -> tuple[Floats, Frames]:
        """One episode per generator: (n, M, 2) positions and the traffic."""
        return self.layout.draw(rngs), self.traffic.draw(rngs)

    def episode(self, seed: int) -> Episode:
        """The episode that `reset(seed=seed)` starts."""
        positions, frames = self.draw([np.random.default_rng(seed)])
        return to_episode(self.params, positions[0], frames, 0, self.traffic.lead)

    def day(self, index: int) -> Episode:
        """One day of a trace's split."""
        assert self.trace and isinstance(self.layout, FixedLayout)
        return to_episode(self.params, self.layout.positions, self.trace.frames([index]), 0, self.trace.lead)


def make_scenario(env_id: str, keywords: Mapping[str, Any]) -> Scenario:
    """Check every keyword, read any files, and freeze the result."""
    env_id = checks.choice("environment id", str(env_id).removeprefix("hetnet_gym:"), PRESETS)
    preset = PRESETS[env_id]
    for key in keywords:
        if key not in preset.defaults:
            mend = checks.suggest(key, sorted(preset.defaults))
            raise UnknownKeywordError(f"{env_id} got an unexpected keyword argument {key!r}; {mend}")
    given = {key: value for key, value in keywords.items() if value is not None}
    value = preset.defaults | given
    params = as_params(value["params"])
    penalty_weight = checks.number("penalty_weight", value["penalty_weight"], 0, 1e6)
    switch_cost = checks.number("switch_cost", value["switch_cost"], 0, 1e9)
    lag = checks.integer("observation_lag", value["observation_lag"], 0, limits.MAX_SLOTS)
    action_mode = checks.choice("action_mode", value["action_mode"], ACTION_MODES)
    ratio = checks.number("density_ratio", value["density_ratio"], 0, 1e6)
    macro_density = _density_range(value["macro_density"], limits.MAX_DENSITY / _NOISE_HEADROOM / max(ratio, 1))
    lead = max(lag, 1)
    sites = load_sites(value, params)

    traffic: Any
    positions: Floats | None
    if preset.traffic == "trace":
        traffic, cell_ids, positions = load_trace(value, sites, params, macro_density, ratio, lead)
        slot_minutes = traffic.slot_minutes
    else:
        n_cells = _count_cells(value["n_cells"], "n_cells" in given, sites)
        n_slots = checks.integer("n_slots", value["n_slots"], 1, limits.MAX_SLOTS)
        spread = checks.number("density_spread", value["density_spread"], 0, 1)
        traffic = _GENERATORS[preset.traffic](n_cells, n_slots, lead, macro_density, ratio, spread)
        cell_ids = sites.ids if sites else tuple(map(str, range(n_cells)))
        positions, slot_minutes = (sites.positions if sites else None), synthetic.SLOT_MINUTES
    limits.check_size(1, traffic.n_slots + lead, len(cell_ids))
    layout = JitteredLattice(params, len(cell_ids)) if positions is None else FixedLayout(positions)
    power.geometry(params, distances(layout.draw([np.random.default_rng(0)])))
    return Scenario(
        env_id=env_id,
        keywords={key: _as_json(item) for key, item in given.items()},
        params=params,
        cell_ids=cell_ids,
        slot_minutes=slot_minutes,
        penalty_weight=penalty_weight,
        switch_cost=switch_cost,
        observation_lag=lag,
        action_mode=action_mode,
        layout=layout,
        traffic=traffic,
    )


def _count_cells(n_cells: Any, given: bool, sites: Sites | None) -> int:
    if sites and given and n_cells != len(sites.ids):
        raise ValueError(f"n_cells is {checks.show(n_cells)}, but sites holds {len(sites.ids)}; leave n_cells out")
    return checks.integer("n_cells", len(sites.ids) if sites else n_cells, 1, limits.MAX_CELLS)


def _density_range(value: Any, most: float) -> tuple[float, float]:
    ends = list(value) if isinstance(value, list | tuple) or np.ndim(value) == 1 else [value, value]
    if len(ends) != 2:
        raise ValueError(f"macro_density is {checks.show(value)}; give a number or [low, high]")
    low, high = (checks.number("macro_density", end, 0, most) for end in ends)
    if low > high:
        raise ValueError(f"macro_density is {checks.show(value)}; give the lower end first")
    return low, high


def _as_json(value: Any) -> Any:
    """A keyword as stored files record it. Bulk data is recorded by its shape and digest."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Params):
        return asdict(value)
    if isinstance(value, Mapping):
        return {str(key): _as_json(item) for key, item in value.items()}
    array = np.asarray(
        value.positions if isinstance(value, Sites) else value.load if isinstance(value, Traffic) else value
    )
    if array.dtype.kind in "biufU" and array.size <= 4000:
        return array.tolist()
    content = array.astype(str) if array.dtype == object else array
    return {"shape": list(array.shape), "sha256": hashlib.sha256(content.tobytes()).hexdigest()}
