"""The comparison: the same episodes for every policy."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from hetnet_baselines import catalog, cluster
from hetnet_baselines.evaluation import statistics
from hetnet_baselines.evaluation.actors import check_policy
from hetnet_baselines.evaluation.episodes import EpisodeSet, scenario_and_split
from hetnet_baselines.evaluation.report import Report, Result
from hetnet_baselines.evaluation.rollout import Played, Yardsticks, play, yardsticks
from hetnet_baselines.policies import Baseline
from hetnet_baselines.progress import Progress, silent
from hetnet_gym import __version__, checks
from hetnet_gym.envs.face import scenario_of


def evaluate(
    env: Any,
    policies: Mapping[str, Any] | Iterable[str] = catalog.DEFAULT_POLICIES,
    episodes: int | None = None,
    *,
    split: str = "test",
    against: str | None = None,
    ray: str | None = None,
    progress: Progress = silent,
    **keywords: Any,
) -> Report:
    """Play every policy on the same episodes, and score it between always-on and the exact floor.

    - `env`: an id, with its `keywords`, or an environment, whose settings are copied.
    - `policies`: labels with a baseline's name, an object with SB3's `predict`, or a function of one
      observation; or just names.
    - `episodes`: by default 100, or every day of a trace's split.
    - `split`: "test" for reporting and "validation" for tuning. A trace also has "train" and "all".
    - `against`: the label that the paired gains refer to; by default Algorithm 2, or else the first.
    - `ray`: the address of a Ray cluster, or "local". The numbers are the same without it.
    """
    if isinstance(env, str):
        scenario, split = scenario_and_split(env, keywords | {"split": split})
    else:
        scenario = scenario_of(env, keywords)
    played_on = EpisodeSet.of(scenario, split, episodes)
    entrants = _entrants(policies, played_on)
    paper = [label for label, policy in entrants.items() if isinstance(policy, str) and policy == "algorithm2"]
    against = checks.choice("policy to compare against", against or [*paper, *entrants][0], entrants)

    tasks = [partial(_run, played_on, label, policy) for label, policy in entrants.items()]
    done = dict(cluster.run([partial(yardsticks, played_on), *tasks], ray, progress, modules_of=entrants.values()))
    ends: Yardsticks = done.pop(0)
    runs = {label: done[k] for k, label in enumerate(entrants, 1)}
    results = {
        label: _result(played_on, ends, played, about, runs[against][0]) for label, (played, about) in runs.items()
    }
    return Report(
        version=__version__,
        env=scenario.env_id,
        keywords={key: value for key, value in scenario.keywords.items() if key != "split"},
        split=played_on.split,
        episodes=played_on.count,
        seeds=played_on.seeds,
        days=played_on.days,
        n_slots=scenario.n_slots,
        slot_minutes=scenario.slot_minutes,
        start_hour=played_on.episode(0).start_hour,
        against=against,
        notes=_notes(played_on, ends),
        command=_call(played_on, entrants, against),
        policies=dict(sorted(results.items(), key=lambda item: item[1].cost)),
        cells=list(scenario.cell_ids),
        always_on_costs=ends.always_on.tolist(),
        floor_costs=ends.floor.tolist(),
    )


def _entrants(policies: Any, episodes: EpisodeSet) -> dict[str, Any]:
    """Check every policy before any is played."""
    if not isinstance(policies, Mapping):
        names = list(policies) if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]
        if not all(isinstance(name, str) for name in names):
            raise ValueError(f'policies is {checks.show(policies)}; give each a label, as in {{"mine": model}}')
        policies = {name: name for name in names}
    if not policies:
        raise ValueError('policies is empty; give at least one, such as ["algorithm2"]')
    for label, policy in policies.items():
        if isinstance(policy, str):
            catalog.check_name(policy, episodes.scenario)
        else:
            check_policy(label, policy)
    return {str(label): policy for label, policy in policies.items()}


def _run(episodes: EpisodeSet, label: str, policy: Any, progress: Progress) -> tuple[Played, dict[str, Any]]:
    if isinstance(policy, str):
        policy = catalog.make_policy(policy, episodes.scenario, progress=progress)
    about: dict[str, Any] = {"sees_future": False, "note": "", "settings": {}}
    if isinstance(policy, Baseline):
        about = {key: getattr(policy, key) for key in about}
    try:
        return play(episodes, policy, progress, label), about
    except ValueError as error:
        raise ValueError(f"policy {label!r}: {error}") from error


def _result(episodes: EpisodeSet, ends: Yardsticks, played: Played, about: dict[str, Any], against: Played) -> Result:
    scenario, possible = episodes.scenario, ends.possible
    score = statistics.estimate(ends.always_on - played.cost, possible)
    gain = statistics.estimate(against.cost - played.cost, possible)
    return Result(
        score=score.value,
        score_interval=score.interval,
        gain=gain.value,
        gain_interval=gain.interval,
        cost=float(played.cost.mean()),
        p_het=played.means["p_het"],
        energy_kwh=played.means["p_het"] * scenario.n_slots * scenario.slot_minutes / 60_000,
        violation_rate=played.means["violation"],
        blocked_share=played.means["blocked_share"],
        switches=played.means["n_switches"] * scenario.steps_per_slot,
        seconds_per_decision=played.seconds_per_decision,
        episode_costs=played.cost.tolist(),
        power=played.power.round(3).tolist(),
        asleep=["".join(row) for row in np.where(played.first_episode.T, "0", "1")],
        **about,
    )


def _notes(episodes: EpisodeSet, ends: Yardsticks) -> list[str]:
    unit, notes = "days" if episodes.days else "episodes", []
    if statistics.share(ends.possible, ends.possible) is None:
        notes.append("No scores: all cells on is the optimum of every slot, so nothing can be saved.")
    elif episodes.count < statistics.MIN_EPISODES:
        notes.append(f"Too few {unit} ({episodes.count}) for an interval to mean anything, so none is given.")
    elif episodes.count < statistics.SOUND_EPISODES:
        notes.append(f"With so few {unit} ({episodes.count}) the intervals are too narrow: read them as rough.")
    if episodes.split != "test":
        notes.append(f"These are not held-out test {unit}: policies may have been trained or tuned on them.")
    if episodes.scenario.penalty_weight < 1:
        notes.append("The penalty weight is below 1, so breaking the limit can score above 1.")
    return notes


def _call(episodes: EpisodeSet, entrants: dict[str, Any], against: str) -> str:
    """The Python that repeats this comparison."""
    listed = ", ".join(
        f"{label!r}: {policy!r}" if isinstance(policy, str) else f"{label!r}: ..." for label, policy in entrants.items()
    )
    keywords = episodes.scenario.keywords | {"episodes": episodes.count, "split": episodes.split, "against": against}
    arguments = ", ".join(f"{key}={value!r}" for key, value in keywords.items())
    return f"hetnet_baselines.evaluate({episodes.scenario.env_id!r}, {{{listed}}}, {arguments})"
