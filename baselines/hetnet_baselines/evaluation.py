"""The comparison: the same episodes for every policy."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from hetnet_baselines import entrants, ray_tasks, rows
from hetnet_baselines.entrants import Field, Outcome, Policies
from hetnet_baselines.notes import notes_on
from hetnet_baselines.playing.episodes import EpisodeSet, Yardsticks, env_and_split
from hetnet_baselines.playing.rollout import PlayOptions
from hetnet_baselines.progress import Progress, silent
from hetnet_baselines.reports.report import Report
from hetnet_baselines.scores.results import Result
from hetnet_gym import __version__
from hetnet_gym.internal import AnyEpisode, EnvLike, Scenario, checks, open_env, scenario_of

if TYPE_CHECKING:
    import pandas as pd

_REFERENCES = ("operator_rule", "algorithm2")


def evaluate(
    env: EnvLike,
    policies: Policies = None,
    episodes: int | Sequence[AnyEpisode] | None = None,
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

    Args:
        env: An id, or an environment. Your policies play through its wrappers, and it is left as it was.
        policies: Labels, each with a baseline's name, an object with SB3's `predict`, a torch module, a function of
            one observation, a pair `(policy, its_env)`, or a list with an agent per training seed. Or just names.
            By default, every baseline that has a meaning here.
        episodes: A number, or a list of your own. By default 100, fewer in a city, or every day of a trace's split.
        split: "test" for reporting and "validation" for tuning. A trace also has "train" and "all".
        against: The label that the paired gains refer to. By default the operator's rule, Algorithm 2, or the first.
        deterministic: What a policy that takes this argument is given.
        record: Whether to keep every step, as the DataFrame `report.steps`.
        ray: The address of a Ray cluster, or "local". The numbers are the same without it.
        progress: Called as `progress(label, done, total)` as the work goes on.
        **keywords: With an id, those of `HetNetEnv`.

    Returns:
        The report, with the cheapest policy first.
    """
    options = PlayOptions(checks.flag("deterministic", deterministic), checks.flag("record", record))
    if isinstance(env, str):
        env, split = env_and_split(env, keywords | {"split": split})
    else:
        env = open_env(env, keywords)
    scenario = scenario_of(env)
    played_on = EpisodeSet.of(scenario, split, episodes)
    field = entrants.enter(policies, None if isinstance(env, Scenario) else env, played_on)
    against = _reference(field, against)

    tasks = [partial(entrants.run, label, entrant, options) for label, entrant in field.entrants.items()]
    yardsticks, *finished = ray_tasks.run_all([played_on.yardsticks, *tasks], ray, progress)
    outcomes = dict(zip(field.entrants, finished, strict=True))

    report = _report(scenario, played_on, yardsticks, _results(field, outcomes, scenario), against)
    report = replace(report, policies={label: rows.scored(report, label, yardsticks) for label in report.policies})
    return replace(
        report,
        notes=notes_on(report, played_on, yardsticks, {label: one.map_use for label, one in outcomes.items()}),
        command=_call(played_on, field, against, deterministic),
        steps=_steps(outcomes) if record else None,
    )


def _reference(field: Field, against: str | None) -> str:
    labels = list(dict.fromkeys([*field.single, *field.groups, *field.entrants]))
    if against:
        return checks.choice("policy to compare against", against, labels)
    for name in _REFERENCES:
        for label, entrant in field.entrants.items():
            if entrant.baseline == name:
                return label
    return labels[0]


def _results(field: Field, outcomes: dict[str, Outcome], scenario: Scenario) -> dict[str, Result]:
    """Each policy's row and each group's, the cheapest first."""
    results = {}
    for label, outcome in outcomes.items():
        own = field.entrants[label].episodes.scenario
        results[label] = rows.unscored(own.clock, outcome)
        if own.observation_lag != scenario.observation_lag:
            flag = f"its env has observation_lag {own.observation_lag}, and the others' {scenario.observation_lag}"
            results[label].flags.append(flag)
    means = {label: rows.mean_of({name: results[name] for name in group}) for label, group in field.groups.items()}
    return dict(sorted((means | results).items(), key=lambda item: item[1].cost))


def _report(
    scenario: Scenario, episodes: EpisodeSet, yardsticks: Yardsticks, results: dict[str, Result], against: str
) -> Report:
    trace = scenario.trace
    return Report(
        version=__version__,
        env=scenario.env_id,
        keywords={key: value for key, value in scenario.keywords.items() if key != "split"},
        split=episodes.split,
        episodes=episodes.count,
        seeds=episodes.seeds,
        days=episodes.days,
        n_slots=scenario.n_slots,
        slot_minutes=scenario.slot_minutes,
        start_hour=float(episodes.frames([0]).start_hour[0]),
        against=against,
        notes=[],
        command="",
        policies=results,
        cells=list(scenario.cell_ids),
        always_on_costs=yardsticks.always_on.tolist(),
        floor_costs=yardsticks.floor.tolist(),
        floor="exact" if scenario.model.best_is_proven else "search",
        data_warnings=list(scenario.warnings),
        filled=trace.filled_by_split if trace and trace.filled.any() else {},
    )


def _steps(outcomes: dict[str, Outcome]) -> "pd.DataFrame":
    import pandas as pd

    tables = []
    for label, outcome in outcomes.items():
        recorded = outcome.played.steps
        episode, step = np.indices(recorded["reward"].shape).reshape(2, -1)
        columns = {key: values.ravel() for key, values in recorded.items()}
        tables.append(pd.DataFrame({"policy": label, "episode": episode, "step": step} | columns))
    return pd.concat(tables, ignore_index=True)


def _call(episodes: EpisodeSet, field: Field, against: str, deterministic: bool) -> str:
    """The Python that repeats this comparison. Dots stand for what is the user's own."""
    listed = [f"{label!r}: [...]" for label in field.groups]
    for label, entrant in field.single.items():
        listed.append(f"{label!r}: {repr(entrant.baseline) if entrant.baseline else '...'}")
    keywords = episodes.scenario.keywords | {"episodes": episodes.count, "split": episodes.split, "against": against}
    if not deterministic:
        keywords["deterministic"] = False
    texts = {key: repr(value) for key, value in keywords.items()}
    if episodes.given:
        texts["episodes"] = "[...]"
        del texts["split"]
    arguments = ", ".join(f"{key}={text}" for key, text in texts.items())
    return f"hetnet_baselines.evaluate({episodes.scenario.env_id!r}, {{{', '.join(listed)}}}, {arguments})"
