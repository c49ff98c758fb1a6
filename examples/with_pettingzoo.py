"""One agent per cell, each following a rule of its own. Usage: python with_pettingzoo.py [ID]"""

import sys

import hetnet_gym

env = hetnet_gym.parallel_env(sys.argv[1] if sys.argv[1:] else "HetNet/Daily20-v0", reward="cell")
observations, _ = env.reset(seed=0)
saved = dict.fromkeys(env.agents, 0.0)
while env.agents:
    # A cell's first feature rises with its traffic.
    actions = {agent: int(features[0] > 0) for agent, features in observations.items()}
    observations, rewards, _, _, _ = env.step(actions)
    for agent, reward in rewards.items():
        saved[agent] += reward / env.n_slots

for agent, watts in saved.items():
    print(f"{agent} saved {watts:.2f} W")
