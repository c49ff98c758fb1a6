"""Playing a set of episodes as a batch."""

import time
from typing import Any, NamedTuple

import numpy as np

from hetnet_baselines.evaluation.actors import Actor, takes_batches
from hetnet_baselines.evaluation.episodes import EpisodeSet
from hetnet_baselines.progress import Progress, silent
from hetnet_baselines.solvers.hindsight import episode_demand, slot_optima
from hetnet_gym import Episode
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.envs.core import ALL, Core

_MEANS = ("p_het", "violation", "blocked_share", "n_switches")


class Played(NamedTuple):
    """What a policy did."""

    cost: Floats  # (episodes,) minus the mean reward per step
    means: dict[str, float]  # of info values, per step
    seconds_per_decision: float
    power: Floats  # (T,) P_het in each slot, averaged over the episodes
    first_episode: Array  # (T, M) the boolean state in which each slot ended


class Yardsticks(NamedTuple):
    """The two ends of the score, per episode."""

    always_on: Floats
    floor: Floats  # the optimum of each slot's true densities, with free switching

    @property
    def possible(self) -> Floats:
        """The most that can be saved."""
        return self.always_on - self.floor


def start(episodes: EpisodeSet, batch: list[Episode]) -> Core:
    """A core at the first step of these episodes."""
    core = Core(episodes.scenario, len(batch))
    core.reset(dict(enumerate(batch)))
    return core


def play(episodes: EpisodeSet, policy: Any, progress: Progress = silent, label: str = "") -> Played:
    """Run one policy through every episode of the set."""
    scenario = episodes.scenario
    n_steps, per_slot, total = scenario.n_steps, scenario.steps_per_slot, episodes.count * scenario.n_steps
    batched = takes_batches(policy, start(episodes, [episodes.episode(0)] * 2))
    costs: list[float] = []
    sums, seconds = dict.fromkeys(_MEANS, 0.0), 0.0
    power, first = np.zeros(scenario.n_slots), np.empty((scenario.n_slots, scenario.n_cells), bool)
    for batch in episodes.batches() if batched else episodes.batches(1):
        core = start(episodes, batch)
        act, (obs, _) = Actor(policy, core, batched), core.observe(ALL)
        paid = np.zeros(len(batch))
        for step in range(n_steps):
            began = time.perf_counter()
            on = act(obs)
            seconds += time.perf_counter() - began
            obs, reward, _, info = core.step(ALL, on)
            paid -= reward
            for key in _MEANS:
                sums[key] += info[key].sum()
            power[step // per_slot] += info["p_het"].sum()
            if not costs:
                first[step // per_slot] = on[0]
            progress(label, len(costs) * n_steps + (step + 1) * len(batch), total)
        costs.extend(paid / n_steps)
    means = {key: float(value / total) for key, value in sums.items()}
    return Played(np.array(costs), means, seconds / total, power / (episodes.count * per_slot), first)


def yardsticks(episodes: EpisodeSet, progress: Progress = silent) -> Yardsticks:
    """Solve every slot of every episode exactly."""
    weight, rows = episodes.scenario.penalty_weight, []
    for batch in episodes.batches(1):
        demand = episode_demand(batch)
        rows.append([demand.always_on_cost(weight).mean(), demand.cost(slot_optima(demand), weight).mean()])
        progress("the floor", len(rows), episodes.count)
    return Yardsticks(*np.array(rows).T)
