"""PPO in one file of plain PyTorch, on the native vector env. Usage: python with_pytorch.py [STEPS] [ID]

One small network is shared by the cells, and each cell learns from its own reward.
"""

import sys

import gymnasium
import numpy as np
import torch
from torch import nn

from hetnet_baselines import evaluate

ENV_ID, N_ENVS = sys.argv[2] if sys.argv[2:] else "HetNet/Daily20-v0", 16
GAMMA, LAMBDA, CLIP = 0.9, 0.7, 0.2
steps = int(sys.argv[1]) if sys.argv[1:] else 100_000
torch.manual_seed(0)
env = gymnasium.make_vec(ENV_ID, N_ENVS, autoreset_mode="SameStep")
obs, _ = env.reset(seed=0)


def inputs(obs: np.ndarray) -> torch.Tensor:
    """(..., M, size): each cell's own features, then the network's."""
    seen = env.decode(obs)
    cells, network = torch.as_tensor(seen.cell_features), torch.as_tensor(seen.network_features)
    return torch.cat([cells, network.unsqueeze(-2).expand(*cells.shape[:-1], -1)], -1)


size = inputs(obs).shape[-1]
actor, critic = (
    nn.Sequential(nn.Linear(size, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 1), nn.Flatten(-2))
    for _ in range(2)
)
optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], 2e-3)

for _ in range(steps // (N_ENVS * env.n_slots)):
    day = []  # one rollout is one episode of every env
    with torch.no_grad():
        for _ in range(env.n_slots):
            x = inputs(obs)
            choice = torch.distributions.Bernoulli(logits=actor(x))
            action = choice.sample()
            obs, _, _, _, info = env.step(action.numpy())
            reward = torch.as_tensor(env.cell_rewards() / env.params.sleep_saving).float().clamp(min=-30)
            day.append((x, action, choice.log_prob(action), critic(x), reward))
        x, action, old_log_prob, value, reward = map(torch.stack, zip(*day, strict=True))
        # The day is truncated, not terminated, so its last state still has a value.
        after, carried, advantage = critic(inputs(np.stack(info["final_obs"]))), 0, torch.empty_like(value)
        for t in reversed(range(env.n_slots)):
            advantage[t] = carried = reward[t] + GAMMA * after - value[t] + GAMMA * LAMBDA * carried
            after = value[t]

    samples = [item.flatten(0, 2) for item in (x, action, old_log_prob, advantage, advantage + value)]
    for batch in torch.cat([torch.randperm(len(samples[0])) for _ in range(2)]).split(1024):
        x, action, old_log_prob, advantage, target = (item[batch] for item in samples)
        ratio = (torch.distributions.Bernoulli(logits=actor(x)).log_prob(action) - old_log_prob).exp()
        gain = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
        optimiser.zero_grad()
        (0.5 * (critic(x) - target).square().mean() - gain.mean()).backward()
        optimiser.step()


def agent(obs: np.ndarray) -> np.ndarray:
    return (actor(inputs(obs)) > 0).numpy()


print(evaluate(ENV_ID, {"agent": agent, "algorithm2": "algorithm2"}, episodes=20))
