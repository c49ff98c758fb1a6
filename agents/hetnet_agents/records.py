"""A run's record, run.json: what goes into it, whether a resume fits it, and what it says of a comparison."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hetnet_agents import recipes
from hetnet_baselines import provenance
from hetnet_baselines.playing.episodes import FIRST_TRAINING_SEED, EpisodeSet
from hetnet_gym import Params
from hetnet_gym.internal import PRESETS, Scenario, as_json, checks, storage

RUN = storage.FileKind("run", format=1)
_VALIDATION_CELL_STEPS = 400_000
_NUMBER = (int, float, type(None))
_NEEDED: dict[str, Any] = {"env": str, "keywords": dict, "algo": str, "seed": int, "steps": int, "steps_done": int}
_NEEDED |= {"n_cells": int, "action_mode": str, "hidden": (list, dict), "activation": str, "curve": list}
_OPTIONAL: dict[str, Any] = {
    "best_step": _NUMBER,
    "validation_score": _NUMBER,
    "n_envs": int,
    "first_training_seed": int,
}
_OPTIONAL |= dict.fromkeys(("settings", "hyperparameters", "made_for", "trace"), dict)
_OPTIONAL |= dict.fromkeys(
    ("validation_seeds", "validation_days", "wrappers", "input_wrappers", "spaces", "bounds"), list
)


def new(
    scenario: Scenario, algo: str, seed: int, steps: int, hyperparameters: dict[str, Any], through: dict[str, Any]
) -> dict[str, Any]:
    """The record of a run that has not started. `through` tells of its wrappers, which validate more slowly."""
    recipe, trace = recipes.RECIPES[algo], scenario.trace
    n_envs, settings = recipes.plan(algo, scenario, steps, hyperparameters)
    effort = scenario.n_steps * max(scenario.n_cells, scenario.model.effort // 5)
    validation = EpisodeSet.of(
        scenario, "validation", int(np.clip(_VALIDATION_CELL_STEPS // effort, 3, 20 if through else 100))
    )
    run = RUN.header() | {
        "env": scenario.env_id,
        "keywords": scenario.keywords,
        "algo": algo,
        "seed": seed,
        "steps": steps,
        "steps_done": 0,
        "best_step": None,
        "validation_score": None,
        "n_cells": scenario.n_cells,
        "action_mode": scenario.action_mode,
        "hidden": hyperparameters.get("hidden", list(recipe.hidden)),
        "activation": hyperparameters.get("activation", recipe.activation),
        "n_envs": n_envs,
        "n_layouts": recipes.count_layouts(algo, scenario, n_envs, hyperparameters),
        "settings": settings,
        "hyperparameters": hyperparameters,
        "made_for": provenance.settings_of(scenario),
        "first_training_seed": FIRST_TRAINING_SEED * (1 + seed),
        "validation_seeds": validation.seeds,
        "validation_days": validation.days,
        "data_warnings": list(scenario.warnings),
    }
    if scenario.layout_digest:
        run["layout_digest"] = scenario.layout_digest
    if trace:
        run |= {
            "training_days": list(trace.days),
            "trace": provenance.days_of(scenario),
            "filled": trace.filled_by_split,
        }
    return run | through | {"curve": []}


def check(run: dict[str, Any], path: Path) -> dict[str, Any]:
    """Refuse a record with a field missing or of the wrong type."""
    for key, kind in (_NEEDED | _OPTIONAL).items():
        if key in _NEEDED and key not in run:
            raise ValueError(f"{path} is not a whole run: it lacks {key!r}")
        if key in run and not (isinstance(run[key], kind) and not isinstance(run[key], bool) and _sound(key, run[key])):
            raise ValueError(f"{path} is not a whole run: its {key!r} is {checks.show(run[key])}")
    return run


def _sound(key: str, value: Any) -> bool:
    if key == "hidden":
        layers = value.values() if isinstance(value, dict) else [value]
        return all(isinstance(widths, list) and all(type(w) is int and w > 0 for w in widths) for widths in layers)
    return key != "curve" or all(isinstance(point, dict) and {"step", "cost"} <= point.keys() for point in value)


def check_same(folder: Path, earlier: dict[str, Any], asked: dict[str, Any], scenario: Scenario) -> None:
    """Refuse a resume that would go on with something else."""
    # A record without `made_for` has each keyword's plain value, and may predate `max_filled`.
    plain = {key: as_json(value) for key, value in scenario.given.items() if key != "max_filled"}
    if "made_for" not in earlier and earlier["keywords"] == plain:
        asked = asked | {"keywords": plain}
    if "trace" in earlier and earlier["keywords"] == asked["keywords"] and earlier["trace"] != asked.get("trace"):
        raise ValueError(f"the trace has changed since {folder} was started; restore it, or train into another folder")
    if earlier["keywords"] == asked["keywords"] and earlier.get("layout_digest") not in (None, scenario.layout_digest):
        raise ValueError(
            f"the map or the sites have changed since {folder} was started; restore them, or train into another folder"
        )
    if earlier.get("spaces") == asked.get("spaces") and earlier.get("bounds") not in (None, asked.get("bounds")):
        raise ValueError(
            f"{folder} was started with observations and actions {' and '.join(earlier['bounds'])}; "
            "resume it through the same wrappers, or choose another folder"
        )
    for key in (
        "env",
        "keywords",
        "algo",
        "seed",
        "n_cells",
        "validation_days",
        "hyperparameters",
        "wrappers",
        "spaces",
    ):
        then, now = earlier.get(key) or None, asked.get(key) or None
        if then != now:
            then, now = (checks.show(record.get(key, "none")) for record in (earlier, asked))
            changed = " (the trace has changed)" * (key == "keywords" and earlier.get("trace") != asked.get("trace"))
            raise ValueError(
                f"{folder} was started with {key} {then}, not {now}{changed}; "
                "resume it as it was started, or choose another folder"
            )


def doubts(run: dict[str, Any], scenario: Scenario, days: Sequence[int], seeds: Sequence[int]) -> list[str]:
    """What a reader should know if the run's agent plays these episodes."""
    flags = provenance.days_seen(run.get("trace") or _days_by_keywords(run, scenario), scenario, days, "trained")
    if met := set(seeds) & set(run.get("validation_seeds", ())):
        flags.append(f"validated on {len(met)} of the {len(seeds)} episodes played")
    if run["steps_done"] < run["steps"]:
        flags.append(f"its run is unfinished, at {run['steps_done']:,} of {run['steps']:,} steps")
    odd = provenance.differences(run.get("made_for") or _settings_by_keywords(run), scenario)
    return flags + [f"trained at {odd}"] * bool(odd)


def _settings_by_keywords(run: dict[str, Any]) -> dict[str, Any]:
    """`made_for`, for a record of the paper's model that has none."""
    values = PRESETS[run["env"]].defaults | run["keywords"]
    return as_json(Params(**values["params"] or {})) | {name: values[name] for name in provenance.PRICES}


def _days_by_keywords(run: dict[str, Any], scenario: Scenario) -> dict[str, Any] | None:
    """`trace`, for a record that has none: the same keyword is taken for the same trace."""
    validation = run.get("validation_days")
    if not (scenario.trace and validation and run["keywords"].get("traffic") == as_json(scenario.given["traffic"])):
        return None
    training = range(len(scenario.trace.filled) if run["keywords"].get("split") == "all" else validation[0])
    return {"digest": scenario.trace.digest, "train_days": training, "validation_days": validation}
