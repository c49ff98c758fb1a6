"""The algorithms that `train` offers, and their settings for a scenario."""

import math
from dataclasses import dataclass, field
from typing import Any

from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.dqn.policies import DQNPolicy
from torch import nn

from hetnet_agents.equivariant import EquivariantPolicy
from hetnet_gym import checks
from hetnet_gym.scenarios.scenario import Scenario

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


_JOINT, _ANY = ("set", "binary"), ("set", "binary", "toggle")
CELL_PPO = "cell-ppo"
RECIPES = {
    CELL_PPO: Recipe(
        PPO,
        ActorCriticPolicy,
        shared=True,
        modes=_JOINT,
        total=7_000_000,
        rollout=28_000,
        # Rewards are already in units of Δp. Normalising them would shrink the rare, large ones at P_max.
        settings={"batch_size": 1024, "n_epochs": 2, "normalize_advantage": False}
        | {"learning_rate": 2e-3, "gamma": 0.95, "gae_lambda": 0.9, "ent_coef": 3e-3},
        when_myopic={"learning_rate": 1e-3, "ent_coef": 0.0, "rollout": 9000},
    ),
    "equivariant-ppo": Recipe(
        PPO,
        EquivariantPolicy,
        shared=True,
        modes=_JOINT,
        total=8_000_000,
        rollout=80_000,
        settings={"learning_rate": 1e-3, "batch_size": 128, "n_epochs": 2, "gae_lambda": 0.7},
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


def network_keywords(run: dict[str, Any]) -> dict[str, Any]:
    """The SB3 policy's keywords for the network that a run records."""
    activations = {"ReLU": nn.ReLU, "Tanh": nn.Tanh}
    activation = activations[checks.choice("activation", run["activation"], activations)]
    return {"net_arch": run["hidden"], "activation_fn": activation}


def choose(algo: str | None, scenario: Scenario) -> str:
    """The algorithm asked for, if it suits the action mode; by default, the best one that does."""
    mode = scenario.action_mode
    suited = [name for name, recipe in RECIPES.items() if mode in recipe.modes]
    if algo is None:
        return "dqn" if mode == "toggle" else CELL_PPO
    if checks.choice("algorithm", algo, RECIPES) not in suited:
        raise ValueError(
            f"{algo} needs action_mode={RECIPES[algo].modes[0]}, and this env has action_mode={mode}; "
            f"change the mode, or choose from {', '.join(suited)}"
        )
    return algo


def default_steps(algo: str, scenario: Scenario) -> int:
    """The length of a run, in env steps."""
    recipe = RECIPES[algo]
    return max(recipe.total // (scenario.n_cells if recipe.shared else 1), _FEWEST_ROLLOUTS * scenario.n_steps)


def is_myopic(switch_cost: float, action_mode: str) -> bool:
    """Where switching is free and all cells are set at once, an action has no bearing on later slots."""
    return switch_cost == 0 and action_mode != "toggle"


def plan(algo: str, scenario: Scenario, steps: int) -> tuple[int, dict[str, Any]]:
    """How many networks to step together, and the keywords of the SB3 algorithm."""
    recipe = RECIPES[algo]
    settings: dict[str, Any] = {"gamma": 0.9, "rollout": recipe.rollout} | recipe.settings
    if is_myopic(scenario.switch_cost, scenario.action_mode):
        settings |= {"gamma": 0.0} | recipe.when_myopic
    if recipe.algorithm is PPO:
        settings["n_steps"] = max(2, min(scenario.n_steps, _LONGEST_ROLLOUT))
    n_steps = settings.get("n_steps", 1)
    wanted = settings.pop("rollout") / n_steps / (scenario.n_cells if recipe.shared else 1)
    n_envs: int = max(1, min(round(wanted), steps // (_FEWEST_ROLLOUTS * scenario.n_steps)))
    if recipe.algorithm is PPO:
        per_step = scenario.n_cells if algo == CELL_PPO else 1
        target = min(settings["batch_size"], max(_SMALLEST_BATCH, steps * per_step // _FEWEST_BATCHES))
        samples = n_steps * n_envs * per_step
        even = [size for size in range(2, min(samples, 4 * target) + 1) if samples % size == 0]  # no ragged batch
        settings["batch_size"] = min(even, key=lambda size: abs(math.log(size / target)), default=target)
    return n_envs, settings
