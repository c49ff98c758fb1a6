"""The comparison: the same episodes for every policy."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hetnet_baselines import entrants, ray_tasks
from hetnet_baselines.entrants import Entrant
from hetnet_baselines.playing.episodes import GIVEN, EpisodeSet, Yardsticks, env_and_split
from hetnet_baselines.playing.ledger import Played
from hetnet_baselines.progress import Progress, silent
from hetnet_baselines.reports.report import Report
from hetnet_baselines.scores import statistics
from hetnet_baselines.scores.results import Result, possible_of, seed_costs, shown
from hetnet_gym import __version__
from hetnet_gym.internal import Scenario, checks, open_env, scenario_of

_REFERENCES = ("operator_rule", "algorithm2")
_FLOOR_OVERLOAD = 0.1  # of the slots
_AVERAGED = (
    *("cost", "p_het", "energy_kwh", "violation_rate", "blocked_share", "switches", "seconds_per_decision"),
    *(
        "episode_costs",
        "episode_power",
        "power",
        "slot_costs",
        "wrapped_return",
        "n_overloaded",
        "bits_per_joule",
        "edge_rate",
    ),
)


def evaluate(
    env: Any,
    policies: Mapping[str, Any] | Iterable[str] | None = None,
    episodes: int | Sequence[Any] | None = None,
    *,
    split: str = "test",
    against: str | None = None,
    deterministic: bool = True,
    record: bool = False,
    ray: str | None = None,
    progress: Progress = silent,
    **keywords: Any,
) -> Report:
    """Play every policy on the same episodes, and score it between always-on and the floor.

    - `env`: an id, with its `keywords`, or an environment. Your policies play through its wrappers, and it is
      left as it was.
    - `policies`: labels, each with a baseline's name, an object with SB3's `predict`, a torch module, a function
      of one observation, a pair `(policy, its_env)`, or a list with an agent per training seed. Or just names.
      By default, every baseline that has a meaning here.
    - `episodes`: a number, or a list of your own. By default 100, fewer in a city, or every day of a trace's split.
    - `split`: "test" for reporting and "validation" for tuning. A trace also has "train" and "all".
    - `against`: the label that the paired gains refer to; by default the operator's rule, Algorithm 2, or the first.
    - `deterministic`: what a policy that takes this argument is given.
    - `record`: keep every step, as the DataFrame `report.steps`.
    - `ray`: the address of a Ray cluster, or "local". The numbers are the same without it.
    """
    options = {"deterministic": checks.flag("deterministic", deterministic), "record": checks.flag("record", record)}
    env, split = (
        env_and_split(env, keywords | {"split": split}) if isinstance(env, str) else (open_env(env, keywords), split)
    )
    scenario = scenario_of(env)
    played_on = EpisodeSet.of(scenario, split, episodes)
    field, groups = entrants.enter(policies, None if isinstance(env, Scenario) else env, played_on)
    named = [label for name in _REFERENCES for label, one in field.items() if _name(one) == name]
    grouped = {member for members in groups.values() for member in members}
    labels = [label for label in field if label not in grouped] + [*groups] + [*grouped]
    against = checks.choice("policy to compare against", against or [*named, *labels][0], labels)

    tasks = [partial(entrants.run, label, entrant, options) for label, entrant in field.items()]
    done = dict(ray_tasks.run([played_on.yardsticks, *tasks], ray, progress))
    ends: Yardsticks = done.pop(0)
    runs = {label: done[k] for k, label in enumerate(field, 1)}
    results = {label: _result(field[label].episodes.scenario, *outcome) for label, outcome in runs.items()}
    for label, entrant in field.items():
        if (lag := entrant.episodes.scenario.observation_lag) != scenario.observation_lag:
            results[label].flags.append(
                f"its env has observation_lag {lag}, and the others' {scenario.observation_lag}"
            )
    results = {label: _mean({name: results[name] for name in members}) for label, members in groups.items()} | results
    trace = scenario.trace
    report = Report(
        version=__version__,
        env=scenario.env_id,
        keywords={key: value for key, value in scenario.keywords.items() if key != "split"},
        split=played_on.split,
        episodes=played_on.count,
        seeds=played_on.seeds,
        days=played_on.days,
        n_slots=scenario.n_slots,
        slot_minutes=scenario.slot_minutes,
        start_hour=float(played_on.frames([0]).start_hour[0]),
        against=against,
        notes=[],
        command=_call(played_on, field, groups, against, deterministic),
        policies=dict(sorted(results.items(), key=lambda item: item[1].cost)),
        cells=list(scenario.cell_ids),
        always_on_costs=ends.always_on.tolist(),
        floor_costs=ends.floor.tolist(),
        floor="exact" if scenario.model.best_is_proven else "search",
        data_warnings=list(scenario.warnings),
        filled=trace.filled_by_split if trace and trace.filled.any() else {},
        steps=_steps({label: played for label, (played, _) in runs.items()}) if record else None,
    )
    report = replace(report, policies={label: _scored(report, label) for label in report.policies})
    return replace(report, notes=_notes(played_on, report, ends))


def _name(entrant: Entrant) -> str | None:
    return entrant.policy if isinstance(entrant.policy, str) and entrant.env is None else None


def _result(scenario: Scenario, played: Played, about: dict[str, Any]) -> Result:
    """A row, but for its scores."""
    means = played.means
    return Result(
        score=None,
        score_interval=None,
        gain=None,
        gain_interval=None,
        cost=float(played.cost.mean()),
        p_het=means["p_het"],
        energy_kwh=means["p_het"] * scenario.n_slots * scenario.slot_minutes / 60_000,
        violation_rate=means["violation"],
        blocked_share=means["blocked_share"],
        switches=means["n_switches"] * scenario.clock.steps_per_slot,
        seconds_per_decision=played.seconds_per_decision,
        episode_costs=played.cost.tolist(),
        episode_power=played.p_het.tolist(),
        power=played.power.round(3).tolist(),
        slot_costs=played.slot_costs.round(3).tolist(),
        asleep=["".join(row) for row in np.where(played.first_episode.T, "0", "1")],
        n_overloaded=means.get("n_overloaded"),
        bits_per_joule=means["throughput"] / means["p_het"] if "throughput" in means else None,
        edge_rate=means.get("edge_rate"),
        **about,
    )


def _mean(members: dict[str, Result]) -> Result:
    """The row of several training seeds. Its map of who slept is the first one's."""
    rows = list(members.values())
    values = {key: [getattr(row, key) for row in rows] for key in _AVERAGED}
    shared: dict[str, Any] = {
        k: None if None in column else np.mean(column, axis=0).tolist() for k, column in values.items()
    }
    for key in ("flags", "wrappers"):
        shared[key] = list(dict.fromkeys(text for row in rows for text in getattr(row, key)))
    return replace(max(rows, key=lambda row: row.sees_future), **shared, settings={}, members=list(members))


