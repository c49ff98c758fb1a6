"""The algorithms that `train` offers, and their settings for a scenario."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from gymnasium import spaces
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.torch_layers import CombinedExtractor
from stable_baselines3.dqn.policies import DQNPolicy
from torch import nn

from hetnet_agents.equivariant import EquivariantPolicy
from hetnet_agents.hyperparameters import ACTIVATIONS, OURS
from hetnet_gym.internal import Scenario, checks

_LONGEST_ROLLOUT = 288  # steps
# A short run gets smaller rollouts and batches, so that it still makes enough updates.
_FEWEST_ROLLOUTS, _FEWEST_BATCHES, _SMALLEST_BATCH = 10, 300, 32


@dataclass(frozen=True)
class Recipe:
    """An SB3 algorithm and how it is used. The counts are in cell decisions where `shared`, so that
    a run takes about as long at any network size, and otherwise in env steps."""

    algorithm: type[BaseAlgorithm]
    policy: type[BasePolicy]
    shared: bool  # one network serves every cell, so it runs on any number of them
    modes: tuple[str, ...]
    total: int
    rollout: int
    settings: dict[str, Any]
    hidden: tuple[int, ...] = (64, 64)
    activation: str = "ReLU"
    when_myopic: dict[str, Any] = field(default_factory=dict)  # see `is_myopic`
    per_cell: bool = False  # each cell is an env of its own, with its own reward
    remembers: bool = False
    models: dict[str, dict[str, Any]] = field(default_factory=lambda: {"paper": {}, "city": {}})  # and their changes


_JOINT, _ANY = ("set", "binary"), ("set", "binary", "toggle", "continuous")
_LAYOUTS = 4
_OFF_POLICY = ("sac", "td3", "ddpg", "tqc")
_CITY = {"total": 4_000_000, "rollout": 32_000, "gamma": 0.9, "gae_lambda": 0.8}
_CELL_PPO = Recipe(
    PPO,
    ActorCriticPolicy,
    shared=True,
    modes=(*_JOINT, "continuous"),
    total=7_000_000,
    rollout=28_000,
    # Rewards are already in units of Δp. Normalising them would shrink the rare, large ones at P_max.
    settings={"batch_size": 1024, "n_epochs": 2, "normalize_advantage": False}
    | {"learning_rate": 2e-3, "gamma": 0.95, "gae_lambda": 0.9, "ent_coef": 3e-3},
    when_myopic={"learning_rate": 1e-3, "ent_coef": 0.0, "rollout": 9000},
    per_cell=True,
    models={"paper": {}, "city": _CITY},
)
RECIPES = {
    "cell-ppo": _CELL_PPO,
    "history-ppo": replace(_CELL_PPO, total=16_000_000, remembers=True),
    "equivariant-ppo": Recipe(
        PPO,
        EquivariantPolicy,
        shared=True,
        modes=_JOINT,
        total=8_000_000,
        rollout=80_000,
        settings={"learning_rate": 1e-3, "batch_size": 128, "n_epochs": 2, "gae_lambda": 0.7},
        models={"paper": {}},
    ),
    "ppo": Recipe(
        PPO,
        ActorCriticPolicy,
        shared=False,
        modes=_ANY,
        total=500_000,
        rollout=4096,
        settings={"learning_rate": 2e-3, "batch_size": 512, "n_epochs": 4, "gae_lambda": 0.7},
        activation="Tanh",  # with the widths above, SB3's stock MlpPolicy
    ),
    "a2c": Recipe(
        A2C,
        ActorCriticPolicy,
        shared=False,
        modes=_ANY,
        total=1_000_000,
        rollout=512,
        settings={"learning_rate": 2e-3, "n_steps": 4, "gae_lambda": 0.7, "normalize_advantage": True},
        activation="Tanh",
    ),
    "dqn": Recipe(
        DQN,
        DQNPolicy,
        shared=False,
        modes=("toggle",),
        total=1_000_000,
        rollout=32,
        settings={
            "learning_rate": 2e-3,
            "gamma": 0.3,  # a flip moves the reward by 1/M, which a longer horizon buries in noise
            "batch_size": 256,
            "buffer_size": 100_000,
            "train_freq": 1,
            "target_update_interval": 2000,
        },
        hidden=(128, 128),
    ),
}


def network_keywords(run: dict[str, Any], seen: spaces.Space[Any]) -> dict[str, Any]:
    """The SB3 policy's keywords for the network that a run records."""
    activation = getattr(nn, checks.choice("activation", run["activation"], ACTIVATIONS))
    keywords = {"net_arch": run["hidden"], "activation_fn": activation}
    keywords |= {"features_extractor_class": CombinedExtractor} if isinstance(seen, spaces.Dict) else {}
    return keywords | run.get("hyperparameters", {}).get("policy_kwargs", {})


