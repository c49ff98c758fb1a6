"""Policies with a memory. Ours is a named record, and SB3's `state` holds its arrays as a plain tuple."""

from abc import abstractmethod
from collections.abc import Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hetnet_baselines.policies.base import Baseline, SeenT, State
from hetnet_gym.internal import Array, Floats, Knowledge

# A NamedTuple of arrays, each with a row per network.
MemoryT = TypeVar("MemoryT", bound=tuple)


def like(record: MemoryT, arrays: Iterable[Array]) -> MemoryT:
    """These arrays, in a record of the same class."""
    return type(record)(*arrays)


def recall(state: State, fresh: tuple[Array, ...], starts: Array, n_steps: int) -> tuple[Array, ...]:
    """A copy of a caller's state to go on from. Its first array counts the steps taken.

    Rows that start an episode, or have ended one, get those of `fresh`.
    """
    if state is None:
        return fresh
    shapes = [array.shape for array in fresh]
    if not isinstance(state, tuple | list) or [np.shape(array) for array in state] != shapes:
        raise ValueError("state is not this policy's for a batch of this size; pass what predict returned last")
    starts = starts | (state[0] >= n_steps)
    recalled = tuple(np.array(old, new.dtype) for old, new in zip(state, fresh, strict=True))
    if starts.any():
        for array, new in zip(recalled, fresh, strict=True):
            array[starts] = new[starts]
    return recalled


def starts_of(episode_start: ArrayLike | None, n: int) -> Array:
    """(N,): SB3's `episode_start`."""
    if episode_start is None:
        return np.zeros(n, bool)
    starts = np.asarray(episode_start, bool).ravel()
    if len(starts) not in (1, n):
        raise ValueError(f"episode_start has {len(starts)} values; give one for each of {n} observations")
    return np.broadcast_to(starts, n)


class _Place(NamedTuple):
    """Where each of N networks stands in its episode."""

    steps: Array  # (N,) taken so far
    last_hour: Floats  # (N,) of the last observation
    target: Array  # (N, M) the states chosen for this slot
    first_hour: Floats  # (N,)


_PLACE_SIZE = len(_Place._fields)


class RememberingBaseline(Baseline[SeenT], Generic[SeenT, MemoryT]):
    """A rule that decides once a slot, from a memory of the episode.

    A caller that passes `state` or `episode_start` gets the memory back as the next state. For any other
    caller the rule keeps it, and tells a new episode by `reset()`, or by the clock and the cells all being on.
    """

    def __init__(self, known: Knowledge) -> None:
        super().__init__(known)
        self.reset()

    def reset(self) -> None:
        """Forget the episode."""
        self._kept: State = None

    @abstractmethod
    def _fresh(self, n: int) -> MemoryT:
        """The memory at the start of n episodes."""

    @abstractmethod
    def _advance(self, seen: SeenT, slot: int, memory: MemoryT) -> tuple[Array, MemoryT]:
        """The (N, M) boolean states for this slot of the episode, and the next memory."""

    def _aim(self, target: Array, step_in_slot: Array, memory: MemoryT) -> Array:
        """The states to head for, this many steps into the slot."""
        return target

    def _act(
        self, batch: Array, state: State, episode_start: ArrayLike | None, deterministic: bool
    ) -> tuple[Array, State]:
        seen = self._decode(batch)
        caller_keeps_it = state is not None or episode_start is not None
        starts = starts_of(episode_start, len(batch))
        if state is None and self._kept and len(self._kept[0]) == len(batch):
            state = self._kept
            if not caller_keeps_it:
                starts = self._looks_like_a_start(seen, _Place(*state[:_PLACE_SIZE]))
        place, memory = self._recalled(seen, state, starts)

        slots, step_in_slot = np.divmod(place.steps, self._known.clock.steps_per_slot)
        due = step_in_slot == 0
        for slot in np.unique(slots[due]):
            rows = due & (slots == slot)
            if rows.all():
                place.target[:], memory = self._advance(seen, int(slot), memory)
            else:
                place.target[rows] = self._advance_rows(batch, rows, int(slot), memory)

        self._kept = (*place._replace(steps=place.steps + 1, last_hour=seen.hour), *memory)
        actions = self._reach(seen, self._aim(place.target, step_in_slot, memory))
        return actions, self._kept if caller_keeps_it else None

    def _recalled(self, seen: SeenT, state: State, starts: Array) -> tuple[_Place, MemoryT]:
        n = len(starts)
        place = _Place(steps=np.zeros(n, int), last_hour=seen.hour, target=seen.theta > 0, first_hour=seen.hour)
        memory = self._fresh(n)
        arrays = recall(state, (*place, *memory), starts, self._known.n_steps)
        return _Place(*arrays[:_PLACE_SIZE]), like(memory, arrays[_PLACE_SIZE:])

    def _advance_rows(self, batch: Array, rows: Array, slot: int, memory: MemoryT) -> Array:
        """`_advance` for some of the networks, whose rows of the memory it overwrites."""
        before = like(memory, (array[rows] for array in memory))
        target, after = self._advance(self._decode(batch[rows]), slot, before)
        for array, values in zip(memory, after, strict=True):
            array[rows] = values
        return target

    def _looks_like_a_start(self, seen: SeenT, place: _Place) -> Array:
        """(N,): every cell is on, and the clock has jumped, or is back where the last episode began."""
        clock = self._known.clock
        hours_since_last = np.abs((seen.hour - place.last_hour + 12) % 24 - 12)
        jumped = hours_since_last > clock.slot_hours + 1
        minutes_into_day = place.steps // clock.steps_per_slot * clock.slot_minutes % 1440
        unexpected = (minutes_into_day > 0) | ~place.target.all(axis=1)
        back = unexpected & (np.abs(seen.hour - place.first_hour) < 1e-3)
        return seen.theta.all(axis=1) & (seen.step_in_slot == 0) & (jumped | back)
