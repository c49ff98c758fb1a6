"""Stable-Baselines3's SAC on continuous actions. TD3 and DDPG run the same way.

Usage: python with_sac.py [STEPS] [ID]
"""

import sys

from stable_baselines3 import SAC

from hetnet_agents import make_vec_env
from hetnet_baselines import evaluate

ENV_ID = sys.argv[2] if sys.argv[2:] else "HetNet/NonUniform20-v0"
steps = int(sys.argv[1]) if sys.argv[1:] else 200_000

env = make_vec_env(ENV_ID, n_envs=32, reward="saving", action_mode="continuous")  # a cell is on above 0
# A cell moves the reward by 1/M at most, so the entropy bonus must be far smaller than SAC's own start of 1.
settings = {"gamma": 0, "ent_coef": 1e-3, "learning_rate": 1e-3, "learning_starts": 2000}
model = SAC("MlpPolicy", env, policy_kwargs={"net_arch": [64, 64]}, seed=0, **settings).learn(steps)

print(evaluate(ENV_ID, {"agent": model, "algorithm2": "algorithm2"}, episodes=20, action_mode="continuous"))
