"""The energy-saving rule of 3GPP TS 28.541, which operators deploy."""

from typing import Any

import numpy as np

from hetnet_baselines.policies.base import Memory, RememberingBaseline
from hetnet_gym.internal import Array, Scenario, checks

LOADS = ("sleep_load", "sleep_macro_load", "wake_macro_load")
TIMERS = ("sleep_slots", "sleep_macro_slots", "wake_macro_slots")


class OperatorRule(RememberingBaseline):
    """A cell sleeps once its own load and its covering sector's have stayed below their thresholds, each for its
    own number of slots. It wakes once that sector's load has stayed above a third threshold for a third number."""

    def __init__(self, scenario: Scenario, **settings: float) -> None:
        super().__init__(scenario)
        self.settings = {name: checks.number(name, settings[name], 0, 1) for name in LOADS}
        self.settings |= {name: checks.integer(name, settings[name], 1, 100_000) for name in TIMERS}
        self._covering = scenario.n_cells + scenario.model.city.covering  # type: ignore[attr-defined]

    def _fresh(self, n: int) -> Memory:
        return (np.zeros((n, len(TIMERS), self._model.n_cells), int),)

    def _advance(self, seen: Any, slot: int, memory: Memory) -> tuple[Array, Memory]:
        on, (own, calm, busy) = seen.theta > 0, (self.settings[name] for name in LOADS)
        load, macro = seen.load[:, : on.shape[1]], seen.load[:, self._covering]
        lasted = (memory[0] + 1) * np.stack([on & (load < own), macro < calm, macro > busy], axis=1)
        due = lasted >= np.array([self.settings[name] for name in TIMERS])[:, None]
        return np.where(on, ~(due[:, 0] & due[:, 1]), due[:, 2]), (lasted,)
