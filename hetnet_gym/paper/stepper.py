"""The episodes of a batch of envs, with all that no action changes worked out at the reset."""

from typing import Any

import numpy as np

from hetnet_gym.arrays import Array, Batch
from hetnet_gym.paper import observation, power
from hetnet_gym.paper.demand import Demand
from hetnet_gym.paper.network import distances
from hetnet_gym.paper.params import Params
from hetnet_gym.protocol import Charge, Clock, Frames, Rows


class PaperStepper:
    """`protocol.Stepper` for the paper's model."""

    def __init__(self, params: Params, n: int, m: int, clock: Clock, penalty_weight: float) -> None:
        self._params, self._clock, self._weight = params, clock, penalty_weight
        self._lead, self._per_slot, self._seen = clock.lead, clock.steps_per_slot, clock.seen
        self._sees_last_step = clock.lag == 1 and clock.steps_per_slot == 1
        self._outside_area = power.outside_area(params, m)
        self._index = np.arange(n)
        frames = clock.lead + clock.n_slots
        self._frames = Frames(np.empty((frames, n, m)), np.empty((frames, n)), np.empty(n), np.empty((n, m, 2)))
        self._distance = np.empty((n, m), np.float32)  # over the macro radius
        self._path_loss = np.empty((n, m))
        self._outside_path_loss = np.empty(n)
        self._load_features = np.empty((frames, n, m), np.float32)
        self._slot_features = np.empty((clock.n_slots + 1, n, observation.EXCESS), np.float32)

    def load(self, rows: Any, frames: Frames) -> None:
        """Start new episodes."""
        params, held = self._params, self._frames
        distance = distances(frames.positions)
        layout = power.geometry(params, distance)
        held.cells[:, rows], held.macro[:, rows], held.start_hour[rows], held.positions[rows] = frames
        self._distance[rows] = np.minimum(distance / params.macro_radius, 1)
        self._path_loss[rows], self._outside_path_loss[rows] = layout.path_loss, layout.outside_path_loss
        self._load_features[:, rows] = observation.load_features(frames.cells)
        macro = frames.macro[self._seen]
        base = power.excess(params, macro * layout.outside_area, macro * layout.outside_path_loss)
        hour = self._clock.hours(frames.start_hour, np.arange(len(macro)))
        self._slot_features[:, rows] = observation.slot_features(macro, hour, base)

    def frames(self, row: int) -> Frames:
        """A row's episode, as a batch of one."""
        return self._frames.pick(row)

    def step(self, rows: Rows, steps: Batch, on: Array) -> tuple[Demand, Charge, Array]:
        """Charge one step, and give the observation after it."""
        demand = self._demand(rows, steps // self._per_slot + self._lead)
        charge, excess = self._charge(demand, on)
        steps = steps + 1
        if not self._sees_last_step:
            excess = self.known(rows, steps, on).excess(on)
        return demand, charge, self._encode(rows, steps, on, excess, charge.n_active)

    def observe(self, rows: Rows, steps: Batch, on: Array) -> tuple[Charge, Array]:
        """What the state costs under the observed densities, and the observation."""
        charge, excess = self._charge(self.known(rows, steps, on), on)
        return charge, self._encode(rows, steps, on, excess, charge.n_active)

    def known(self, rows: Rows, steps: Batch, on: Array, expected: Any = None) -> Demand:
        """The observed densities. Nothing of them is hidden."""
        return self._demand(rows, self._seen[steps // self._per_slot])

    def _demand(self, rows: Rows, frame: Batch) -> Demand:
        at, frames = (frame, self._index[rows]), self._frames
        layout = power.Geometry(self._path_loss[rows], self._outside_area, self._outside_path_loss[rows])
        return Demand.of(self._params, layout, frames.cells[at], frames.macro[at])

    def _charge(self, demand: Demand, on: Array) -> tuple[Charge, Batch]:
        params, m = self._params, on.shape[-1]
        n_asleep, users, weighted = demand.served(on)
        excess = power.excess(params, users, weighted)
        p_transmit, p_macro, p_small, p_het, penalty, violation = power.bill(params, m, n_asleep, excess, self._weight)
        blocked = power.blocked_share(params, users, weighted, excess)
        return Charge(p_het, p_macro, p_small, p_transmit, penalty, m - n_asleep, violation, blocked, {}), excess

    def _encode(self, rows: Rows, steps: Batch, on: Array, excess: Batch, n_active: Batch) -> Array:
        index, per_slot = self._index[rows], self._per_slot
        slot = steps // per_slot
        load, network = self._load_features[self._seen[slot], index], self._slot_features[slot, index]
        phase = steps % per_slot / per_slot if per_slot > 1 else 0 * n_active
        return observation.encode(load, self._distance[rows], on, network, excess, n_active / on.shape[-1], phase)
