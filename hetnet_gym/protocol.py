"""What a network model gives to the core, to the rules that search, and to rendering.

`paper/` and `city/` each implement it. A state is a boolean array with True for a cell that is on.
*Traffic* is an array whose last axis holds a model's S sources: the M small cells, then the macro tier.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from gymnasium import spaces

from hetnet_gym.arrays import Array, Batch, Floats

# Which networks a call is about. An int drops the batch axis, and results are NumPy scalars.
Rows: TypeAlias = int | slice | Array
ALL = slice(None)


@dataclass(frozen=True)
class Clock:
    """The slots and steps of an episode."""

    n_slots: int
    slot_minutes: float
    lag: int
    steps_per_slot: int

    @property
    def lead(self) -> int:
        """The frames before the first slot, which a late observer sees at the start."""
        return max(self.lag, 1)

    @cached_property
    def seen(self) -> Array:
        """(T + 1,): the frame that is observed before each slot. After the last slot there is no later one."""
        return np.minimum(np.arange(self.n_slots + 1) - self.lag, self.n_slots - 1) + self.lead

    def hours(self, start_hour: Batch, slots: Array) -> Floats:
        """(slots, n): when these slots start."""
        return start_hour + slots[:, None] * (self.slot_minutes / 60)


class Frames(NamedTuple):
    """The traffic of n episodes, lead-in first."""

    cells: Floats  # (lead + T, n, M)
    macro: Floats  # (lead + T, n) for one macro cell, or (lead + T, n, K)
    start_hour: Floats  # (n,)
    positions: Any = None  # (n, M, 2), where the layout is part of the episode

    @property
    def traffic(self) -> Floats:
        """(lead + T, n, S)."""
        return np.concatenate([self.cells, np.atleast_3d(self.macro)], axis=-1, dtype=np.float64)

    def digest(self) -> bytes:
        """Of all that the episodes hold."""
        digest = hashlib.sha256(self.traffic.tobytes() + self.start_hour.tobytes())
        if self.positions is not None:
            digest.update(self.positions.tobytes())
        return digest.digest()

    def pick(self, row: int) -> "Frames":
        """A copy of one episode, as a batch of one."""
        placed = None if self.positions is None else self.positions[[row]]
        return Frames(self.cells[:, [row]], self.macro[:, [row]], self.start_hour[[row]], placed)

    @classmethod
    def join(cls, parts: Sequence["Frames"]) -> "Frames":
        """Several batches as one."""
        cells, macro, hour, positions = zip(*parts, strict=True)
        placed = None if positions[0] is None else np.concatenate(positions)
        return cls(np.concatenate(cells, axis=1), np.concatenate(macro, axis=1), np.concatenate(hour), placed)


def with_lead(earlier: Array, slots: Array, lead: int) -> Array:
    """(lead + T, 1, ...): an episode's array as frames. Where `earlier` is too short, the earliest slot repeats."""
    return np.concatenate([earlier, slots])[np.maximum(np.arange(-lead, len(slots)) + len(earlier), 0), None]


class Charge(NamedTuple):
    """What a state costs in one slot, under the names that `info` has."""

    p_het: Batch
    p_macro: Batch
    p_small: Batch
    p_transmit: Batch
    penalty: Batch  # with its weight
    n_active: Batch
    violation: Batch
    blocked_share: Batch
    extra: dict[str, Batch]  # the model's own keys


class Demand(Protocol):
    """The users of a batch of slots. It prices states, whose batch axes broadcast against its own."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch axes."""

    def select(self, index: Any) -> "Demand":
        """Part of the batch."""

    def cost(self, on: Array, penalty_weight: float = 1.0) -> Batch:
        """P_het plus the penalty."""

    def always_on_cost(self, penalty_weight: float) -> Batch:
        """The cost with no cell asleep."""

    def overloaded(self) -> Batch:
        """Whether a limit is broken even with no cell asleep."""

    def flip_costs(self, on: Array, penalty_weight: float = 1.0, exact: bool = True) -> Floats:
        """(..., M): what flipping each cell alone adds to the cost. Unless `exact`, an estimate will do."""

    def may_sleep(self, on: Array) -> Array:
        """(..., M): whether flipping each cell alone keeps the limit."""

    def strain(self, on: Array) -> Floats:
        """(..., K): ln of what each macro cell needs over its limit."""

    def quality(self, on: Array) -> dict[str, Batch]:
        """Figures that reports show and `info` leaves out."""


