"""A comparison at each value of one keyword, or of several."""

import itertools
import json
import math
import os
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from hetnet_baselines import entrants, provenance, ray_tasks, workers
from hetnet_baselines.entrants import Field, Policies
from hetnet_baselines.evaluation import evaluate
from hetnet_baselines.fingerprint import fingerprint
from hetnet_baselines.playing.copies import training_env
from hetnet_baselines.playing.episodes import EpisodeSet, env_and_split
from hetnet_baselines.playing.inspection import AnyPolicy
from hetnet_baselines.progress import Progress, silent
from hetnet_baselines.reports import tables
from hetnet_baselines.reports.report import Report
from hetnet_baselines.scores import limits
from hetnet_baselines.scores.results import shown
from hetnet_baselines.scores.statistics import estimate
from hetnet_baselines.sweep_folder import SweepFolder
from hetnet_gym import __version__
from hetnet_gym.internal import EnvLike, Layer, Scenario, as_json, checks, scenario_of, storage, wrappers_of

if TYPE_CHECKING:
    import pandas as pd

Keywords: TypeAlias = dict[str, Any]
_MAX_POINTS = 1000


class Chosen(NamedTuple):
    """What a function of the env may return to name the reference too."""

    policies: Policies
    against: str | None


def sweep(
    env: EnvLike,
    over: Mapping[str, Any],
    policies: Policies | Callable[[Layer], Policies | Chosen] = None,
    episodes: int | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    split: str = "test",
    against: str | None = None,
    deterministic: bool = True,
    kpi: Mapping[str, float] | None = None,
    jobs: int = 1,
    cache: bool = False,
    resume: bool = False,
    overwrite: bool = False,
    ray: str | None = None,
    progress: Progress = silent,
    **keywords: Any,
) -> "pd.DataFrame":
    """Run `evaluate` at every combination of some keywords' values.

    Args:
        env: An id, or an environment with no wrappers.
        over: Each keyword with its values, as in `{"switch_cost": [0, 2, 4]}`. A field of `params` is written
            `"params.rate"`.
        policies: As in `evaluate`, or a function that takes a point's env and returns them. Baselines given by
            name are tuned again at each point.
        episodes: As in `evaluate`.
        out: A folder for sweep.csv, sweep.png, sweep.pdf and each point's report. An interrupted sweep goes on
            from its finished points.
        split: As in `evaluate`.
        against: As in `evaluate`.
        deterministic: As in `evaluate`.
        kpi: As in `evaluate`.
        jobs: As in `evaluate`, at each point.
        cache: As in `evaluate`.
        resume: Whether to add points to a finished sweep in `out`.
        overwrite: Whether to replace the sweep in `out`.
        ray: The address of a Ray cluster, or "local", on which each point is a task.
        progress: Called as `progress(label, done, total)` as the work goes on.
        **keywords: With an id, those of `HetNetEnv` that stay the same.

    Returns:
        A row per point and policy.
    """
    if resume and overwrite:
        raise ValueError("resume keeps the finished points and overwrite replaces them; ask for one of them")
    env_id, keywords = _id_and_keywords(env, keywords)
    points = _points(over, keywords)
    shared: Keywords = {
        "deterministic": deterministic,
        "jobs": workers.count_of(jobs, ray),
        "cache": checks.flag("cache", cache),
    }
    tasks = {}
    for point in points:  # all are checked before any is played
        here, its_split = env_and_split(env_id, _at(keywords, point) | {"split": split})
        chosen = _policies_at(policies, against, here)
        played_on = EpisodeSet.of(scenario_of(here), its_split, episodes)
        field = entrants.enter(chosen.policies, None, played_on)
        if chosen.against is not None:
            checks.choice("policy to compare against", chosen.against, [*field.entrants, *field.groups])
        kpi = limits.checked(kpi, played_on.scenario)
        compare = partial(evaluate, here, chosen.policies, episodes, split=split, against=chosen.against, kpi=kpi)
        compare = partial(compare, **shared)
        tasks[_name_of(point, played_on, field)] = partial(_compare_at, point, compare)

    folder = None
    if out is not None:
        count = len(episodes) if isinstance(episodes, list | tuple) else episodes
        asked: Keywords = {"env": env_id, "keywords": keywords, "over": list(over), "episodes": count}
        asked |= {"split": split, "against": against, "deterministic": deterministic, "kpi": kpi or None}
        folder = SweepFolder(storage.user_path(out), asked, resume, overwrite)
    to_draw = _table(points, _reports(tasks, folder, ray, progress))
    tidy = to_draw.drop(columns=["shown", "mark"])
    if folder:
        folder.finish(tidy, to_draw, list(over))
    return tidy


