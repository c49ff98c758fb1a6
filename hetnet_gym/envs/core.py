"""N networks stepped together. Every environment class is a face on this."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from gymnasium.error import ResetNeeded

from hetnet_gym import checks, limits
from hetnet_gym.arrays import Array, Batch, Floats, count, some
from hetnet_gym.envs import actions, observation
from hetnet_gym.model import power
from hetnet_gym.model.network import distances
from hetnet_gym.scenarios.episode import Episode, Frames, to_episode, to_frames
from hetnet_gym.scenarios.scenario import Scenario

# Which networks a call is about. An int drops the batch axis, and results are NumPy scalars.
Rows: TypeAlias = int | slice | Array
ALL = slice(None)

_VALUES_PER_DRAW = 200_000  # episodes are drawn in groups that fit the processor's cache
_NOT_STARTED = -1


class Step(NamedTuple):
    """What the last step charged, kept for the rewards that are worked out only on request."""

    rows: Rows
    demand: power.Demand
    on: Array
    switched: Array
    reward: Batch


class Core:
    """The state of N networks, each with its own episode and its own place in it."""

    def __init__(self, scenario: Scenario, n_envs: int) -> None:
        n = checks.integer("the number of envs", n_envs, 1, limits.MAX_ENVS)
        m, t = scenario.n_cells, scenario.n_slots
        self.scenario, self.n_envs = scenario, n
        self._lead = scenario.traffic.lead
        limits.check_size(n, self._lead + t, m)
        self._per_slot, self._n_steps = scenario.steps_per_slot, scenario.n_steps
        self._flip_price = scenario.switch_cost * self._per_slot
        self._outside_area = power.outside_area(scenario.params, m)
        # The frame that is observed before each slot. The observation after the last has no later one.
        self._seen = np.minimum(np.arange(t + 1) - scenario.observation_lag, t - 1) + self._lead
        self._index = np.arange(n)

        self.on = np.ones((n, m), bool)
        self.steps = np.full(n, _NOT_STARTED)
        self.resets = np.zeros(n, int)  # tells one episode of a row from the next
        self.p_het = np.zeros((t, n))  # of the slots so far, for pictures
        self.last: Step | None = None
        self._positions = np.empty((n, m, 2))
        self._distance = np.empty((n, m), np.float32)  # over the macro radius
        self._path_loss = np.empty((n, m))
        self._outside_path_loss = np.empty(n)
        self._frames = Frames(np.empty((self._lead + t, n, m)), np.empty((self._lead + t, n)), np.empty(n))
        self._load_features = np.empty((self._lead + t, n, m), np.float32)
        self._slot_features = np.empty((t + 1, n, observation.EXCESS), np.float32)
        self._episodes: dict[int, Episode] = {}

    def replay_option(self, options: Mapping[str, Any] | None) -> Episode | None:
        """The episode that reset options ask for, if it fits. Other options are ignored."""
        episode = (options or {}).get("episode")
        if episode is None:
            return None
        if not isinstance(episode, Episode):
            raise ValueError(f"the episode is {checks.show(episode)}; give one from env.unwrapped.episode")
        for name in ("n_cells", "n_slots", "params"):
            theirs, ours = getattr(episode, name), getattr(self.scenario, name)
            if theirs != ours:
                raise ValueError(f"the episode has {name}={theirs}, not {ours}; make the env with that {name}")
        return episode

    def reset(self, sources: Mapping[int, np.random.Generator | Episode]) -> None:
        """Start a new episode in each of these rows: one drawn from a generator, or a given one."""
        drawn = {}
        for row, source in sources.items():
            if isinstance(source, Episode):
                self._load([row], source.positions[None], to_frames(source, self._lead))
            else:
                drawn[row] = source
        rows, rngs = list(drawn), list(drawn.values())
        group = max(1, _VALUES_PER_DRAW // self._frames.density[:, 0].size)
        for start in range(0, len(rows), group):
            self._load(rows[start : start + group], *self.scenario.draw(rngs[start : start + group]))

    def _load(self, listed: list[int], positions: Floats, frames: Frames) -> None:
        first, end = listed[0], listed[0] + len(listed)
        rows = slice(first, end) if listed == list(range(first, end)) else listed  # a slice is written faster
        scenario, params = self.scenario, self.scenario.params
        distance = distances(positions)
        layout = power.geometry(params, distance)
        self._positions[rows] = positions
        self._distance[rows] = np.minimum(distance / params.macro_radius, 1)
        self._path_loss[rows], self._outside_path_loss[rows] = layout.path_loss, layout.outside_path_loss
        self._frames.density[:, rows] = frames.density
        self._load_features[:, rows] = observation.load_features(frames.density)
        self._frames.macro_density[:, rows] = frames.macro_density
        self._frames.start_hour[rows] = frames.start_hour
        macro = frames.macro_density[self._seen]
        base = power.excess(params, macro * layout.outside_area, macro * layout.outside_path_loss)
        hour = frames.start_hour + np.arange(scenario.n_slots + 1)[:, None] * (scenario.slot_minutes / 60)
        self._slot_features[:, rows] = observation.slot_features(macro, hour, base)
        self.on[rows], self.steps[rows] = True, 0
        self.resets[rows] += 1
        for row in listed:
            self._episodes.pop(row, None)

    def require_running(self, rows: Rows) -> None:
        """Refuse a step in a row whose episode has not started or is over."""
        steps = self.steps[rows]
        if some(steps == _NOT_STARTED) or some(steps == self._n_steps):
            self.require_started(rows)
            raise ResetNeeded("the episode is over; call reset() before the next step()")

    def require_started(self, rows: Rows) -> None:
        """Refuse to go on with a row that was never reset."""
        if some(self.steps[rows] == _NOT_STARTED):
            raise ResetNeeded("no episode has started; call reset() first")

    def next_state(self, rows: Rows, action: Any) -> Array:
        """Check an action and give the state that it asks for. Nothing changes yet."""
        return actions.next_state(self.scenario.action_mode, action, self.on[rows])

    def step(self, rows: Rows, on: Array) -> tuple[Array, Batch, Batch, dict[str, Batch]]:
        """Charge these rows for a state. Gives the observation, reward, truncation and info."""
        index, steps = self._index[rows], self.steps[rows]
        slot = steps // self._per_slot
        demand = self._demand(rows, slot + self._lead)
        switched = on != self.on[rows]
        info, excess = self._info(demand, on, count(switched))
        reward = -(info["p_het"] + info["penalty"] + info["switch_cost"])
        self.on[rows] = on
        self.steps[rows] = steps = steps + 1
        self.p_het[slot, index] = info["p_het"]
        self.last = Step(rows, demand, on, switched, reward)
        if self.scenario.observation_lag != 1 or self._per_slot > 1:  # else it sees the slot just charged
            excess = self._observed(rows).excess(on)
        return self._encode(rows, excess, info["n_active"]), reward, steps == self._n_steps, info

    def observe(self, rows: Rows) -> tuple[Array, dict[str, Batch]]:
        """The observation, and the info of the present state under the observed densities."""
        demand = self._observed(rows)
        info, excess = self._info(demand, self.on[rows], 0.0 * demand.macro_users)
        return self._encode(rows, excess, info["n_active"]), info

    def _demand(self, rows: Rows, frame: Batch) -> power.Demand:
        at, frames = (frame, self._index[rows]), self._frames
        layout = power.Geometry(self._path_loss[rows], self._outside_area, self._outside_path_loss[rows])
        return power.Demand.of(self.scenario.params, layout, frames.density[at], frames.macro_density[at])

    def _observed(self, rows: Rows) -> power.Demand:
        return self._demand(rows, self._seen[self.steps[rows] // self._per_slot])

    def _info(self, demand: power.Demand, on: Array, n_switches: Batch) -> tuple[dict[str, Batch], Batch]:
        params, m = demand.params, on.shape[-1]
        n_asleep, users, weighted = demand.served(on)
        excess = power.excess(params, users, weighted)
        bill = power.bill(params, m, n_asleep, excess, self.scenario.penalty_weight)
        return {
            "p_het": bill.p_het,
            "p_macro": bill.p_macro,
            "p_small": bill.p_small,
            "p_transmit": bill.p_transmit,
            "penalty": bill.penalty,
            "switch_cost": self._flip_price * n_switches,
            "n_active": m - n_asleep,
            "n_switches": n_switches,
            "violation": bill.violation,
            "blocked_share": power.blocked_share(params, users, weighted, excess),
        }, excess

    def _encode(self, rows: Rows, excess: Batch, n_active: Batch) -> Array:
        index, steps, on, per_slot = self._index[rows], self.steps[rows], self.on[rows], self._per_slot
        slot = steps // per_slot
        load, network = self._load_features[self._seen[slot], index], self._slot_features[slot, index]
        phase = steps % per_slot / per_slot if per_slot > 1 else 0 * n_active
        return observation.encode(load, self._distance[rows], on, network, excess, n_active / on.shape[-1], phase)

    def episode(self, row: int) -> Episode:
        """A copy of the episode that a row is playing."""
        self.require_started(row)
        if row not in self._episodes:
            params = self.scenario.params
            self._episodes[row] = to_episode(params, self._positions[row], self._frames, row, self._lead)
        return self._episodes[row]

    def action_masks(self, rows: Rows) -> Array:
        """Rules out the sleep of a cell that, on the observed densities, must break P_max."""
        self.require_started(rows)
        mode, on = self.scenario.action_mode, self.on[rows]
        # In toggle mode the other cells stay as they are; otherwise they may all wake.
        _, users, weighted = self._observed(rows).flipped(on if mode == "toggle" else np.ones_like(on))
        may_sleep = power.within_limit(power.excess(self.scenario.params, users, weighted))
        return actions.action_mask(mode, on, may_sleep)

    def cell_rewards(self) -> Floats:
        """(N, M) watts: the cost with the cell on, less the actual cost, less the cell's own switch."""
        rewards = np.zeros(self.on.shape)
        if last := self.last:
            saved = last.demand.flip_costs(last.on, self.scenario.penalty_weight) * ~last.on
            rewards[last.rows] = saved - self._flip_price * last.switched
        return rewards

    def saving(self) -> Floats:
        """(N,): the last step's saving over always-on, divided by M·Δp."""
        saving = np.zeros(self.n_envs)
        if last := self.last:
            scenario = self.scenario
            all_on = last.demand.always_on_cost(scenario.penalty_weight)
            saving[last.rows] = (all_on + last.reward) / (scenario.n_cells * scenario.params.sleep_saving)
        return saving
