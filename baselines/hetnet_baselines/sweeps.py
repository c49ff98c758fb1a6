"""A comparison at each value of one keyword, or of several."""

import itertools
import json
import os
import shutil
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hetnet_baselines import entrants, ray_tasks
from hetnet_baselines.evaluation import evaluate
from hetnet_baselines.fingerprint import fingerprint
from hetnet_baselines.playing.copies import training_env
from hetnet_baselines.playing.episodes import EpisodeSet, env_and_split
from hetnet_baselines.policies.base import Policy
from hetnet_baselines.progress import Progress, silent
from hetnet_baselines.reports import sweep_figure, tables
from hetnet_baselines.reports.report import FILES, Report
from hetnet_baselines.scores.results import shown
from hetnet_baselines.scores.statistics import estimate
from hetnet_gym import __version__
from hetnet_gym.internal import Scenario, as_json, checks, scenario_of, storage, style, wrappers_of

RECORD, POINTS = "sweep.json", "points"
OUTPUTS = ("sweep.csv", "sweep.png", "sweep.pdf")
_SWEEP = storage.FileKind("sweep", format=1)
_MAX_POINTS = 1000


class Chosen(NamedTuple):
    """What a function of the env may return to name the reference too."""

    policies: Any
    against: str | None


def sweep(
    env: Any,
    over: Mapping[str, Any],
    policies: Any = None,
    episodes: int | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    split: str = "test",
    against: str | None = None,
    deterministic: bool = True,
    resume: bool = False,
    overwrite: bool = False,
    ray: str | None = None,
    progress: Progress = silent,
    **keywords: Any,
) -> Any:
    """`evaluate` at every combination of the values in `over`. Gives a DataFrame with a row per point and policy.

    - `over`: such as `{"switch_cost": [0, 2, 4]}`. A field of `params` is written `"params.rate"`.
    - `policies`: as in `evaluate`, or a function that takes a point's env and returns them. Baselines given by
      name are tuned again at each point.
    - `out`: a folder for sweep.csv, sweep.png, sweep.pdf and each point's report. An interrupted sweep goes on
      from its finished points. A finished one needs `resume` to add points, or `overwrite`.
    """
    if resume and overwrite:
        raise ValueError("resume keeps the finished points and overwrite replaces them; ask for one of them")
    env_id, keywords = _id_and_keywords(env, keywords)
    points = _points(over, keywords)
    options = {"split": split, "against": against, "deterministic": deterministic}
    tasks, names = [], []
    for point in points:  # all are checked before any is played
        here, played = env_and_split(env_id, _at(keywords, point) | {"split": split})
        field = _policies_at(policies, here)
        field, reference = field if isinstance(field, Chosen) else (field, against)
        played_on = EpisodeSet.of(scenario_of(here), played, episodes)
        entered, groups = entrants.enter(field, None, played_on)
        if reference is not None:
            checks.choice("policy to compare against", reference, [*entered, *groups])
        tasks.append(partial(_compare, here, field, episodes, options | {"against": reference}, point))
        names.append(_folder_name(point, played_on, entered))

    reports: dict[int, Report] = {}
    if out is not None:
        out = storage.user_path(out)
        count = len(episodes) if isinstance(episodes, list | tuple) else episodes
        record = {"env": env_id, "keywords": keywords, "over": list(over), "episodes": count}
        _claim(out, as_json(record | options), resume, overwrite)
        done = (k for k, name in enumerate(names) if (out / POINTS / name / FILES[0]).exists())
        reports = {k: Report.load(out / POINTS / names[k]) for k in done}
    left = [k for k in range(len(points)) if k not in reports]
    for index, report in ray_tasks.run([tasks[k] for k in left], ray, progress):
        reports[left[index]] = report
        if out is not None:
            report.save(Path(out, POINTS, names[left[index]]), overwrite=True)

    table = _tidy(points, [reports[k] for k in range(len(points))])
    tidy = table.drop(columns=["shown", "mark"])
    if out is not None:
        picture = sweep_figure.draw(table, list(over))
        rows = tidy.astype(object).where(tidy.notna(), None).itertuples(index=False)
        contents: tuple[Any, ...] = storage.to_csv(tidy.columns, rows), style.png(picture, 200), style.pdf(picture)
        storage.write_all({Path(out, name): content for name, content in zip(OUTPUTS, contents, strict=True)})
    return tidy


