"""Playing a policy through a set of episodes: as a batch on a bare core, or through the env that a user built."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium
import numpy as np

from hetnet_baselines.playing.caller import Caller, each, owner_of, takes_batches
from hetnet_baselines.playing.drivers import SingleDriver, driving
from hetnet_baselines.playing.episodes import EpisodeSet
from hetnet_baselines.playing.ledger import Ledger, Played
from hetnet_baselines.policies.hindsight import Hindsight
from hetnet_baselines.progress import Progress, silent
from hetnet_gym import HetNetEnv
from hetnet_gym.internal import (
    ALL,
    Core,
    Floats,
    Step,
    action_space,
    cores_of,
    restore_statistics,
    wrappers_of,
)

_IDLE_STEPS = 100_000  # of a wrapper, between two of the network


def play(
    episodes: EpisodeSet,
    policy: Any,
    progress: Progress = silent,
    label: str = "",
    *,
    env: Any = None,
    deterministic: bool = True,
    record: bool = False,
    watch: Callable[[Core, Step], None] | None = None,
) -> Played:
    """Run one policy through every episode of the set. `watch` is told of each step that a core takes."""
    game = _Game(episodes, policy, Ledger(episodes.scenario, record), deterministic, partial(progress, label), watch)
    wrapped = env is not None and bool(wrappers_of(env))
    with game.caller.playing():
        if not wrapped and takes_batches(policy):
            return game.on_cores()
        if not wrapped and not isinstance(
            env, gymnasium.Env
        ):  # a single env is stepped itself, as the policy may hold it
            env = HetNetEnv(episodes.scenario)  # type: ignore[arg-type]
        with driving(env, owner_of(policy)) as driver:
            return game.through(driver)


class _Game:
    def __init__(
        self, episodes: EpisodeSet, policy: Any, ledger: Ledger, deterministic: bool, progress: Any, watch: Any
    ) -> None:
        self._episodes, self._policy, self._ledger = episodes, policy, ledger
        self._progress, self._watch = progress, watch
        self.caller = Caller(policy, deterministic)
        self._peeked = False

    def on_cores(self) -> Played:
        episodes, scenario = self._episodes, self._episodes.scenario
        space = action_space(scenario.action_mode, scenario.n_cells)
        for batch in episodes.batches():
            core = Core(scenario, len(batch))
            core.load(list(range(len(batch))), episodes.frames(batch))
            self._start(core, [core], batch)
            obs, masks = core.observe(ALL)[0], partial(core.action_masks, ALL)
            with self._ledger.listening([core], len(batch)):
                for _ in range(scenario.n_steps):
                    action = self._timed(len(batch), self.caller.act_on_batch, obs, core.steps == 0, masks, space)
                    obs = core.step(ALL, core.next_state(ALL, action)).obs
                    self._report(batch)
        return self._ledger.played()._replace(flags=self.caller.flags)

    def through(self, driver: SingleDriver) -> Played:
        episodes, cores, batched = self._episodes, cores_of(driver.env), takes_batches(self._policy)
        rows = [(core, row) for core in cores for row in range(core.n_envs)]
        restore_statistics(driver.env, getattr(owner_of(self._policy), "_statistics", {}))
        returns, looks = [], sum(core.looks for core in cores)
        # A policy that keeps a memory on itself can only follow one episode at a time.
        for batch in episodes.batches(len(rows) if batched else 1):
            for (core, row), index in zip(rows, batch, strict=False):
                core.pinned[row] = episodes.frames([index])
            self._start(driver.env, cores, batch)
            with self._ledger.listening(cores, len(batch)):
                returns.append(self._one_batch(driver, cores[0], batch, batched))
        played, paid = self._ledger.played(), np.concatenate(returns)
        flags = list(self.caller.flags)
        if sum(core.looks for core in cores) > looks and not getattr(self._policy, "sees_future", False):
            flags.append(
                f"{'it' if self._peeked else 'a wrapper'} read env.episode or copied the env, which hold the future"
            )
        same = np.allclose(paid, -played.cost * episodes.scenario.n_steps, rtol=1e-6, atol=0)
        return played._replace(returns=None if same else paid, flags=flags)

    def _one_batch(self, driver: SingleDriver, core: Core, batch: range, batched: bool) -> Floats:
        """Gives the returns that the env paid."""
        ledger, caller, n, space = self._ledger, self.caller, len(batch), driver.action_space
        obs, paid, idle = driver.reset(self._episodes.seed(batch.start)), np.zeros(n), 0
        starts = np.ones(driver.n_envs, bool)
        while (running := ~ledger.finished).any():
            looks, taken = core.looks, ledger.taken.sum()
            if batched:
                action = self._timed(driver.n_envs, caller.act_on_batch, obs, starts, driver.masks, space)
            else:
                one = each(lambda array: array[0], obs)
                action = self._timed(1, caller.act, one, bool(starts[0]), lambda: driver.masks()[0], space)
                action = each(lambda array: np.asarray(array)[None].repeat(driver.n_envs, 0), action)
            self._peeked |= core.looks > looks
            obs, reward, ended = driver.step(action)
            starts = np.atleast_1d(ended)
            paid += np.atleast_1d(reward)[:n] * running
            if starts.any() and (starts[:n] & ~ledger.finished).any():
                raise ValueError(
                    f"its env ({', '.join(wrappers_of(driver.env))}) ended an episode after {ledger.taken.min()} of "
                    f"{self._episodes.scenario.n_steps} steps, and a score needs them all; take out the wrapper that "
                    "cuts it short, or give the env fewer n_slots"
                )
            idle = idle + 1 if ledger.taken.sum() == taken else 0
            if idle > _IDLE_STEPS:
                raise ValueError(f"its env ({', '.join(wrappers_of(driver.env))}) never steps the network")
            self._report(batch)
        if not np.isfinite(paid).all():
            raise ValueError(f"its env ({', '.join(wrappers_of(driver.env))}) pays a reward that is NaN or infinite")
        return paid

    def _start(self, env: Any, cores: list[Core], batch: range) -> None:
        scenario = self._episodes.scenario
        if isinstance(owner_of(self._policy), Hindsight):
            self.caller = Caller(Hindsight(scenario, env, self._episodes.best), True)
        if self._watch and not cores[0].listeners:
            cores[0].listeners.append(partial(self._watch, cores[0]))
        self.caller.start(lambda: scenario.episode_of(self._episodes.frames(batch[:1])))

    def _timed(self, decisions: int, act: Callable[..., Any], *arguments: Any) -> Any:
        began = time.perf_counter()
        action = act(*arguments)
        self._ledger.seconds += time.perf_counter() - began
        self._ledger.decisions += decisions
        return action

    def _report(self, batch: range) -> None:
        n_steps = self._episodes.scenario.n_steps
        self._progress(batch.start * n_steps + int(self._ledger.taken[0]) * len(batch), self._episodes.count * n_steps)