def choose(algo: str | None, scenario: Scenario, wrappers: list[str]) -> str:
    """The algorithm asked for, if it suits the env; by default, the best one for the action mode."""
    mode, model = scenario.action_mode, scenario.model.name
    suited = [name for name, recipe in RECIPES.items() if mode in recipe.modes and model in recipe.models]
    if str(algo).lower() in _OFF_POLICY:
        raise ValueError(
            f'train has no {algo}; run it from its own library on action_mode="continuous", as examples/with_sac.py '
            f"does, and compare its model.zip. Or choose from {', '.join(suited)}"
        )
    algo = checks.choice("algorithm", algo or ("dqn" if mode == "toggle" else "cell-ppo"), RECIPES)
    if wrappers and RECIPES[algo].shared:
        raise ValueError(
            f"{algo} reads each cell's own features from the bare env, so it cannot train through "
            f"{', '.join(wrappers)}; choose algo from ppo, a2c, dqn, or give env.unwrapped"
        )
    if model not in RECIPES[algo].models:
        raise ValueError(f"{algo} has no inputs for {scenario.env_id}; choose from {', '.join(suited)}")
    if algo not in suited and not wrappers:  # a wrapper may have changed the actions, and then SB3 has the say
        raise ValueError(
            f"{algo} needs action_mode={RECIPES[algo].modes[0]}, and this env has action_mode={mode}; "
            f"change the mode, or choose from {', '.join(suited)}"
        )
    return algo


def default_steps(algo: str, scenario: Scenario) -> int:
    """The length of a run, in env steps."""
    recipe = RECIPES[algo]
    total = recipe.models[scenario.model.name].get("total", recipe.total)
    return max(total // (scenario.n_cells if recipe.shared else 1), _FEWEST_ROLLOUTS * scenario.n_steps)


def count_layouts(algo: str, scenario: Scenario, n_envs: int, given: dict[str, Any]) -> int:
    """How many cities a run trains on at a time: the env's own, and others of its kind."""
    several = scenario.seeded_layout and RECIPES[algo].per_cell
    if not several and given.get("n_layouts", 1) > 1:
        raise ValueError("n_layouts needs a generated city and a per-cell agent; leave it out")
    return checks.integer("n_layouts", given.get("n_layouts", min(_LAYOUTS, n_envs) if several else 1), 1, n_envs)


def is_myopic(switch_cost: float, action_mode: str) -> bool:
    """Where switching is free and all cells are set at once, an action has no bearing on later slots."""
    return switch_cost == 0 and action_mode != "toggle"


def plan(algo: str, scenario: Scenario, steps: int, given: dict[str, Any]) -> tuple[int, dict[str, Any]]:
    """How many networks to step together, and the keywords of the SB3 algorithm."""
    recipe = RECIPES[algo]
    settings: dict[str, Any] = {"gamma": 0.9, "rollout": recipe.rollout} | recipe.settings
    settings |= {key: value for key, value in recipe.models[scenario.model.name].items() if key != "total"}
    if is_myopic(scenario.switch_cost, scenario.action_mode):
        settings |= {"gamma": 0.0} | recipe.when_myopic
    if recipe.algorithm is PPO:
        settings["n_steps"] = max(2, min(scenario.n_steps, _LONGEST_ROLLOUT))
    settings |= {key: value for key, value in given.items() if key not in OURS}
    n_steps = settings.get("n_steps", 1)
    wanted = settings.pop("rollout") / n_steps / (scenario.n_cells if recipe.shared else 1)
    usual = max(1, min(round(wanted), steps // (_FEWEST_ROLLOUTS * scenario.n_steps)), given.get("n_layouts", 1))
    n_envs: int = given.get("n_envs", usual)
    if recipe.algorithm is PPO and "batch_size" not in given:
        per_step = scenario.n_cells if recipe.per_cell else 1
        target = min(settings["batch_size"], max(_SMALLEST_BATCH, steps * per_step // _FEWEST_BATCHES))
        samples = n_steps * n_envs * per_step
        even = [size for size in range(2, min(samples, 4 * target) + 1) if samples % size == 0]  # no ragged batch
        settings["batch_size"] = min(even, key=lambda size: abs(math.log(size / target)), default=target)
    return n_envs, settings
