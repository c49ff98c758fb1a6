"""Run folders. docs/formats.md describes their files."""

import io
import json
import os
import pickle
import shutil
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch

from hetnet_agents.agent import Agent, rebuild
from hetnet_gym import storage
from hetnet_gym.arrays import Array
from hetnet_gym.envs.face import scenario_of
from hetnet_gym.rendering.palette import BLUE, ORANGE
from hetnet_gym.rendering.style import figure, png

RECORD, WEIGHTS, CHECKPOINT = "run.json", "weights.npz", "checkpoint.pt"
CURVE, CURVE_PICTURE, TENSORBOARD = "curve.csv", "curve.png", "tensorboard"
_FILES = (CHECKPOINT, WEIGHTS, CURVE, CURVE_PICTURE, RECORD)
_NEEDED = (
    "env",
    "keywords",
    "algo",
    "seed",
    "steps",
    "steps_done",
    "n_cells",
    "action_mode",
    "hidden",
    "activation",
    "curve",
)
_CURVE_COLUMNS = ("step", "seconds", "score", "cost", "violation_rate")


def load(folder: str | os.PathLike[str], env: Any) -> Agent:
    """The best agent of a run, for `env`: an id or an environment. No pickle is read."""
    folder = Path(folder)
    run = read_record(folder)
    if not (folder / WEIGHTS).is_file():
        raise FileNotFoundError(f"{folder} holds no {WEIGHTS} yet; go on with its training (--resume)")
    return rebuild(run, read_weights(folder / WEIGHTS), scenario_of(env), str(folder))


def read_record(folder: Path) -> dict[str, Any]:
    """A run's run.json."""
    if not (folder / RECORD).is_file():
        inside = seed_folders(folder)
        mend = f"name one of its runs, such as {inside[0]}" if inside else "give a folder that train wrote"
        raise FileNotFoundError(f"{folder} holds no {RECORD}; {mend}")
    run = storage.read_json(folder / RECORD, "run")
    if missing := [key for key in _NEEDED if key not in run]:
        raise ValueError(f"{folder / RECORD} is not a whole run: it lacks {missing[0]!r}")
    return run


def seed_folders(folder: Path) -> list[Path]:
    """The runs of a training with several seeds."""
    return sorted((path.parent for path in folder.glob(f"seed-*/{RECORD}")), key=lambda path: (len(path.name), path))


def read_weights(path: Path) -> dict[str, Array]:
    """The arrays of an .npz file."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return dict(arrays)
    except (ValueError, EOFError, TypeError, zipfile.BadZipFile):
        raise ValueError(f"{path} is damaged; restore it, or write it again with --resume") from None


def write_weights(path: Path, weights: Mapping[str, Any]) -> None:
    """Write an .npz file."""
    buffer = io.BytesIO()
    np.savez(buffer, **weights)
    storage.write(path, buffer.getvalue())


def write_record(folder: Path, run: dict[str, Any]) -> None:
    """Write run.json."""
    storage.write(folder / RECORD, json.dumps(run, indent=1, allow_nan=False) + "\n")


def save(folder: Path, run: dict[str, Any], best: Mapping[str, Array], state: dict[str, Any]) -> None:
    """Write a checkpoint and then publish it. The checkpoint holds everything, so a kill between
    two of the writes loses nothing."""
    buffer = io.BytesIO()
    kept = {name: torch.as_tensor(array) for name, array in best.items()}
    torch.save({"run": json.dumps(run), "best": kept, "state": state}, buffer)
    storage.write(folder / CHECKPOINT, buffer.getvalue())
    publish(folder, run, best)


def publish(folder: Path, run: dict[str, Any], best: Mapping[str, Array]) -> None:
    """Write the files that users read."""
    write_weights(folder / WEIGHTS, best)
    points = [[point[key] for key in _CURVE_COLUMNS] for point in run["curve"]]
    storage.write(folder / CURVE, storage.to_csv(_CURVE_COLUMNS, points))
    write_record(folder, run)


def restore(folder: Path) -> tuple[dict[str, Any], dict[str, Array], dict[str, Any]]:
    """The record, the best weights and the model's state at the last checkpoint."""
    try:
        stored = torch.load(folder / CHECKPOINT, weights_only=True)
        return (json.loads(stored["run"]), {name: t.numpy() for name, t in stored["best"].items()}, stored["state"])
    except (RuntimeError, EOFError, LookupError, OSError, pickle.UnpicklingError):
        raise ValueError(f"{folder / CHECKPOINT} is damaged; restore it, or train again with --overwrite") from None


def claim(folder: Path, overwrite: bool) -> None:
    """Refuse a folder in which a new run would replace earlier work unasked."""
    if not overwrite and ((folder / RECORD).exists() or seed_folders(folder)):
        raise FileExistsError(
            f"{folder} holds an earlier run; choose another folder, go on with it (--resume) "
            "or replace it (--overwrite)"
        )
    storage.claim([folder / name for name in _FILES], overwrite)


def clear(folder: Path) -> None:
    """Remove a run's own files, and nothing else."""
    if (folder / RECORD).exists():
        shutil.rmtree(folder / TENSORBOARD, ignore_errors=True)
    for name in _FILES:
        (folder / name).unlink(missing_ok=True)


def pack(folder: Path) -> dict[str, bytes]:
    """A run's files, to send to another machine."""
    paths = [*(folder / TENSORBOARD).rglob("*"), *(folder / name for name in _FILES)]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths if path.is_file()}


def unpack(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write what `pack` gave. run.json comes last."""
    for name, content in files.items():
        storage.write(folder / name, content)


def draw_curve(folder: Path, run: dict[str, Any]) -> None:
    """Write the learning curve as a picture."""
    key = "cost" if run["validation_score"] is None else "score"
    steps, values = ([point[name] for point in run["curve"]] for name in ("step", key))
    picture = figure(6.4, 3.6)
    axes = picture.subplots()
    axes.plot(steps, values, "o-", color=BLUE, markersize=3)
    axes.plot(run["best_step"], values[steps.index(run["best_step"])], "*", color=ORANGE, markersize=13, label="kept")
    if key == "score" and min(values) < 0 < max(values):
        axes.set_ylim(0, 1.05)
    axes.set(xlabel="env steps", ylabel=f"validation {key}", title=f"{run['algo']} on {run['env']}, seed {run['seed']}")
    axes.legend()
    storage.write(folder / CURVE_PICTURE, png(picture))
