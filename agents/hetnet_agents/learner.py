"""One run, from its record to its last checkpoint.

A run is about 20 stages. Each stage seeds everything afresh from the run's seed and its own first
step, and ends with a validation and a checkpoint. So a resumed run repeats an unbroken one exactly,
except that DQN must fill its replay buffer again, and a user's wrappers keep only their running means.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import A2C, DQN
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.utils import ConstantSchedule

from hetnet_agents import recipes, runs, sb3_zips, wrapped
from hetnet_agents.agent import Agent, weights_of
from hetnet_agents.cell_env import CellVecEnv
from hetnet_agents.returns import EpisodeReturns
from hetnet_agents.vec_env import HetNetVecEnv
from hetnet_baselines.playing.caller import own_random_streams
from hetnet_baselines.playing.episodes import FIRST_TRAINING_SEED, EpisodeSet, Yardsticks
from hetnet_baselines.playing.rollout import play
from hetnet_baselines.progress import Progress
from hetnet_baselines.scores.statistics import share
from hetnet_gym.internal import Array, Scenario, make_scenario, restore_statistics, scenario_of, statistics_of

MAX_STEPS = FIRST_TRAINING_SEED - 2**20  # a run's env seeds stay below those of the next seed
_STAGES = 20
_ADAM = {"eps": 1e-5, "fused": True}
_EXPLORATION = {"exploration_initial_eps": 1.0, "exploration_final_eps": 0.02, "exploration_fraction": 0.3}


class Job(NamedTuple):
    """What the runs of one training share."""

    env: Any  # a scenario, or a user's wrapped env
    tensorboard: bool
    callback: Any


def learn(folder: Path, job: Job, run: dict[str, Any], progress: Progress) -> None:
    """Train up to `run["steps"]`, from the folder's checkpoint if it has one."""
    best: dict[str, Array] = {}
    state = None
    if runs.holds(folder / runs.CHECKPOINT):
        stored, best, state = runs.restore(folder)
        run = stored | {"steps": run["steps"]}
    if run["steps_done"] < run["steps"]:
        with own_random_streams(), _one_thread():
            best = _Learner(folder, job, run, progress).finish(best, state)
    runs.publish(folder, run, best, final=True)


def rehearse(job: Job, run: dict[str, Any]) -> None:
    """Set the algorithm up once, so that whatever SB3 refuses is refused before anything is written."""
    try:
        with own_random_streams():
            _model_of(job.env, run)._init_callback(job.callback)
    except (AssertionError, TypeError, NotImplementedError, RuntimeError, ValueError, MemoryError) as error:
        given = ", ".join([*run["hyperparameters"], *run.get("wrappers", ())])
        raise ValueError(f"{run['algo']} cannot be set up with {given}: {error}") from None


def _env_of(env: Any, run: dict[str, Any]) -> Any:
    """The env of the coming stage. All but the first of several layouts are new in each."""
    if not isinstance(env, Scenario):
        return wrapped.copies(env, run["n_envs"], run["reward"] == "saving")
    recipe, n_envs, n_layouts = recipes.RECIPES[run["algo"]], run["n_envs"], run.get("n_layouts", 1)
    if not recipe.per_cell:
        return HetNetVecEnv(env, n_envs, "saving", None, {})
    first = run["first_training_seed"] + run["steps_done"]
    others = (make_scenario(env.env_id, env.given | {"layout_seed": first + k}) for k in range(1, n_layouts))
    sizes = map(len, np.array_split(range(n_envs), n_layouts))
    return CellVecEnv(list(zip([env, *others], sizes, strict=True)), recipe.remembers)


def _model_of(env: Any, run: dict[str, Any]) -> Any:
    recipe, training = recipes.RECIPES[run["algo"]], _env_of(env, run)
    network = {"optimizer_kwargs": _ADAM} if recipe.algorithm is not A2C else {}
    network |= recipes.network_keywords(run, training.observation_space)
    settings = {"device": "cpu"} | run["settings"]
    return recipe.algorithm(recipe.policy, training, seed=run["seed"], policy_kwargs=network, **settings)


