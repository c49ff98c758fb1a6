"""PPO under a limit on the share of overloaded slots, by a Lagrange multiplier that is learned too.

Usage: python with_lagrangian.py [STEPS] [ID]
"""

import sys
from typing import NamedTuple

import gymnasium
import numpy as np
import torch
from torch import nn

from hetnet_baselines import evaluate
from hetnet_gym import CityObservation

STEPS = int(sys.argv[1]) if sys.argv[1:] else 200_000
ENV_ID = sys.argv[2] if sys.argv[2:] else "HetNet/City12-v0"
LIMIT = 0.01
AIM = 0.7 * LIMIT  # an agent that aims at the limit itself breaks it on half of all tests
N_ENVS = 16
GAMMA = 0.85
LAMBDA = 0.7
CLIP = 0.2
MULTIPLIER_RATE = 0.1

torch.manual_seed(0)
# With no weight on the penalty, the reward is the power and the switches alone. The multiplier prices the overload.
env = gymnasium.make_vec(ENV_ID, N_ENVS, autoreset_mode="SameStep", penalty_weight=0)


def inputs(obs: np.ndarray) -> torch.Tensor:
    """(..., M, size): each cell's own features, the network's, and in a city its sector's and the fullest one's."""
    seen = env.decode(obs)
    of_network = [seen.network_features, seen.cell_features.mean(axis=-2)]
    of_cells = [seen.cell_features]
    if isinstance(seen, CityObservation):
        of_cells.append(seen.macro_features[..., env.city.covering, :])
        of_network.append(seen.macro_features.max(axis=-2))
    shared = np.concatenate(of_network, axis=-1)[..., None, :].repeat(env.n_cells, axis=-2)
    return 3 * torch.as_tensor(np.concatenate([*of_cells, shared], axis=-1))


def small_network(size: int) -> nn.Module:
    return nn.Sequential(nn.Linear(size, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 1), nn.Flatten(-2))


class Steps(NamedTuple):
    """One step of every env, or several stacked. Each tensor has a value for each cell."""

    inputs: torch.Tensor
    action: torch.Tensor
    log_prob: torch.Tensor
    value: torch.Tensor
    reward: torch.Tensor  # what the cell's choice saved, over what a sleep saves
    cost: torch.Tensor  # the overload, charged to the cells that slept
    violation: torch.Tensor  # 0 or 1, for the whole network


def play_an_episode(obs: np.ndarray) -> tuple[Steps, np.ndarray]:
    """With the first observation of the next one."""
    steps = []
    for _ in range(env.n_slots):
        x = inputs(obs)
        choice = torch.distributions.Bernoulli(logits=actor(x))
        action = choice.sample()
        obs, _, _, _, info = env.step(action.numpy())
        info = info.get("final_info", info)
        reward = torch.as_tensor(env.cell_rewards() / env.params.sleep_saving).float()
        violation = torch.as_tensor(info["violation"]).float()[:, None]
        depth = torch.as_tensor(info["overload"] / 1000).float().clamp(max=1)[:, None]  # it shows the way out
        cost = (violation + depth) * (1 - action)
        steps.append(Steps(x, action, choice.log_prob(action), critic(x), reward, cost, violation.expand_as(action)))
    return Steps(*map(torch.stack, zip(*steps, strict=True))), obs


def advantages_of(day: Steps, multiplier: float) -> torch.Tensor:
    paid = day.reward - multiplier * day.cost
    advantages = torch.empty_like(paid)
    later = 0.0
    next_value = 0.0
    for t in reversed(range(len(paid))):
        later = paid[t] + GAMMA * next_value - day.value[t] + GAMMA * LAMBDA * later
        advantages[t] = later
        next_value = day.value[t]
    return advantages


def learn_from(day: Steps, advantages: torch.Tensor, entropy_bonus: float) -> None:
    samples = Steps(*(tensor.flatten(0, 2) for tensor in day))
    advantages = advantages.flatten()
    for rows in torch.cat([torch.randperm(len(advantages)) for _ in range(2)]).split(1024):
        x = samples.inputs[rows, None]
        choice = torch.distributions.Bernoulli(logits=actor(x)[:, 0])
        ratio = (choice.log_prob(samples.action[rows]) - samples.log_prob[rows]).exp()
        gain = torch.min(ratio * advantages[rows], ratio.clamp(1 - CLIP, 1 + CLIP) * advantages[rows])
        value_loss = (critic(x)[:, 0] - samples.value[rows] - advantages[rows]).square()
        optimiser.zero_grad()
        (0.5 * value_loss - gain - entropy_bonus * choice.entropy()).mean().backward()
        optimiser.step()


obs, _ = env.reset(seed=0)
actor = small_network(inputs(obs).shape[-1])
critic = small_network(inputs(obs).shape[-1])
optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()])
multiplier = 1.0
n_rounds = max(STEPS // (N_ENVS * env.n_slots), 1)
for done in range(n_rounds):
    left = 1 - done / n_rounds
    optimiser.param_groups[0]["lr"] = 3e-3 * left
    with torch.no_grad():
        day, obs = play_an_episode(obs)
    learn_from(day, advantages_of(day, multiplier), 0.02 * left)
    # It rises while that aim is missed, and falls while there is room.
    excess = day.violation.mean().item() / AIM - 1
    multiplier *= np.exp(MULTIPLIER_RATE * np.clip(excess, -1, 1))


def agent(obs: np.ndarray) -> torch.Tensor:
    return actor(inputs(obs)) > 0


rule = "operator_rule" if isinstance(env.decode(obs), CityObservation) else "hysteresis"
report = evaluate(ENV_ID, {"agent": agent, rule: rule}, episodes=30, kpi={"violation_rate": LIMIT}, record=True)
print(report)
rates = report.steps.query("policy == 'agent'").groupby("episode")["violation"].mean()
print(f"The agent overloads {rates.mean():.2%} ± {2.05 * rates.sem():.2%} of the slots (95%).")