def _scored(report: Report, label: str) -> Result:
    result, possible, always_on = report[label], possible_of(report), np.array(report.always_on_costs)
    score = statistics.estimate(always_on - result.episode_costs, possible, [seed_costs(report, result)])
    gain = report.difference(label, report.against)
    each: list[Any] = [statistics.share(always_on - report[name].episode_costs, possible) for name in result.members]
    return replace(
        result,
        score=score.value,
        score_interval=score.interval,
        gain=gain.value,
        gain_interval=gain.interval,
        score_range=(min(each), max(each)) if each and score.value is not None else None,
    )


def _notes(episodes: EpisodeSet, report: Report, yardsticks: Yardsticks) -> list[str]:
    unit, notes, possible = "days" if episodes.days else "episodes", [], possible_of(report)
    if statistics.share(possible, possible) is None:
        notes.append("No scores: all cells on is the optimum of every slot, so nothing can be saved.")
    elif episodes.count < statistics.MIN_EPISODES:
        notes.append(f"Too few {unit} ({episodes.count}) for an interval to mean anything, so none is given.")
    elif episodes.days:
        notes.append("The intervals take the days as independent, which those of one week are not quite.")
    ends = report.always_on_costs, report[report.against].episode_costs
    if dominated := [
        label
        for label, result in shown(report).items()
        if any(statistics.is_dominated(np.subtract(end, result.episode_costs), possible) for end in ends)
    ]:
        listed = checks.first_few(dominated, 12)
        notes.append(f"A few {unit} dominate the score or the gain of {listed}, so those intervals are too narrow.")
    if episodes.split == GIVEN:
        notes.append("These are your own episodes: nothing has checked that no policy was trained or tuned on them.")
    elif episodes.split != "test":
        notes.append(f"These are not held-out test {unit}: policies may have been trained or tuned on them.")
    if not episodes.scenario.model.best_is_cheapest(episodes.scenario.penalty_weight):
        notes.append("The penalty weight is below 1, so breaking the limit can score above 1.")
    overloaded = yardsticks.overloaded.mean()
    if report.floor == "search" and overloaded > _FLOOR_OVERLOAD:
        notes.append(
            f"The floor is overloaded in {overloaded:.0%} of the slots. The search is weak there, "
            "so the true floor may be much lower, and all scores with it."
        )
    return notes


def _steps(runs: dict[str, Played]) -> Any:
    import pandas as pd

    parts = []
    for label, played in runs.items():
        episode, step = np.indices(played.steps["reward"].shape).reshape(2, -1)
        columns = {key: values.ravel() for key, values in played.steps.items()}
        parts.append(pd.DataFrame({"policy": label, "episode": episode, "step": step} | columns))
    return pd.concat(parts, ignore_index=True)


def _call(
    episodes: EpisodeSet, field: dict[str, Entrant], groups: dict[str, list[str]], against: str, deterministic: bool
) -> str:
    """The Python that repeats this comparison. Dots stand for what is the user's own."""
    grouped = {member for members in groups.values() for member in members}
    listed = dict.fromkeys(groups, "[...]")
    listed |= {label: repr(_name(one)) if _name(one) else "..." for label, one in field.items() if label not in grouped}
    keywords = episodes.scenario.keywords | {"episodes": episodes.count, "split": episodes.split, "against": against}
    words = {key: repr(value) for key, value in keywords.items()} | (
        {} if deterministic else {"deterministic": "False"}
    )
    if episodes.given:
        words = {key: text for key, text in words.items() if key != "split"} | {"episodes": "[...]"}
    policies = ", ".join(f"{label!r}: {text}" for label, text in listed.items())
    arguments = ", ".join(f"{key}={text}" for key, text in words.items())
    return f"hetnet_baselines.evaluate({episodes.scenario.env_id!r}, {{{policies}}}, {arguments})"