def _id_and_keywords(env: EnvLike, keywords: Keywords) -> tuple[str, Keywords]:
    if isinstance(env, str):
        return env, keywords
    if names := wrappers_of(env):
        raise ValueError(
            f"a sweep makes a new env at each point, so it cannot keep {names[0]}; give policies as a function, "
            'such as lambda env: {"mine": (policy, wrap(env))}'
        )
    scenario = scenario_of(env, keywords)
    return scenario.env_id, {key: value for key, value in scenario.given.items() if key != "split"}


def _points(over: object, keywords: Keywords) -> list[Keywords]:
    if not isinstance(over, Mapping) or not over:
        raise ValueError(
            f'over is {checks.show(over)}; give keywords with their values, as in {{"switch_cost": [0, 4]}}'
        )
    for key, values in over.items():
        if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            raise ValueError(f"over has {checks.show(values)} for {key}; give a list of values")
        if key in keywords or key == "split":
            raise ValueError(f"{key} is both swept and set; leave one out")
        if len({json.dumps(as_json(value)) for value in values}) < len(values):
            raise ValueError(f"the values of {key} repeat; give each once")
    checks.integer("the number of points", math.prod(map(len, over.values())), 1, _MAX_POINTS)
    return [dict(zip(over, values, strict=True)) for values in itertools.product(*over.values())]


def _at(keywords: Keywords, point: Keywords) -> Keywords:
    merged = dict(keywords)
    for name, value in point.items():
        key, _, field = name.partition(".")
        if field:
            merged[key] = (as_json(merged.get(key)) or {}) | {field: value}
        else:
            merged[key] = value
    return merged


def _policies_at(policies: AnyPolicy, against: str | None, env: Scenario | Layer) -> Chosen:
    if not callable(policies):
        return Chosen(_moved(policies, scenario_of(env)), against)
    made = policies(training_env(env))
    return made if isinstance(made, Chosen) else Chosen(made, against)


def _moved(policies: AnyPolicy, scenario: Scenario) -> AnyPolicy:
    if isinstance(policies, Mapping):
        return {label: _moved(item, scenario) for label, item in policies.items()}
    if isinstance(policies, list):
        return [_moved(item, scenario) for item in policies]
    return provenance.moved_to(policies, scenario)


def _compare_at(point: Keywords, compare: Callable[..., Report], progress: Progress) -> Report:
    where = ", ".join(f"{key}={checks.show(value)}" for key, value in point.items())
    return compare(progress=lambda label, done, total: progress(f"{where}: {label}", done, total))


def _name_of(point: Keywords, episodes: EpisodeSet, field: Field) -> str:
    """Readable, and different wherever the content of the env, the episodes or a policy is."""
    policies = {label: fingerprint([one.policy, one.env]) for label, one in field.entrants.items()}
    words = "_".join(f"{key}={value}" for key, value in as_json(point).items())
    content = fingerprint([__version__, words, episodes.digest, policies])
    safe = "".join(character if character.isalnum() or character in "=._-" else "-" for character in words)
    return f"{safe[:60]}-{content[:12]}"


def _reports(
    tasks: Mapping[str, ray_tasks.Task], folder: SweepFolder | None, ray: str | None, progress: Progress
) -> list[Report]:
    """Of every point, by playing those that the folder lacks."""
    reports = {}
    for name in tasks:
        stored = folder.load(name) if folder else None
        if stored:
            reports[name] = stored
    left = [name for name in tasks if name not in reports]
    for index, report in ray_tasks.run([tasks[name] for name in left], ray, progress):
        reports[left[index]] = report
        if folder:
            folder.save(left[index], report)
    return [reports[name] for name in tasks]


def _table(points: list[Keywords], reports: list[Report]) -> "pd.DataFrame":
    """With two more columns for the figure: whether a row is `shown`, and its label's `mark`."""
    import pandas as pd

    rows = []
    for point, report in zip(points, reports, strict=True):
        values = {key: v if isinstance(v, str | int | float) else json.dumps(v) for key, v in as_json(point).items()}
        columns, records = tables.records(report)
        for (label, result), record in zip(report.policies.items(), records, strict=True):
            by_seed = np.array([report[name].p_het for name in result.members])
            power = estimate(np.array(result.episode_power), np.ones(report.episodes), [by_seed])
            row = values | dict(zip(columns, record, strict=True))
            row["p_het_low"], row["p_het_high"] = power.interval or (None, None)
            row["settings"] = tables.settings_text(result, equals="=")
            row["shown"] = label in shown(report)
            row["mark"] = tables.marked("", result)
            rows.append(row)
    return pd.DataFrame(rows)
