"""What a policy was charged. It is written by listening to the core, so no wrapper can change it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hetnet_gym.internal import Array, Core, Floats, Scenario, Step


class Played(NamedTuple):
    """What a policy did."""

    cost: Floats  # (episodes,) minus the mean reward per step
    p_het: Floats  # (episodes,) the mean per step
    means: dict[str, float]  # of the info's values and the model's other figures, per step
    seconds_per_decision: float
    power: Floats  # (T,) P_het in each slot, averaged over the episodes
    slot_costs: Floats  # (T,) the same for the cost
    first_episode: Array  # (T, M) the boolean state in which each slot ended
    steps: dict[str, Floats]  # (episodes, steps) per key, if they were to be recorded
    returns: Any = None  # (episodes,) as the wrappers paid them, if that is not as the model did
    flags: Sequence[str] = ()


class Ledger:
    """Takes one batch of episodes after another."""

    def __init__(self, scenario: Scenario, record: bool) -> None:
        self._scenario, self._record = scenario, record
        self._keys: list[str] = []
        self._sums: list[Floats] = []  # per batch, (keys, episodes)
        self._by_slot: Any = 0.0
        self._kept: list[Floats] = []
        self._first = np.empty((scenario.n_slots, scenario.n_cells), bool)
        self.taken = np.zeros(0, int)  # steps, in each episode of the present batch
        self.seconds, self.decisions = 0.0, 0

    @property
    def finished(self) -> Array:
        """Which episodes of the present batch have ended."""
        return self.taken == self._scenario.n_steps

    @contextmanager
    def listening(self, cores: Sequence[Core], count: int) -> Iterator[None]:
        """Note what the first `count` rows of these cores are charged, each until its episode ends."""
        self.taken, self._table = np.zeros(count, int), np.empty(0)
        for core, end in zip(cores, np.cumsum([core.n_envs for core in cores]), strict=True):
            core.listeners.append(partial(self._hear, np.arange(end - core.n_envs, end)))
        try:
            yield
        finally:
            for core in cores:
                core.listeners.pop()
        scenario, table = self._scenario, self._table
        self._sums.append(np.cumsum(table, axis=0)[-1].T)  # in one order, whatever the size of the batch
        self._by_slot += table.sum(1).reshape(scenario.n_slots, scenario.clock.steps_per_slot, -1).mean(1)
        self._kept += [table] * self._record

    def _hear(self, places: Array, step: Step) -> None:
        figures = {"reward": step.reward} | step.info | step.demand.quality()
        values, n_steps = np.array([*figures.values()]).T, self._scenario.n_steps
        if not self._table.size:
            self._keys, self._table = list(figures), np.empty((n_steps, len(self.taken), len(figures)))
        at, steps, on = places[step.rows], step.steps, step.on
        if at.ndim:
            live = at < len(self.taken)
            live[live] = self.taken[at[live]] < n_steps
            at, steps, on, values = at[live], steps[live], on[live], values[live]
            first = (steps[0], on[0]) if len(at) and at[0] == 0 else None
        elif at >= len(self.taken) or self.taken[at] == n_steps:
            return
        else:
            first = (steps, on) if at == 0 else None
        if (steps != self.taken[at] + 1).any():
            raise ValueError("a wrapper starts the episode again before its end")
        self._table[steps - 1, at], self.taken[at] = values, steps
        if first and not self._sums:
            self._first[(first[0] - 1) // self._scenario.clock.steps_per_slot] = first[1]

    def played(self) -> Played:
        """The sum of it."""
        sums = dict(zip(self._keys, np.concatenate(self._sums, axis=1) / self._scenario.n_steps, strict=True))
        by_slot = dict(zip(self._keys, self._by_slot.T / len(sums["reward"]), strict=True))
        steps = dict(zip(self._keys, np.concatenate(self._kept, axis=1).T, strict=True)) if self._record else {}
        means = {key: float(values.mean()) for key, values in sums.items()}
        seconds = self.seconds / max(self.decisions, 1)
        return Played(
            -sums["reward"], sums["p_het"], means, seconds, by_slot["p_het"], -by_slot["reward"], self._first, steps
        )
