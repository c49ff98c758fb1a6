"""What a picture shows of one network at one moment, and the parts that all models show alike."""

from typing import Any, NamedTuple

import numpy as np

from hetnet_gym.arrays import Array, Floats

_LEVELS = "▁▂▃▄▅▆▇█"


class Snapshot(NamedTuple):
    """The slot that was charged last. Before the first step, the first slot with all cells on."""

    episode: Any
    slot: int
    slot_hours: float
    on: Array  # (M,)
    p_het: Floats  # of the slots so far
    p_always_on: Floats  # of all the episode's slots

    @property
    def clock(self) -> str:
        """The slot's time of day."""
        minutes = round(60 * (self.episode.start_hour + self.slot * self.slot_hours)) % 1440
        return f"{minutes // 60:02}:{minutes % 60:02}"

    @property
    def headline(self) -> str:
        """The time, the cells on, and the power."""
        return f"{self.clock}   {self.on.sum():,} of {len(self.on):,} cells on   {self.p_het[-1]:,.0f} W"

    def sparkline(self, width: int) -> str:
        """The power of the last few slots, in characters."""
        recent = self.p_het[-width:]
        level = ((recent - recent.min()) / (np.ptp(recent) or 1) * (len(_LEVELS) - 1)).astype(int)
        return f"{''.join(_LEVELS[k] for k in level)}  power, {recent.min():,.0f} to {recent.max():,.0f} W"
