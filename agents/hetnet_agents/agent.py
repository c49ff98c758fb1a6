"""A trained policy, ready to act."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.utils import ConstantSchedule

from hetnet_agents import records, wrapped
from hetnet_agents.inputs import CellInputs
from hetnet_agents.recipes import RECIPES, network_keywords
from hetnet_baselines.fingerprint import content_of
from hetnet_baselines.playing.caller import own_random_streams
from hetnet_baselines.playing.spaces import spaces_of
from hetnet_baselines.policies.base import Policy, starts_of
from hetnet_gym.internal import PRESETS, Array, Scenario, action_space, checks, restore_statistics, scenario_of

STATISTICS = "statistics/"  # among the weights: those of the normalising wrappers that it trained through


class Agent(Policy):
    """Acts on observations alone, through SB3's `predict`. Get one from `train`, `load` or `load_pretrained`.

    `run` is the record of its training, as in run.json, and `policy` is the SB3 policy inside. An agent of
    `history-ppo` keeps its memory in `state`, so pass back what `predict` returns.
    """

    def __init__(self, policy: BasePolicy, run: dict[str, Any], scenario: Scenario) -> None:
        super().__init__(scenario)
        self.policy, self.run, recipe = policy, run, RECIPES[run["algo"]]
        self._inputs = CellInputs(scenario, recipe.remembers) if recipe.per_cell else None
        self._statistics: dict[str, Array] = {}

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        """The action for one observation, or for each of a batch, and the state to pass next time."""
        if self.run.get("input_wrappers"):  # it sees and acts as its wrappers have it
            return self.policy.predict(observation, deterministic=deterministic)
        return super().predict(observation, state, episode_start, deterministic)

    def _act(self, batch: Array, state: Any, episode_start: Any, deterministic: bool) -> tuple[Array, Any]:
        batch, starts = batch.astype(np.float32, copy=False), starts_of(episode_start, len(batch))
        if self._inputs is None:
            return self.policy.predict(batch, deterministic=deterministic)
        # An episode starts with every cell on.
        if (
            self._inputs.remembers
            and state is None
            and not (self._model.decode(batch).theta.all() if episode_start is None else starts.all())
        ):
            warnings.warn(
                "this agent has a memory, and was called in mid-episode with no state, so it plays far worse; "
                "call it as: action, state = agent.predict(obs, state)",
                stacklevel=4,
            )
        inputs, state = self._inputs(batch, state, starts)
        policy: Any = self.policy
        with torch.no_grad():
            rows = torch.as_tensor(inputs, device=policy.device).flatten(0, 1)
            logits = policy.action_net(policy.mlp_extractor.forward_actor(rows))
            drowsiness = (logits[:, 0] - logits[:, 1]).reshape(len(batch), -1)
            chance = torch.sigmoid(drowsiness)
        if not deterministic:
            return (torch.rand_like(chance) >= chance).cpu().numpy(), state
        # As many cells sleep as would on average, the likeliest first. Rounding each cell alone would
        # send a hundred cells at 51% to sleep together, a load that training never saw.
        rank = torch.argsort(torch.argsort(-drowsiness, stable=True))
        return (rank >= chance.sum(1, keepdim=True).round()).cpu().numpy(), state

    def _doubts(self, scenario: Scenario, days: Sequence[int], seeds: Sequence[int]) -> list[str]:
        stale = super()._doubts(scenario, days, seeds) if self._inputs else []
        return stale + records.doubts(self.run, scenario, days, seeds)

    def _moved_to(self, scenario: Scenario) -> "Agent":
        return rebuild(self.run, weights_of(self.policy, self._statistics), scenario, "the agent")


@content_of.register
def _(agent: Agent) -> Iterator[object]:
    yield from (agent.run, weights_of(agent.policy, agent._statistics), agent._model.map_digest)


def weights_of(policy: BasePolicy, statistics: Mapping[str, Array]) -> dict[str, Array]:
    """A copy of the policy's parameters and its wrappers' statistics, as plain arrays."""
    weights = {name: tensor.detach().cpu().numpy().copy() for name, tensor in policy.state_dict().items()}
    return weights | {STATISTICS + name: array for name, array in statistics.items()}


def rebuild(run: dict[str, Any], weights: Mapping[str, Array], env: Any, source: str) -> Agent:
    """The agent of a stored run, for an env that it fits."""
    recipe, scenario = RECIPES[checks.choice("algorithm", run["algo"], RECIPES)], scenario_of(env)
    m, ours, theirs = scenario.n_cells, scenario.model.name, PRESETS[checks.choice("id", run["env"], PRESETS)].model
    spaces: Any = CellInputs(scenario, recipe.remembers).spaces() if recipe.per_cell else None
    differences = [f"the run is of the {theirs} model and the env of the {ours} model"] * (ours != theirs)
    if (run["action_mode"] == "toggle") != (scenario.action_mode == "toggle"):
        differences.append(f"action_mode is {run['action_mode']} in the run and {scenario.action_mode} in the env")
    if not recipe.shared and run["n_cells"] != m:
        differences.append(f"n_cells is {run['n_cells']} in the run and {m} in the env")
    if run.get("input_wrappers") and wrapped.describe(spaces := spaces_of(env)) != run["spaces"]:
        differences.append(f"it trained through {', '.join(run['input_wrappers'])}, and this env's spaces are others")
    if differences:
        raise ValueError(
            f"{source} ({run['algo']} on {run['env']}) does not fit {scenario.env_id}: {', and '.join(differences)}; "
            "use an env like the run's, or train on this one"
        )
    seen, acted = spaces or (scenario.model.observation_space(), action_space(run["action_mode"], m))
    keywords: dict[str, Any] = network_keywords(run, seen) | {"optimizer_class": _no_optimizer}
    if run.get("settings", {}).get("use_sde"):
        keywords["use_sde"] = True
    with own_random_streams():  # loading must not move the caller's random stream
        policy = recipe.policy(seen, acted, ConstantSchedule(0.0), **keywords)
    try:
        policy.load_state_dict(
            {k: torch.as_tensor(array) for k, array in weights.items() if not k.startswith(STATISTICS)}
        )
    except RuntimeError:
        raise ValueError(
            f"the weights in {source} are not those of its {run['algo']} network; train it again"
        ) from None
    agent = Agent(policy, run, scenario)
    agent._statistics = {k.removeprefix(STATISTICS): array for k, array in weights.items() if k.startswith(STATISTICS)}
    if agent._statistics and not isinstance(env, Scenario):
        restore_statistics(env, agent._statistics)
    return agent


def _no_optimizer(*args: Any, **kwargs: Any) -> None:
    """An agent only acts, and torch takes seconds to set up its first optimiser."""
