"""One run, from its record to its last checkpoint.

A run is about 20 stages. Each stage seeds everything afresh from the run's seed and its own first
step, and ends with a validation and a checkpoint. So a resumed run repeats an unbroken one exactly,
except that DQN must fill its replay buffer again.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import A2C, DQN
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.utils import ConstantSchedule

from hetnet_agents import recipes, runs
from hetnet_agents.agent import Agent, weights_of
from hetnet_agents.cell_env import CellVecEnv
from hetnet_agents.vec_env import HetNetVecEnv
from hetnet_baselines.evaluation.episodes import FIRST_TRAINING_SEED, EpisodeSet
from hetnet_baselines.evaluation.rollout import play, yardsticks
from hetnet_baselines.evaluation.statistics import share
from hetnet_baselines.progress import Progress
from hetnet_gym import storage
from hetnet_gym.arrays import Array
from hetnet_gym.scenarios.scenario import Scenario

MAX_STEPS = FIRST_TRAINING_SEED - 2**20  # a run's env seeds stay below those of the next seed
_STAGES = 20
_ADAM = {"eps": 1e-5, "fused": True}
_VALIDATION_CELL_STEPS = 400_000
_LEAST_EXPLORATION, _EXPLORING_SHARE = 0.02, 0.3


def new_record(scenario: Scenario, algo: str, seed: int, steps: int) -> dict[str, Any]:
    """The run.json of a run that has not started."""
    n_envs, settings = recipes.plan(algo, scenario, steps)
    count = int(np.clip(_VALIDATION_CELL_STEPS // (scenario.n_steps * scenario.n_cells), 3, 100))
    validation = EpisodeSet.of(scenario, "validation", count)
    return storage.header() | {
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
        "hidden": list(recipes.RECIPES[algo].hidden),
        "activation": recipes.RECIPES[algo].activation,
        "n_envs": n_envs,
        "settings": settings,
        "first_training_seed": FIRST_TRAINING_SEED * (1 + seed),
        "validation_seeds": validation.seeds,
        "validation_days": validation.days,
        "curve": [],
    }


def learn(folder: Path, scenario: Scenario, run: dict[str, Any], tensorboard: bool, progress: Progress) -> None:
    """Train up to `run["steps"]`, from the folder's checkpoint if it has one."""
    best: dict[str, Array] = {}
    state = None
    if (folder / runs.CHECKPOINT).exists():
        stored, best, state = runs.restore(folder)
        run = stored | {"steps": run["steps"]}
        runs.publish(folder, run, best)
    if run["steps_done"] < run["steps"]:
        with _one_thread():
            _Learner(folder, scenario, run, tensorboard, progress).finish(best, state)
    runs.draw_curve(folder, run)


class _Learner(BaseCallback):
    def __init__(
        self, folder: Path, scenario: Scenario, run: dict[str, Any], tensorboard: bool, progress: Progress
    ) -> None:
        super().__init__()
        self._folder, self._scenario, self._run, self._progress = folder, scenario, run, progress
        recipe, per_cell = recipes.RECIPES[run["algo"]], run["algo"] == recipes.CELL_PPO
        networks = HetNetVecEnv(scenario, run["n_envs"], "watts" if per_cell else "saving", None, {})
        self._env = CellVecEnv(networks) if per_cell else networks
        self._per_step = scenario.n_cells if per_cell else 1  # SB3 counts each cell as an env
        self._model: Any = recipe.algorithm(
            recipe.policy,
            self._env,
            seed=run["seed"],
            device="cpu",
            policy_kwargs=recipes.network_keywords(run)
            | ({"optimizer_kwargs": _ADAM} if recipe.algorithm is not A2C else {}),
            **run["settings"],
        )
        outputs: list[Any] = [TensorBoardOutputFormat(str(folder / runs.TENSORBOARD))] if tensorboard else []
        self._model.set_logger(Logger(None, outputs))
        self._validation = EpisodeSet.of(scenario, "validation", len(run["validation_seeds"] or run["validation_days"]))

    def finish(self, best: dict[str, Array], state: dict[str, Any] | None) -> None:
        run, model = self._run, self._model
        began = time.perf_counter() - (run["curve"][-1]["seconds"] if run["curve"] else 0)
        if state:
            model.policy.load_state_dict(state["policy"])
            model.policy.optimizer.load_state_dict(state["optimizer"])
            model.num_timesteps = run["steps_done"] * self._per_step
        ends = yardsticks(self._validation)
        rollout = run["settings"].get("n_steps", 1) * run["n_envs"]
        # A stage starts new episodes, so it must be long enough to see one through.
        stage = max(run["steps"] / _STAGES, self._scenario.n_steps * run["n_envs"])
        try:
            while run["steps_done"] < run["steps"]:
                self._stage(min(max(1, round(stage / rollout)) * rollout, run["steps"] - run["steps_done"]))
                played = play(self._validation, Agent(model.policy, run, self._scenario))
                point = {
                    "step": run["steps_done"],
                    "seconds": round(time.perf_counter() - began, 1),
                    "score": share(ends.always_on - played.cost, ends.possible),
                    "cost": float(played.cost.mean()),
                    "violation_rate": played.means["violation"],
                }
                if point["cost"] <= min((earlier["cost"] for earlier in run["curve"]), default=math.inf):
                    best = weights_of(model.policy)
                    run.update(best_step=point["step"], validation_score=point["score"])
                run["curve"].append(point)
                for key in ("score", "cost", "violation_rate"):
                    model.logger.record(f"validation/{key}", point[key])
                model.logger.dump(model.num_timesteps)
                state = {"policy": model.policy.state_dict(), "optimizer": model.policy.optimizer.state_dict()}
                runs.save(self._folder, run, best, state)
                self._on_step()
        finally:
            model.logger.close()

    def _stage(self, steps: int) -> None:
        run, model, done = self._run, self._model, self._run["steps_done"]
        left = 1 - done / run["steps"]
        model.lr_schedule = ConstantSchedule(run["settings"]["learning_rate"] * left**2)
        if isinstance(model, DQN):
            rate = max(_LEAST_EXPLORATION, 1 - (1 - left) / _EXPLORING_SHARE)
            model.exploration_schedule, model.exploration_rate = ConstantSchedule(rate), rate
        else:
            model.ent_coef = run["settings"].get("ent_coef", 0.0) * left
        model.set_random_seed(int(np.random.SeedSequence([run["seed"], done]).generate_state(1)[0]))
        self._env.seed(run["first_training_seed"] + done)
        model.set_env(self._env, force_reset=True)
        model.learn(steps * self._per_step, callback=self, reset_num_timesteps=False)
        run["steps_done"] = model.num_timesteps // self._per_step

    def _on_step(self) -> bool:
        run = self._run
        score = "" if run["validation_score"] is None else f": validation score {run['validation_score']:.3f}"
        done = min(self._model.num_timesteps // self._per_step, run["steps"])
        self._progress(f"training seed {run['seed']}{score}", done, run["steps"])
        return True


@contextmanager
def _one_thread() -> Iterator[None]:
    """These networks are too small to gain from more, and sums then round alike on every host."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
