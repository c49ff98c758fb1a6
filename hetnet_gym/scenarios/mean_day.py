"""The mean traffic at each time of day."""

import numpy as np

from hetnet_gym.arrays import Array, Batch, Floats
from hetnet_gym.protocol import Clock, Frames


class MeanDay:
    """A table with a row per slot of the day. A slot that no episode holds takes the nearest one's row."""

    def __init__(self, frames: Frames, clock: Clock) -> None:
        self.n_slots = max(1, round(1440 / clock.slot_minutes))
        self._origin = float(frames.start_hour[0])
        self._slots = self.slot(clock.hours(frames.start_hour, np.arange(-clock.lead, clock.n_slots)))
        self.n_played = min(clock.n_slots, self.n_slots) if np.ptp(frames.start_hour) == 0 else self.n_slots
        self.traffic = self.mean_of(frames.traffic)
        self.sample = frames.pick(0)  # for its layout and its clock

    def slot(self, hour: Batch) -> Array:
        """The row of this time of day."""
        return np.rint((hour - self._origin) * (self.n_slots / 24)).astype(np.int64) % self.n_slots

    def at(self, hour: Batch) -> Floats:
        """(..., S)."""
        return self.traffic[self.slot(hour)]

    def mean_of(self, values: Floats) -> Floats:
        """The table for other values of the same frames, (lead + T, n, S)."""
        sums = np.zeros((self.n_slots, values.shape[-1]))
        np.add.at(sums, self._slots, values)
        counts = np.bincount(self._slots.ravel(), minlength=self.n_slots)
        held = np.flatnonzero(counts)
        around = np.concatenate([held - self.n_slots, held, held + self.n_slots])
        nearest = around[np.searchsorted((around[1:] + around[:-1]) / 2, np.arange(self.n_slots))] % self.n_slots
        return sums[nearest] / counts[nearest, None]
