"""What a picture shows of one network at one moment."""

from typing import NamedTuple

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.envs.core import Core
from hetnet_gym.model import power
from hetnet_gym.model.network import distances
from hetnet_gym.scenarios.episode import Episode


class Snapshot(NamedTuple):
    """The slot that was charged last. Before the first step, the first slot with all cells on."""

    episode: Episode
    slot: int
    slot_hours: float
    on: Array  # (M,)
    users: Floats  # (M,)
    p_transmit: float
    blocked_share: float
    p_het: Floats  # of the slots so far
    p_always_on: Floats  # of the same slots

    @property
    def clock(self) -> str:
        """The slot's time of day."""
        minutes = round(60 * (self.episode.start_hour + self.slot * self.slot_hours)) % 1440
        return f"{minutes // 60:02}:{minutes % 60:02}"

    @property
    def headline(self) -> str:
        """The time, the cells on, and the power."""
        return f"{self.clock}   {self.on.sum():,} of {len(self.on):,} cells on   {self.p_het[-1]:,.0f} W"

    @property
    def transmit_text(self) -> str:
        """The transmit power against its limit."""
        text = f"transmit power {self.p_transmit:.3g} W of {self.episode.params.max_transmit_power:g} W"
        return text + (f": OVER, {self.blocked_share:.0%} blocked" if self.blocked_share else "")


def snapshot(core: Core, row: int) -> Snapshot:
    """Read one row of a core."""
    episode, scenario, on = core.episode(row), core.scenario, core.on[row]
    slot = max(int(core.steps[row]) - 1, 0) // scenario.steps_per_slot
    network = episode.network(slot)
    layout = power.geometry(episode.params, distances(episode.positions))
    demand = power.Demand.of(episode.params, layout, episode.density[slot], episode.macro_density[: slot + 1])
    return Snapshot(
        episode=episode,
        slot=slot,
        slot_hours=scenario.slot_minutes / 60,
        on=on.copy(),
        users=demand.users,
        p_transmit=min(float(network.transmit_power(on)), episode.params.max_transmit_power),
        blocked_share=float(network.blocked_share(on)),
        p_het=np.append(core.p_het[:slot, row], network.total_power(on)),
        p_always_on=demand.always_on_cost(penalty_weight=0),
    )
