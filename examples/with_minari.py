"""Record a baseline with Minari, load the dataset, recover its env, and clone the behaviour.

Usage: python with_minari.py [STEPS] [ID]
"""

import os
import sys
import tempfile

import gymnasium
import minari
import numpy as np
import torch

from hetnet_baselines import evaluate, make_policy

ENV_ID = sys.argv[2] if sys.argv[2:] else "HetNet/NonUniform20-v0"
steps = int(sys.argv[1]) if sys.argv[1:] else 10_000

with tempfile.TemporaryDirectory() as folder:
    os.environ["MINARI_DATASETS_PATH"] = folder  # leave this out to keep the dataset
    env = minari.DataCollector(gymnasium.make(ENV_ID, params={"rate": 1e5}), record_infos=True)
    expert = make_policy("algorithm2", env)
    for seed in range(steps // env.unwrapped.n_slots):
        (obs, _), truncated = env.reset(seed=seed), False
        while not truncated:
            obs, _, _, truncated, _ = env.step(expert.predict(obs)[0])
    env.create_dataset("hetnet/algorithm2-v0", algorithm_name="algorithm2", description="Algorithm 2")
    env.close()

    dataset = minari.load_dataset("hetnet/algorithm2-v0")
    recovered, episodes = dataset.recover_environment(), list(dataset)

print("The recovered env repeats episode 0:", np.array_equal(recovered.reset(seed=0)[0], episodes[0].observations[0]))
observations = torch.as_tensor(np.concatenate([episode.observations[:-1] for episode in episodes]))
actions = torch.as_tensor(np.concatenate([episode.actions for episode in episodes])).float()

torch.manual_seed(0)
n_cells = actions.shape[1]
network = torch.nn.Sequential(torch.nn.Linear(observations.shape[1], 64), torch.nn.Tanh(), torch.nn.Linear(64, n_cells))
optimiser = torch.optim.Adam(network.parameters(), 3e-3)
for _ in range(2000):
    batch = torch.randint(len(actions), (256,))
    optimiser.zero_grad()
    torch.nn.functional.binary_cross_entropy_with_logits(network(observations[batch]), actions[batch]).backward()
    optimiser.step()


def agent(obs: np.ndarray) -> np.ndarray:
    return (network(torch.as_tensor(obs)) > 0).numpy()


print(evaluate(recovered, {"agent": agent, "algorithm2": "algorithm2"}, episodes=20))
