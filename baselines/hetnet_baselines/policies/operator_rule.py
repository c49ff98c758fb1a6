"""The energy-saving rule of 3GPP TS 28.541, which operators deploy."""

from typing import NamedTuple

import numpy as np

from hetnet_baselines.policies.remembering import RememberingBaseline
from hetnet_gym import CityObservation
from hetnet_gym.internal import Array, Knowledge, checks, city_in

LOADS = ("sleep_load", "sleep_macro_load", "wake_macro_load")
TIMERS = ("sleep_slots", "sleep_macro_slots", "wake_macro_slots")


class Timers(NamedTuple):
    """For how many slots in a row each condition has held, as (N, M) arrays."""

    cell_quiet: Array
    sector_quiet: Array
    sector_busy: Array


class OperatorRule(RememberingBaseline[CityObservation, Timers]):
    """A cell sleeps once its own load and its covering sector's have stayed below their thresholds, each for its
    own number of slots. It wakes once that sector's load has stayed above a third threshold for a third number."""

    def __init__(self, known: Knowledge, **settings: float) -> None:
        super().__init__(known)
        self.settings = {name: checks.number(name, settings[name], 0, 1) for name in LOADS}
        self.settings |= {name: checks.integer(name, settings[name], 1, 100_000) for name in TIMERS}
        self._covering = known.n_cells + city_in(known.model).covering

    def _fresh(self, n: int) -> Timers:
        return Timers(*np.zeros((3, n, self._known.n_cells), int))

    def _advance(self, seen: CityObservation, slot: int, memory: Timers) -> tuple[Array, Timers]:
        settings = self.settings
        on = seen.theta > 0
        cell_load = seen.load[:, : self._known.n_cells]
        sector_load = seen.load[:, self._covering]
        timers = Timers(
            cell_quiet=np.where(on & (cell_load < settings["sleep_load"]), memory.cell_quiet + 1, 0),
            sector_quiet=np.where(sector_load < settings["sleep_macro_load"], memory.sector_quiet + 1, 0),
            sector_busy=np.where(sector_load > settings["wake_macro_load"], memory.sector_busy + 1, 0),
        )
        sleeps = (timers.cell_quiet >= settings["sleep_slots"]) & (timers.sector_quiet >= settings["sleep_macro_slots"])
        wakes = timers.sector_busy >= settings["wake_macro_slots"]
        return np.where(on, ~sleeps, wakes), timers
