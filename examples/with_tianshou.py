"""Tianshou's PPO. Usage: python with_tianshou.py [STEPS] [ID]"""

import sys

import gymnasium
import numpy as np
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from tianshou.utils.net.common import Net
from tianshou.utils.net.discrete import DiscreteActor, DiscreteCritic

from hetnet_baselines import evaluate
from hetnet_gym import SavingReward

ENV_ID = sys.argv[2] if sys.argv[2:] else "HetNet/NonUniform20-v0"
steps = int(sys.argv[1]) if sys.argv[1:] else 100_000
torch.manual_seed(0)

env = gymnasium.make(ENV_ID)
envs = DummyVectorEnv([lambda: SavingReward(gymnasium.make(ENV_ID))] * 16)
envs.seed(0)


def body() -> Net:
    return Net(state_shape=env.observation_space.shape, hidden_sizes=[64, 64])


def per_cell(logits: torch.Tensor) -> torch.distributions.Distribution:
    """A vector action needs its own distribution: two logits for each cell."""
    return torch.distributions.Independent(torch.distributions.Categorical(logits=logits.unflatten(-1, (-1, 2))), 1)


actor = DiscreteActor(preprocess_net=body(), action_shape=2 * env.unwrapped.n_cells, softmax_output=False)
policy = ProbabilisticActorPolicy(actor=actor, dist_fn=per_cell, action_space=env.action_space, action_scaling=False)
critic = DiscreteCritic(preprocess_net=body())
algorithm = PPO(policy=policy, critic=critic, optim=AdamOptimizerFactory(lr=1e-3), gamma=0, ent_coef=0)
algorithm.run_training(
    OnPolicyTrainerParams(
        training_collector=Collector(algorithm, envs, VectorReplayBuffer(2048, len(envs))),
        max_epochs=1,
        epoch_num_steps=steps,
        batch_size=256,
        update_step_num_repetitions=4,
        show_progress=False,
        verbose=False,
    )
)


def agent(obs: np.ndarray) -> np.ndarray:
    return per_cell(actor(obs[None])[0]).mode[0].numpy()


print(evaluate(ENV_ID, {"agent": agent, "algorithm2": "algorithm2"}, episodes=20))
