"""A trained policy, ready to act."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.utils import ConstantSchedule

from hetnet_agents.cell_env import cell_spaces
from hetnet_agents.features import cell_inputs
from hetnet_agents.recipes import CELL_PPO, RECIPES, network_keywords
from hetnet_baselines.policies import Policy
from hetnet_gym import checks
from hetnet_gym.arrays import Array
from hetnet_gym.envs.actions import action_space
from hetnet_gym.envs.observation import observation_space
from hetnet_gym.scenarios.scenario import Scenario


class Agent(Policy):
    """Acts on the observation alone, through SB3's `predict`. Get one from `train`, `load` or `load_pretrained`.

    `run` is the record of its training, as in run.json, and `policy` is the SB3 policy inside.
    """

    def __init__(self, policy: BasePolicy, run: dict[str, Any], scenario: Scenario) -> None:
        super().__init__(scenario)
        self.policy, self.run = policy, run

    def _act(self, batch: Array, deterministic: bool) -> Array:
        batch = batch.astype(np.float32, copy=False)
        if self.run["algo"] != CELL_PPO:
            return self.policy.predict(batch, deterministic=deterministic)[0]
        inputs = torch.as_tensor(cell_inputs(batch), device=self.policy.device).flatten(0, 1)
        policy: Any = self.policy
        with torch.no_grad():
            logits = policy.action_net(policy.mlp_extractor.forward_actor(inputs))
            drowsiness = (logits[:, 0] - logits[:, 1]).reshape(len(batch), -1)
            chance = torch.sigmoid(drowsiness)
        if not deterministic:
            return (torch.rand_like(chance) >= chance).cpu().numpy()
        # As many cells sleep as would on average, the likeliest first. Rounding each cell alone would
        # send a hundred cells at 51% to sleep together, a load that training never saw.
        rank = torch.argsort(torch.argsort(-drowsiness, stable=True))
        return (rank >= chance.sum(1, keepdim=True).round()).cpu().numpy()


def weights_of(policy: BasePolicy) -> dict[str, Array]:
    """A copy of the policy's parameters, as plain arrays."""
    return {name: tensor.detach().cpu().numpy().copy() for name, tensor in policy.state_dict().items()}


def rebuild(run: dict[str, Any], weights: Mapping[str, Array], scenario: Scenario, source: str) -> Agent:
    """The agent of a stored run, for a scenario that it fits."""
    recipe = RECIPES[checks.choice("algorithm", run["algo"], RECIPES)]
    differences = []
    if (run["action_mode"] == "toggle") != (scenario.action_mode == "toggle"):
        differences.append(f"action_mode is {run['action_mode']} in the run and {scenario.action_mode} in the env")
    if not recipe.shared and run["n_cells"] != scenario.n_cells:
        differences.append(f"n_cells is {run['n_cells']} in the run and {scenario.n_cells} in the env")
    if differences:
        raise ValueError(
            f"{source} ({run['algo']} on {run['env']}) does not fit {scenario.env_id}: {', and '.join(differences)}; "
            "use an env like the run's, or train on this one"
        )
    m = scenario.n_cells
    spaces = cell_spaces() if run["algo"] == CELL_PPO else (observation_space(m), action_space(run["action_mode"], m))
    with torch.random.fork_rng(devices=[]):  # loading must not move the caller's random stream
        policy = recipe.policy(*spaces, ConstantSchedule(0.0), optimizer_class=_no_optimizer, **network_keywords(run))
    try:
        policy.load_state_dict({name: torch.as_tensor(array) for name, array in weights.items()})
    except RuntimeError:
        raise ValueError(
            f"the weights in {source} are not those of its {run['algo']} network; train it again"
        ) from None
    return Agent(policy, run, scenario)


def _no_optimizer(*args: Any, **kwargs: Any) -> None:
    """An agent only acts, and torch takes seconds to set up its first optimiser."""