class _TensorBoard(TensorBoardOutputFormat):
    """Counts env steps, as curve.csv does. SB3 counts each cell of a per-cell agent as an env."""

    per_step = 1

    def write(self, key_values: Any, key_excluded: Any, step: int = 0) -> None:
        super().write(key_values, key_excluded, step // self.per_step)


class _Learner(BaseCallback):
    """It passes SB3's events on to the user's callback, which sees all stages as one training."""

    def __init__(self, folder: Path, job: Job, run: dict[str, Any], progress: Progress) -> None:
        super().__init__()
        self._folder, self._job, self._run, self._progress = folder, job, run, progress
        self._scenario = scenario = scenario_of(job.env)
        self._per_step = scenario.n_cells if recipes.RECIPES[run["algo"]].per_cell else 1
        self._model = _model_of(job.env, run)
        outputs: list[Any] = [_TensorBoard(str(folder / runs.TENSORBOARD))] if job.tensorboard else []
        for output in outputs:
            output.per_step = self._per_step
        setattr(self._model, sb3_zips.RECORD_ATTRIBUTE, run)
        self._returns = EpisodeReturns(self._model.n_envs, self._per_step)
        self._model.set_logger(Logger(None, outputs))
        self._theirs, self._begun, self._stopped = self._model._init_callback(job.callback), False, False
        self._validation = EpisodeSet.of(scenario, "validation", len(run["validation_seeds"] or run["validation_days"]))
        self._wrapped = (
            None if isinstance(job.env, Scenario) else wrapped.copies(job.env, self._validation.count, False)
        )

    def finish(self, best: dict[str, Array], state: dict[str, Any] | None) -> dict[str, Array]:
        """Gives the best weights."""
        run, model = self._run, self._model
        began = time.perf_counter() - (run["curve"][-1]["seconds"] if run["curve"] else 0)
        if state:
            model.policy.load_state_dict(state["policy"])
            model.policy.optimizer.load_state_dict(state["optimizer"])
            restore_statistics(model.env, {name: t.numpy() for name, t in state.get("statistics", {}).items()})
            model.num_timesteps = run["steps_done"] * self._per_step
        ends = self._validation.yardsticks()
        rollout = run["settings"].get("n_steps", 1) * run["n_envs"]
        # A stage starts new episodes, so it must be long enough to see one through.
        stage = max(run["steps"] / _STAGES, self._scenario.n_steps * run["n_envs"])
        try:
            while run["steps_done"] < run["steps"] and not self._stopped:
                self._stage(min(max(1, round(stage / rollout)) * rollout, run["steps"] - run["steps_done"]))
                statistics = statistics_of(model.env)
                point = {"step": run["steps_done"], "seconds": 0.0} | self._validate(ends, statistics)
                point["seconds"] = round(time.perf_counter() - began, 1)
                if _loss(point) <= min(map(_loss, run["curve"]), default=math.inf):
                    best = weights_of(model.policy, statistics)
                    run.update(best_step=point["step"], validation_score=point["score"])
                run["curve"].append(point)
                for key in point.keys() - {"step", "seconds"}:
                    model.logger.record(f"validation/{key}", point[key])
                model.logger.dump(model.num_timesteps)
                state = {"policy": model.policy.state_dict(), "optimizer": model.policy.optimizer.state_dict()}
                state["statistics"] = {name: torch.as_tensor(array) for name, array in statistics.items()}
                runs.save(self._folder, run, best, state)
                self._report()
            self._theirs.on_training_end()
        finally:
            model.logger.close()
        return best

    def _validate(self, ends: Yardsticks, statistics: dict[str, Array]) -> dict[str, Any]:
        agent = Agent(self._model.policy, self._run, self._scenario)
        agent._statistics = statistics
        played = play(self._validation, agent, env=self._wrapped)
        point = {
            "score": share(ends.always_on - played.cost, ends.possible),
            "cost": float(played.cost.mean()),
            "violation_rate": played.means["violation"],
        }
        # A reward that running statistics scale is no yardstick between stages.
        if "wrappers" in self._run and not any("/ret" in name for name in statistics):
            point["return"] = wrapped.mean_return(played, self._scenario.n_steps)
        return point

    def _stage(self, steps: int) -> None:
        run, model, done = self._run, self._model, self._run["steps_done"]
        left, env = 1 - done / run["steps"], _env_of(self._job.env, run) if run.get("n_layouts", 1) > 1 else model.env
        model.lr_schedule = ConstantSchedule(run["settings"]["learning_rate"] * left**2)
        if isinstance(model, DQN):
            first, last, span = (run["settings"].get(name, value) for name, value in _EXPLORATION.items())
            rate = max(last, first - first * (1 - left) / span) if span else last
            model.exploration_schedule, model.exploration_rate = ConstantSchedule(rate), rate
        else:
            model.ent_coef = run["settings"].get("ent_coef", 0.0) * left
        model.set_random_seed(int(np.random.SeedSequence([run["seed"], done]).generate_state(1)[0]))
        env.seed(run["first_training_seed"] + done)
        model.set_env(env, force_reset=True)
        model.learn(steps * self._per_step, callback=self, reset_num_timesteps=False)
        run["steps_done"] = model.num_timesteps // self._per_step

    def _report(self) -> None:
        run = self._run
        score = "" if run["validation_score"] is None else f": validation score {run['validation_score']:.3f}"
        done = min(self._model.num_timesteps // self._per_step, run["steps"])
        self._progress(f"training seed {run['seed']}{score}", done, run["steps"])

    def _on_training_start(self) -> None:
        self._returns.reset()
        whole = self._model._total_timesteps = self._run["steps"] * self._per_step
        if not self._begun:
            self._theirs.on_training_start(self.locals | {"total_timesteps": whole}, self.globals)
        self._begun = True

    def _on_rollout_start(self) -> None:
        self._theirs.on_rollout_start()

    def _on_rollout_end(self) -> None:
        self._theirs.on_rollout_end()

    def update_child_locals(self, locals_: dict[str, Any]) -> None:
        self._theirs.update_locals(locals_)

    def _on_step(self) -> bool:
        self._report()
        normaliser = self._model.get_vec_normalize_env()
        rewards = normaliser.get_original_reward() if normaliser else self.locals["rewards"]
        self._returns.add(rewards, self.locals["dones"], self.locals["infos"])
        self._stopped = not self._theirs.on_step()
        return not self._stopped


def _loss(point: dict[str, Any]) -> float:
    """What the kept agent has least of: the cost, or through wrappers, minus their return."""
    return -point["return"] if "return" in point else point["cost"]


@contextmanager
def _one_thread() -> Iterator[None]:
    """These networks are too small to gain from more, and sums then round alike on every host."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
