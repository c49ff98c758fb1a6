"""TorchRL's PPO on the native vector env. Usage: python with_torchrl.py [STEPS] [ID]"""

import sys

import gymnasium
import numpy as np
import torch
from tensordict.nn import TensorDictModule
from torchrl.collectors import Collector
from torchrl.envs import GymWrapper
from torchrl.modules import MLP, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

from hetnet_baselines import evaluate
from hetnet_gym import VectorSavingReward

ENV_ID = sys.argv[2] if sys.argv[2:] else "HetNet/NonUniform20-v0"
steps = int(sys.argv[1]) if sys.argv[1:] else 200_000
torch.manual_seed(0)

# TorchRL needs a vector env that resets in the same step.
native = gymnasium.make_vec(ENV_ID, 64, autoreset_mode="SameStep")
env = GymWrapper(VectorSavingReward(native), categorical_action_encoding=True)
env.set_seed(0)
(inputs,), n_cells = native.single_observation_space.shape, native.unwrapped.n_cells

network = MLP(inputs, (n_cells, 2), num_cells=[64, 64])
actor = ProbabilisticActor(
    TensorDictModule(network, ["observation"], ["logits"]),
    in_keys=["logits"],
    distribution_class=lambda logits: torch.distributions.Independent(torch.distributions.Categorical(None, logits), 1),
    return_log_prob=True,
)
critic = ValueOperator(MLP(inputs, 1, num_cells=[64, 64]), ["observation"])
advantage = GAE(gamma=0.1, lmbda=0.7, value_network=critic)
loss = ClipPPOLoss(actor, critic, entropy_bonus=False, normalize_advantage=True)
optimiser = torch.optim.Adam(loss.parameters(), 1e-3)

for rollout in Collector(env, actor, frames_per_batch=2048, total_frames=steps // 2048 * 2048):
    with torch.no_grad():
        samples = advantage(rollout).reshape(-1)
    for _ in range(4):
        for batch in torch.randperm(len(samples)).split(256):
            terms = loss(samples[batch])
            optimiser.zero_grad()
            (terms["loss_objective"] + terms["loss_critic"]).backward()
            optimiser.step()


def agent(obs: np.ndarray) -> np.ndarray:
    return network(torch.as_tensor(obs)).argmax(-1).numpy()


print(evaluate(ENV_ID, {"agent": agent, "algorithm2": "algorithm2"}, episodes=20))
