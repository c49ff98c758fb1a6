"""A graph network, trained with PPO on several layouts and scored on a larger one that it has never seen.

Usage: python with_pytorch_geometric.py [STEPS] [ID]
"""

import sys
from typing import NamedTuple

import gymnasium
import numpy as np
import torch
from torch import nn
from torch_geometric.data import Batch, Data
from torch_geometric.nn import MessagePassing

from hetnet_baselines import evaluate
from hetnet_gym import GraphObservation

STEPS = int(sys.argv[1]) if sys.argv[1:] else 40_000
ENV_ID = sys.argv[2] if sys.argv[2:] else "HetNet/City84-v0"
N_ENVS = 16
ROLLOUT = 32
WIDTH = 32
GAMMA = 0.85
LAMBDA = 0.7
CLIP = 0.2
LEARNING_RATE = 4e-3


class Layer(MessagePassing):
    """Each edge's features gate what passes along it."""

    def __init__(self, n_edge_features: int) -> None:
        super().__init__(aggr="sum")
        self.gate = nn.Linear(n_edge_features, WIDTH)
        self.send = nn.Linear(WIDTH, WIDTH)
        self.update_own = nn.Linear(2 * WIDTH, WIDTH)

    def forward(self, x: torch.Tensor, graph: Data) -> torch.Tensor:
        heard = self.propagate(graph.edge_index, x=self.send(x), gate=self.gate(graph.edge_attr))
        return x + self.update_own(torch.cat([x, heard / 3], dim=1)).relu()

    def message(self, x_j: torch.Tensor, gate: torch.Tensor) -> torch.Tensor:
        return x_j * gate


class Network(nn.Module):
    def __init__(self, space: gymnasium.spaces.Graph) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Linear(space.node_space.shape[0], WIDTH), nn.ReLU())
        self.layers = nn.ModuleList(Layer(space.edge_space.shape[0]) for _ in range(2))
        self.head = nn.Sequential(nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 2))

    def forward(self, graph: Data) -> tuple[torch.distributions.Bernoulli, torch.Tensor]:
        """Each small cell's chance of being on, and its value."""
        x = self.embed(3 * graph.x)
        for layer in self.layers:
            x = layer(x, graph)
        is_small = graph.x[:, 0] == 0
        logits, values = self.head(x[is_small]).T
        return torch.distributions.Bernoulli(logits=logits), values


def as_data(obs: gymnasium.spaces.GraphInstance) -> Data:
    return Data(torch.as_tensor(obs.nodes), torch.as_tensor(obs.edge_links.T), torch.as_tensor(obs.edges))


def training_env(number: int) -> gymnasium.Env:
    """Smaller than the id's own. A city's layout follows its seed, and the paper's ids draw one in each episode."""
    if hasattr(gymnasium.make(ENV_ID).unwrapped.params, "azimuths"):
        keywords = {"n_sites": 3, "layout_seed": 1 + number}
    else:
        keywords = {"n_cells": 16}
    env = GraphObservation(gymnasium.make(ENV_ID, **keywords))
    return gymnasium.wrappers.TransformObservation(env, as_data, None)


class Step(NamedTuple):
    """Of all envs, with a value for each of their small cells."""

    graph: Batch
    action: torch.Tensor
    log_prob: torch.Tensor
    value: torch.Tensor
    reward: torch.Tensor
    ended: bool


def collect(envs: list[gymnasium.Env], graphs: list[Data]) -> Step:
    """Step every env, and put its next observation into `graphs`."""
    graph = Batch.from_data_list(graphs)
    choice, value = network(graph)
    action = choice.sample()
    rewards = []
    for k, own_action in enumerate(action.reshape(len(envs), -1).numpy()):
        graphs[k], _, _, ended, _ = envs[k].step(own_action)
        rewards.append(envs[k].unwrapped.cell_rewards() / envs[k].unwrapped.params.sleep_saving)
        if ended:
            graphs[k], _ = envs[k].reset()
    reward = torch.as_tensor(np.concatenate(rewards), dtype=torch.float32).clamp(min=-10)
    return Step(graph, action, choice.log_prob(action), value, reward, ended)


def advantages_of(steps: list[Step], last_value: torch.Tensor) -> list[torch.Tensor]:
    advantages = []
    later = torch.zeros_like(last_value)
    for step in reversed(steps):
        discount = 0.0 if step.ended else GAMMA
        later = step.reward + discount * last_value - step.value + discount * LAMBDA * later
        advantages.append(later)
        last_value = step.value
    return advantages[::-1]


def learn_from(step: Step, advantage: torch.Tensor, entropy_bonus: float) -> None:
    choice, value = network(step.graph)
    ratio = (choice.log_prob(step.action) - step.log_prob).exp()
    gain = torch.min(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage)
    value_loss = (value - step.value - advantage).square()
    optimiser.zero_grad()
    (0.1 * value_loss - gain - entropy_bonus * choice.entropy()).mean().backward()
    nn.utils.clip_grad_norm_(network.parameters(), 1.0)
    optimiser.step()


torch.manual_seed(0)
envs = [training_env(number) for number in range(N_ENVS)]
graphs = [env.reset(seed=seed)[0] for seed, env in enumerate(envs)]
network = Network(envs[0].observation_space)
optimiser = torch.optim.Adam(network.parameters())
n_rollouts = max(STEPS // (N_ENVS * ROLLOUT), 1)
for done in range(n_rollouts):
    left = 1 - done / n_rollouts
    optimiser.param_groups[0]["lr"] = LEARNING_RATE * left
    with torch.no_grad():
        steps = [collect(envs, graphs) for _ in range(ROLLOUT)]
        advantages = advantages_of(steps, network(Batch.from_data_list(graphs))[1])
    for k in torch.cat([torch.randperm(ROLLOUT) for _ in range(2)]):
        learn_from(steps[k], advantages[k], 0.02 * left)


def agent(graph: Data) -> torch.Tensor:
    return network(graph)[0].probs > 0.5


unseen = gymnasium.wrappers.TransformObservation(GraphObservation(gymnasium.make(ENV_ID)), as_data, None)
rule = "operator_rule" if hasattr(unseen.unwrapped.params, "azimuths") else "algorithm2"
print(evaluate(ENV_ID, {"agent": (agent, unseen), rule: rule}, episodes=12))
