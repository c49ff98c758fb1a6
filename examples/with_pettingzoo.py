"""One agent per cell, all sharing a PPO model of SB3 by way of SuperSuit. Usage: python with_pettingzoo.py [STEPS] [ID]

STEPS counts the agents' decisions.
"""

import sys

import supersuit
from stable_baselines3 import PPO
from stable_baselines3.common.utils import set_random_seed

import hetnet_gym
from hetnet_baselines import evaluate

STEPS = int(sys.argv[1]) if sys.argv[1:] else 400_000
ENV_ID = sys.argv[2] if sys.argv[2:] else "HetNet/City84-v0"

env = hetnet_gym.parallel_env(ENV_ID, reward="cell", neighbours=3)
saving = env.params.sleep_saving
# Each agent is paid its own cell's watts, over what a sleep saves. Deep overload must not drown the rest.
scaled = supersuit.reward_lambda_v0(env, lambda watts: max(watts / saving, -10))
agents = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(scaled), 1, base_class="stable_baselines3")
# SuperSuit's env takes no seed from SB3, so each is seeded by itself.
agents.venv.reset(seed=0)
set_random_seed(0)

model = PPO(
    "MlpPolicy",
    agents,
    n_steps=96,
    batch_size=6 * agents.num_envs,
    n_epochs=4,
    learning_rate=lambda left: 3e-3 * left,
    gamma=0.85,
    gae_lambda=0.7,
    ent_coef=0.005,
)
model.learn(STEPS)

rule = "operator_rule" if isinstance(env.params, hetnet_gym.CityParams) else "algorithm2"
print(evaluate(ENV_ID, {"agent": (model, env), rule: rule}, episodes=12))