def _id_and_keywords(env: Any, keywords: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    if isinstance(env, str):
        return env, keywords
    if names := wrappers_of(env):
        raise ValueError(
            f"a sweep makes a new env at each point, so it cannot keep {names[0]}; give policies as a function, "
            'such as lambda env: {"mine": (policy, wrap(env))}'
        )
    scenario = scenario_of(env, keywords)
    return scenario.env_id, {key: value for key, value in scenario.given.items() if key != "split"}


def _points(over: Any, keywords: dict[str, Any]) -> list[dict[str, Any]]:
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
    checks.integer("the number of points", np.prod([float(len(v)) for v in over.values()]).item(), 1, _MAX_POINTS)
    return [dict(zip(over, values, strict=True)) for values in itertools.product(*over.values())]


def _at(keywords: dict[str, Any], point: dict[str, Any]) -> dict[str, Any]:
    merged = dict(keywords)
    for name, value in point.items():
        key, _, inner = name.partition(".")
        merged[key] = (as_json(merged.get(key)) or {}) | {inner: value} if inner else value
    return merged


def _policies_at(policies: Any, env: Any) -> Any:
    scenario = scenario_of(env)
    if callable(policies):
        return policies(training_env(env))

    def moved(policy: Any) -> Any:
        if isinstance(policy, Mapping):
            return {label: moved(item) for label, item in policy.items()}
        if isinstance(policy, list):
            return [moved(item) for item in policy]
        return policy._moved_to(scenario) if isinstance(policy, Policy) else policy

    return moved(policies)


def _compare(env: Scenario, policies: Any, episodes: Any, options: Any, point: Any, progress: Progress) -> Report:
    where = ", ".join(f"{key}={checks.show(value)}" for key, value in point.items())
    return evaluate(
        env, policies, episodes, progress=lambda label, *done: progress(f"{where}: {label}", *done), **options
    )


def _folder_name(point: dict[str, Any], episodes: EpisodeSet, entered: dict[str, entrants.Entrant]) -> str:
    """Readable, and different wherever the content of the env, the episodes or a policy is."""
    played = [episodes.frames(batch).digest() for batch in episodes.batches()]
    policies = {label: fingerprint([one.policy, one.env]) for label, one in entered.items()}
    content = fingerprint([__version__, episodes.scenario.digest, played, policies])
    words = "_".join(f"{key}={value}" for key, value in as_json(point).items())
    safe = "".join(character if character.isalnum() or character in "=._-" else "-" for character in words)
    return f"{safe[:60]}-{content[:12]}"


def _claim(out: Path, record: dict[str, Any], resume: bool, overwrite: bool) -> None:
    record, started = json.loads(json.dumps(record)), (out / RECORD).exists()
    storage.claim([out / name for name in (RECORD, *OUTPUTS)], overwrite=True)
    if not overwrite:
        earlier = _SWEEP.read(out / RECORD) if started else record
        if odd := [key for key in record if earlier.get(key) != record[key]]:
            raise FileExistsError(
                f"{out} holds a sweep with another {odd[0]}; choose another folder, or --overwrite it"
            )
        if not (resume and started) and any((out / name).exists() for name in OUTPUTS):
            raise FileExistsError(
                f"{out} holds a finished sweep; add points to it (--resume) or replace it (--overwrite)"
            )
    elif started:
        shutil.rmtree(out / POINTS, ignore_errors=True)
    for name in OUTPUTS:
        (out / name).unlink(missing_ok=True)
    storage.write(out / RECORD, json.dumps(_SWEEP.header() | record, indent=1) + "\n")


def _tidy(points: list[dict[str, Any]], reports: list[Report]) -> Any:
    import pandas as pd

    rows = []
    for point, report in zip(points, reports, strict=True):
        values = {key: v if isinstance(v, str | int | float) else json.dumps(v) for key, v in as_json(point).items()}
        columns, records = tables.records(report)
        for (label, result), record in zip(report.policies.items(), records, strict=True):
            seeds = [np.array([report[name].p_het for name in result.members])]
            low, high = estimate(np.array(result.episode_power), np.ones(report.episodes), seeds).interval or (
                None,
                None,
            )
            row = values | dict(zip(columns, record, strict=True)) | {"p_het_low": low, "p_het_high": high}
            row["settings"] = ", ".join(f"{key}={value:g}" for key, value in result.settings.items())
            rows.append(row | {"shown": label in shown(report), "mark": tables.marked("", result)})
    return pd.DataFrame(rows)
