"""N networks stepped together. The core keeps the clock and the states, and a network model keeps the physics."""

import difflib
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded

from hetnet_gym import checks, limits
from hetnet_gym.arrays import Array, Batch, Floats, count, some
from hetnet_gym.envs import actions
from hetnet_gym.protocol import Charge, Demand, Frames, Rows
from hetnet_gym.rendering.snapshot import Snapshot
from hetnet_gym.scenarios.scenario import Scenario

_VALUES_PER_DRAW = 200_000  # episodes are drawn in groups that fit the processor's cache
_NOT_STARTED = -1
_OPTIONS = ("episode", "reset_mask")


class Step(NamedTuple):
    """What a step charged, kept for the rewards that are worked out only on request."""

    rows: Rows
    steps: Batch  # taken so far, this one included
    demand: Demand
    on: Array
    switched: Array
    reward: Batch
    info: dict[str, Batch]


class Core:
    """The state of N networks, each with its own episode and its own place in it."""

    def __init__(self, scenario: Scenario, n_envs: int) -> None:
        n = checks.integer("the number of envs", n_envs, 1, limits.MAX_ENVS)
        m, clock = scenario.n_cells, scenario.clock
        self.scenario, self.n_envs = scenario, n
        limits.check_size(n, clock.lead + clock.n_slots, scenario.model.n_sources)
        self._per_slot, self._n_steps = scenario.steps_per_slot, scenario.n_steps
        self._flip_price = scenario.switch_cost * self._per_slot
        self._stepper = scenario.model.stepper(n, clock, scenario.penalty_weight)
        self._index = np.arange(n)

        self.on = np.ones((n, m), bool)
        self.steps = np.full(n, _NOT_STARTED)
        self.resets = np.zeros(n, int)  # tells one episode of a row from the next
        self.last: Step | None = None
        self.listeners: list[Callable[[Step], None]] = []  # they hear every step, whatever wrapper took it
        self.pinned: dict[int, Frames] = {}  # the episode that a row starts, whatever its seed
        self.looks = 0  # how often a user has asked for an episode, or taken a copy that can play it
        self._p_het = np.zeros((clock.n_slots, n))  # of the slots so far, for pictures
        self._episodes: dict[int, Any] = {}
        self._always_on: dict[int, Floats] = {}
        self._cell_rewards: tuple[Step | None, Floats] = (None, np.zeros((n, m)))

    def __getstate__(self) -> dict[str, Any]:
        self.looks += 1
        return vars(self) | {"listeners": []}  # a copy's steps are not this episode's

    def replay_option(self, options: Mapping[str, Any] | None) -> Frames | None:
        """The episode that reset options ask for, if it fits. Other options may be a wrapper's, so they pass."""
        if not options:
            return None
        for key in options.keys() - _OPTIONS:
            if key in self.scenario.keyword_names:
                warnings.warn(f"the reset option {key!r} has no effect; pass it when the env is made", stacklevel=3)
            elif isinstance(options[key], self.scenario.model.episode_type) or _is_near(key):
                meant = _is_near(key) or _OPTIONS[0]
                warnings.warn(f"the reset option {key!r} has no effect; did you mean {meant!r}?", stacklevel=3)
        return None if options.get("episode") is None else self.scenario.frames_of(options["episode"])

    def reset(self, sources: Mapping[int, np.random.Generator | Frames]) -> None:
        """Start a new episode in each of these rows: one drawn from a generator, or a given one."""
        drawn = {}
        for row, source in sources.items():
            if not isinstance(source, Frames):
                drawn[row] = source
            elif self.pinned:
                raise ValueError("a wrapper replays an episode of its own; give evaluate your episodes instead")
            else:
                self.load([row], source)
        rows, rngs = list(drawn), list(drawn.values())
        group = max(1, _VALUES_PER_DRAW // (self.scenario.n_slots * self.scenario.model.n_sources))
        for start in range(0, len(rows), group):
            self.load(rows[start : start + group], self.scenario.draw(rngs[start : start + group]))
        for row in self.pinned.keys() & drawn:  # drawn all the same, since wrappers share the generator
            self.load([row], self.pinned[row])

    def load(self, listed: list[int], frames: Frames) -> None:
        """Start these episodes."""
        first, end = listed[0], listed[0] + len(listed)
        rows = slice(first, end) if listed == list(range(first, end)) else listed  # a slice is written faster
        self._stepper.load(rows, frames)
        self.on[rows], self.steps[rows] = True, 0
        self.resets[rows] += 1
        for row in self._episodes.keys() & listed:
            del self._episodes[row]
            self._always_on.pop(row, None)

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
        steps = self.steps[rows]
        demand, charge, obs = self._stepper.step(rows, steps, on)
        switched = on != self.on[rows]
        info = self._info(charge, count(switched))
        reward = -(charge.p_het + charge.penalty + info["switch_cost"])
        self._p_het[steps // self._per_slot, self._index[rows]] = charge.p_het
        self.on[rows] = on
        self.steps[rows] = steps = steps + 1
        self.last = last = Step(rows, steps, demand, on, switched, reward, info)
        for listener in self.listeners:
            listener(last)
        return obs, reward, steps == self._n_steps, info

    def observe(self, rows: Rows) -> tuple[Array, dict[str, Batch]]:
        """The observation, and the info of the present state in the observed slot."""
        charge, obs = self._stepper.observe(rows, self.steps[rows], self.on[rows])
        return obs, self._info(charge, 0.0 * charge.p_het)

    def _info(self, charge: Charge, n_switches: Batch) -> dict[str, Batch]:
        return {
            "p_het": charge.p_het,
            "p_macro": charge.p_macro,
            "p_small": charge.p_small,
            "p_transmit": charge.p_transmit,
            "penalty": charge.penalty,
            "switch_cost": self._flip_price * n_switches,
            "n_active": charge.n_active,
            "n_switches": n_switches,
            "violation": charge.violation,
            "blocked_share": charge.blocked_share,
            **charge.extra,
        }

    def frames(self, row: int) -> Frames:
        """The episode that a row is playing, as a batch of one."""
        self.require_started(row)
        return self._stepper.frames(row)

    def episode(self, row: int) -> Any:
        """The same, as users see it."""
        if row not in self._episodes:
            self._episodes[row] = self.scenario.model.episode(self.frames(row), 0, self.scenario.clock.lead)
        return self._episodes[row]

    def action_masks(self, rows: Rows) -> Array:
        """Rules out the sleep of a cell that, as far as the observation tells, must break the limit."""
        self.require_started(rows)
        mode, on = self.scenario.action_mode, self.on[rows]
        demand = self._stepper.known(rows, self.steps[rows], on, self.scenario.expected)
        # In toggle mode the other cells stay as they are; otherwise they may all wake.
        return actions.action_mask(mode, on, demand.may_sleep(on if mode == "toggle" else np.ones_like(on)))

    def cell_rewards(self, exact: bool = True) -> Floats:
        """(N, M) watts: the cost with the cell on, less the actual cost, less the cell's own switch.
        The array is shared until the next step."""
        last, (known, rewards) = self.last, self._cell_rewards
        if last is not known:
            rewards = np.zeros(self.on.shape)
            if last:
                saved = last.demand.flip_costs(last.on, self.scenario.penalty_weight, exact) * ~last.on
                rewards[last.rows] = saved - self._flip_price * last.switched
            if exact:
                self._cell_rewards = last, rewards
        return rewards

    def saving(self, reward: Batch, steps: list[Step]) -> Floats:
        """(N,): a reward that was paid for these steps, as the saving over always-on, divided by M·Δp."""
        scenario, all_on = self.scenario, np.zeros(self.n_envs)
        for step in steps:
            all_on[step.rows] += step.demand.always_on_cost(scenario.penalty_weight)
        return (all_on + reward) / (scenario.n_cells * scenario.model.sleep_saving)

    def snapshot(self, row: int) -> Snapshot:
        """What a picture shows of a row."""
        scenario, episode = self.scenario, self.episode(row)
        if row not in self._always_on:
            demand = scenario.model.true_demand(self.frames(row), scenario.clock.lead)
            self._always_on[row] = demand.always_on_cost(penalty_weight=0)[:, 0]
        slot = max(int(self.steps[row]) - 1, 0) // self._per_slot
        p_het = self._p_het[: slot + 1, row].copy() if self.steps[row] else self._always_on[row][:1]
        return Snapshot(episode, slot, scenario.slot_minutes / 60, self.on[row].copy(), p_het, self._always_on[row])


def _is_near(key: Any) -> str | None:
    """The option that a key is a slip for."""
    return next(iter(difflib.get_close_matches(str(key).lower(), _OPTIONS, 1, 0.75)), None)
