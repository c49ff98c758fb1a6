"""Starting and resuming runs, here or on Ray."""

import importlib.util
import os
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from hetnet_agents import recipes, runs
from hetnet_agents.agent import Agent
from hetnet_agents.learner import MAX_STEPS, learn, new_record
from hetnet_baselines import cluster
from hetnet_baselines.progress import Progress, silent
from hetnet_gym import checks
from hetnet_gym.envs.face import scenario_of
from hetnet_gym.scenarios.scenario import Scenario

_MAX_SEED = 2**31 - 1


def train(env_id: Any, out: str | os.PathLike[str], *, seed: int | None = None, **options: Any) -> Agent:
    """Train one agent into the run folder `out`, and give the best one that validation saw.

    It takes the options of `train_seeds`, and the environment's keywords.
    """
    if seed is None and options.get("resume") and len(runs.seed_folders(Path(out))) > 1:
        raise ValueError(f"{out} holds the runs of several seeds; give a seed, or resume all with train_seeds")
    (agent,) = train_seeds(env_id, out, None if seed is None else [seed], **options).values()
    return agent


def train_seeds(
    env_id: Any,
    out: str | os.PathLike[str],
    seeds: Sequence[int] | None,
    *,
    algo: str | None = None,
    steps: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    tensorboard: bool = False,
    ray: str | None = None,
    progress: Progress = silent,
    **keywords: Any,
) -> dict[Path, Agent]:
    """Train one agent per seed, each into `out/seed-N` if there are several. Gives them by folder.

    - `env_id`: an id, with its `keywords`, or an environment, whose settings are copied.
    - `algo`: "cell-ppo" (the default), "equivariant-ppo", "ppo", "a2c", or "dqn" (the default in toggle mode).
    - `steps`: env steps, rounded up to whole rollouts.
    - `resume`: go on from the last checkpoint. Whatever is left out is taken from the run.
    - `overwrite`: replace an earlier run.
    - `tensorboard`: also log to the run's `tensorboard` folder.
    - `ray`: the address of a Ray cluster, or "local". The agents are the same without it.
    """
    if resume and overwrite:
        raise ValueError("resume keeps the earlier run and overwrite replaces it; ask for one of them")
    if tensorboard and not importlib.util.find_spec("tensorboard"):
        raise ImportError('TensorBoard is not installed; in the project, run: pip install ".[tensorboard]"')
    if steps is not None:
        steps = checks.integer("steps", steps, 1, MAX_STEPS)
    folders = _folders(Path(out), seeds, resume)
    earlier = {folder: runs.read_record(folder) for folder in folders if resume and (folder / runs.RECORD).exists()}
    if sibling := next(iter(earlier.values()), None):
        algo = algo or sibling["algo"]
        if isinstance(env_id, str) and not keywords and env_id.endswith(sibling["env"]):
            keywords = sibling["keywords"]
    scenario = scenario_of(env_id, keywords)
    if scenario.trace and scenario.trace.split not in ("train", "all"):
        raise ValueError(f'split is "{scenario.trace.split}", whose days are held out; train on "train" or "all"')
    algo = recipes.choose(algo, scenario)
    records = {}
    for folder, seed in folders.items():
        length = steps or earlier.get(folder, sibling or {}).get("steps") or recipes.default_steps(algo, scenario)
        records[folder] = new_record(scenario, algo, seed, length)
        if folder in earlier:
            _check_same(folder, earlier[folder], records[folder])
        else:
            runs.claim(folder, overwrite)

    if ray is None:
        for folder in folders.keys() - earlier.keys():  # all at once, so that a resume finds every seed
            runs.clear(folder)
            runs.write_record(folder, records[folder])
        for folder, record in records.items():
            learn(folder, scenario, record, tensorboard, progress)
    else:
        sent = {folder: runs.pack(folder) if folder in earlier else {} for folder in folders}
        tasks = [partial(_learn_elsewhere, sent[folder], scenario, records[folder], tensorboard) for folder in folders]
        for index, files in cluster.run(tasks, ray, progress):
            folder = list(folders)[index]
            if folder not in earlier:
                runs.clear(folder)
            runs.unpack(folder, files)
    return {folder: runs.load(folder, scenario) for folder in folders}


def _folders(out: Path, seeds: Sequence[int] | None, resume: bool) -> dict[Path, int]:
    """Each run's folder, with its seed."""
    nested = runs.seed_folders(out)
    if not seeds and resume:
        return {folder: runs.read_record(folder)["seed"] for folder in nested or [out]}
    seeds = [checks.integer("seed", seed, 0, _MAX_SEED) for seed in seeds or [0]]
    if len(set(seeds)) < len(seeds):
        raise ValueError(f"the seeds {seeds} repeat; give each once")
    if len(seeds) == 1 and not nested:
        return {out: seeds[0]}
    if (out / runs.RECORD).exists():
        raise FileExistsError(f"{out} holds the run of one seed; choose another folder for several")
    return {out / f"seed-{seed}": seed for seed in seeds}


def _check_same(folder: Path, earlier: dict[str, Any], asked: dict[str, Any]) -> None:
    for key in ("env", "keywords", "algo", "seed", "n_cells", "validation_days"):
        if earlier[key] != asked[key]:
            raise ValueError(
                f"{folder} was started with {key} {checks.show(earlier[key])}, not {checks.show(asked[key])}; "
                "resume it as it was started, or choose another folder"
            )
    if earlier["steps_done"] and not (folder / runs.CHECKPOINT).exists():
        raise FileNotFoundError(f"{folder} holds no {runs.CHECKPOINT} to resume from; train into another folder")


def _learn_elsewhere(
    files: dict[str, bytes], scenario: Scenario, record: dict[str, Any], tensorboard: bool, progress: Progress
) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as scratch:
        runs.unpack(Path(scratch), files)
        learn(Path(scratch), scenario, record, tensorboard, progress)
        return runs.pack(Path(scratch))
