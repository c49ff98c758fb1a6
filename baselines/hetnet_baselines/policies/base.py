"""What our policies have in common: SB3's `predict`, with or without a memory."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hetnet_baselines import provenance
from hetnet_baselines.fingerprint import content_of
from hetnet_gym.internal import Array, Demand, Scenario, action_for, checks

Memory = tuple[Array, ...]  # each with a row per network; the first counts the steps taken


class Policy(ABC):
    """Takes one observation or a batch, clipped to the observation space."""

    def __init__(self, scenario: Scenario) -> None:
        self._model, self._mode = scenario.model, scenario.action_mode
        space = scenario.model.observation_space()
        self._bounds = space.low, space.high

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        """The action for one observation, or for each of a batch, and the state to pass next time."""
        obs = checks.observation(observation, *self._bounds)
        if obs.ndim > 2:
            raise ValueError(f"the observation has shape {obs.shape}; give one as the env returns it, or a batch")
        action, state = self._act(np.atleast_2d(obs), state, episode_start, deterministic)
        action = action.astype(np.int64) if self._mode == "toggle" else action_for(self._mode, action > 0)
        return (action if obs.ndim == 2 else action[0]), state

    @abstractmethod
    def _act(self, batch: Array, state: Any, episode_start: Any, deterministic: bool) -> tuple[Array, Any]:
        """One action per row, and the next state."""

    def _doubts(self, scenario: Scenario, days: Sequence[int], seeds: Sequence[int]) -> list[str]:
        """What a reader should know if it plays these episodes."""
        here = scenario.model.map_digest
        return ["made for another city's radio map"] * (here != self._model.map_digest)

    def _moved_to(self, scenario: Scenario) -> "Policy":
        """The same policy for another point of a sweep."""
        return self


def recall(state: Any, fresh: Memory, starts: Array, n_steps: int) -> Memory:
    """A copy of the memory to go on from. Rows that start an episode, or have ended one, get a fresh memory."""
    if state is None:
        return fresh
    if not isinstance(state, tuple | list) or [np.shape(part) for part in state] != [part.shape for part in fresh]:
        raise ValueError("state is not this policy's for a batch of this size; pass what predict returned last")
    starts = starts | (state[0] >= n_steps)
    return tuple(
        np.where(starts.reshape(-1, *[1] * (new.ndim - 1)), new, old) for new, old in zip(fresh, state, strict=True)
    )


def starts_of(episode_start: Any, n: int) -> Array:
    """(N,): SB3's `episode_start`."""
    starts = np.asarray(False if episode_start is None else episode_start, bool).ravel()
    if len(starts) not in (1, n):
        raise ValueError(f"episode_start has {len(starts)} values; give one for each of {n} observations")
    return np.broadcast_to(starts, n)


class Baseline(Policy):
    """A rule that picks a state."""

    sees_future = False
    note = ""
    _prices: tuple[str, ...] = ()  # those that it was made or tuned for

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._scenario, self.params, self.penalty_weight = scenario, scenario.params, scenario.penalty_weight
        self.settings: dict[str, float] = {}
        self._asked: tuple[str, dict[str, Any]] | None = None  # the name and the settings that make_policy was given
        self._days: dict[str, Any] | None = None  # of a trace, if it learned from any

    def _act(self, batch: Array, state: Any, episode_start: Any, deterministic: bool) -> tuple[Array, Any]:
        seen = self._model.decode(batch)
        return self._reach(seen, self._decide(seen)), None

    def _decide(self, seen: Any) -> Array:
        """The (N, M) boolean states to reach."""
        raise NotImplementedError

    def _demand(self, seen: Any) -> Demand:
        """The observed slot, with what is hidden of it estimated."""
        return self._scenario.known.demand(seen)

    def _reach(self, seen: Any, target: Array) -> Array:
        """The target itself, or in toggle mode the cell that still differs from it whose flip costs least."""
        if self._mode != "toggle":
            return target
        on = seen.theta > 0
        there = (on == target).all(axis=1)
        if there.all():
            return np.full(len(on), on.shape[1])
        cost = np.where(on != target, self._demand(seen).flip_costs(on, self.penalty_weight, exact=False), np.inf)
        return np.where(there, on.shape[1], cost.argmin(axis=1))

    def _doubts(self, scenario: Scenario, days: Sequence[int], seeds: Sequence[int]) -> list[str]:
        odd = provenance.differences(provenance.settings_of(self._scenario, self._prices), scenario)
        made = [f"made for {odd}"] if odd else super()._doubts(scenario, days, seeds)
        return made + provenance.days_seen(self._days, scenario, days, "fitted")


@content_of.register
def _(policy: Baseline) -> Iterator[object]:
    yield from (type(policy), policy._scenario.digest, policy.settings, policy._asked)


class RememberingBaseline(Baseline):
    """Decides once a slot, from a memory of the episode.

    A caller that passes `state` or `episode_start` gets the memory back as the next state. For any other
    caller the rule keeps it, and tells a new episode by `reset()`, or by the clock and the cells all being on.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.reset()

    def reset(self) -> None:
        """Forget the episode."""
        self._kept: Memory | None = None

    @abstractmethod
    def _fresh(self, n: int) -> Memory:
        """The rule's own memory at the start of n episodes."""

    @abstractmethod
    def _advance(self, seen: Any, slot: int, memory: Memory) -> tuple[Array, Memory]:
        """The states for this slot of the episode, and the rule's next memory."""

    def _act(self, batch: Array, state: Any, episode_start: Any, deterministic: bool) -> tuple[Array, Any]:
        scenario, seen, n = self._scenario, self._model.decode(batch), len(batch)
        explicit, starts = state is not None or episode_start is not None, starts_of(episode_start, n)
        if state is None and self._kept and len(self._kept[0]) == n:
            state = self._kept
        if state is not None and not explicit:
            late = np.abs((seen.hour - state[1] + 12) % 24 - 12) > scenario.slot_minutes / 60 + 1
            elapsed = state[0] // scenario.clock.steps_per_slot * scenario.slot_minutes % 1440
            back = (np.abs(seen.hour - state[3]) < 1e-3) & ((elapsed > 0) | ~state[2].all(axis=1))
            starts = seen.theta.all(axis=1) & (seen.step_in_slot == 0) & (late | back)
        fresh = np.zeros(n, int), seen.hour, seen.theta > 0, seen.hour, *self._fresh(n)
        steps, _, target, first_hour, *own = recall(state, fresh, starts, scenario.n_steps)
        slots, within = np.divmod(steps, scenario.clock.steps_per_slot)
        for slot in np.unique(slots[within == 0]):
            rows = (slots == slot) & (within == 0)
            part = seen if rows.all() else self._model.decode(batch[rows])
            target[rows], after = self._advance(part, int(slot), tuple(array[rows] for array in own))
            for array, values in zip(own, after, strict=True):
                array[rows] = values
        self._kept = steps + 1, seen.hour, target, first_hour, *own
        return self._reach(seen, self._aim(target, within, tuple(own))), self._kept if explicit else None

    def _aim(self, target: Array, within: Array, memory: Memory) -> Array:
        """The states to head for, this many steps into the slot."""
        return target