class Pricer(Protocol):
    """The states of B slots, for a search that changes a cell or two at a time.

    The cost of a flip may be an estimate. `cost` is the model's, to within `resolution` of itself,
    so a search checks each change against it.
    """

    on: Array  # (B, M)
    cost: Floats  # (B,)
    resolution: float

    @property
    def pairs(self) -> Array:
        """(pairs, 2): neighbours that can serve each other's users."""

    def flip_costs(self, slots: Array) -> Floats:
        """(n, M): what flipping each cell alone adds in these slots."""

    def flip_cost(self, slots: Array, cells: Array) -> Floats:
        """The same for one cell per slot."""

    def exchange_costs(self, slots: Array) -> Floats:
        """(n, pairs): what it adds in these slots if the two exchange their states."""

    def flip(self, slots: Array, cells: Array) -> None:
        """Flip one cell in each of these distinct slots."""


class Stepper(Protocol):
    """The episodes that N rows are playing. The core keeps their clock and their states."""

    def load(self, rows: Any, frames: Frames) -> None:
        """Start new episodes."""

    def frames(self, row: int) -> Frames:
        """A row's episode, as a batch of one."""

    def step(self, rows: Rows, steps: Batch, on: Array) -> tuple[Demand, Charge, Array]:
        """Charge the step that follows `steps` earlier ones, and give the observation after it."""

    def observe(self, rows: Rows, steps: Batch, on: Array) -> tuple[Charge, Array]:
        """What the state costs in the observed slot, and the observation."""

    def known(self, rows: Rows, steps: Batch, on: Array, expected: Callable[[Any], Floats]) -> Demand:
        """The demand as far as the observation tells it. `expected` is as in `observed_traffic`."""


class NetworkModel(Protocol):
    """The physics of one kind of network, and how it is observed and drawn."""

    name: str
    params: Any
    n_cells: int
    n_sources: int  # S
    episode_type: type[Any]
    sleep_saving: float  # the watts that a sleeping cell saves, averaged over the cells
    best_is_proven: bool
    effort: int  # what solving one slot takes, in cells of the paper's model
    pricer_values: int  # what a pricer holds of one slot, as `limits.MAX_VALUES` counts
    default_episodes: int  # of a comparison
    map_digest: str  # of what is known of the layout beyond the observation, if anything

    def stepper(self, n_envs: int, clock: Clock, penalty_weight: float) -> Stepper:
        """Room for a batch of episodes."""

    def episode(self, frames: Frames, row: int, lead: int) -> Any:
        """A copy of one row, as users see it."""

    def frames(self, episode: Any, lead: int) -> Frames:
        """An episode as a batch of one."""

    def check_episode(self, episode: Any) -> None:
        """Refuse an episode of another network."""

    def observation_space(self) -> spaces.Box:
        """Flat, and scaled by constants."""

    def decode(self, obs: Any) -> Any:
        """One observation or a batch, clipped to its space. It has `theta`, `hour` and `step_in_slot`."""

    def local(self, obs: Array) -> Array:
        """(M, F): what each cell sees of one observation when it is an agent of its own."""

    def observed_traffic(self, seen: Any, expected: Callable[[Any], Floats]) -> Floats:
        """(..., S): the traffic behind an observation. Where part of it is hidden, the estimate starts
        from `expected(seen)`."""

    def demand(self, traffic: Floats, seen: Any) -> Demand:
        """The demand that this traffic puts on the observed layout."""

    def true_demand(self, frames: Frames, lead: int) -> Demand:
        """The demand of every slot, with batch axes (T, n)."""

    def pricer(self, demand: Any, on: Array, penalty_weight: float, width: Batch = 0.0) -> Pricer:
        """For every slot of the batch, flattened. With a `width`, costs are expected values under a
        normal error of that size in the strain."""

    def best(self, demand: Any, penalty_weight: float) -> Array:
        """Each slot's best state, as if switching were free."""

    def best_is_cheapest(self, penalty_weight: float) -> bool:
        """False where `best` keeps the limit, as the paper's problem does, though breaking it may cost less."""

    def painter(self, title: str) -> Any:
        """An object whose `draw(snapshot)` gives pixels."""

    def text(self, snapshot: Any) -> str:
        """A snapshot in characters."""
