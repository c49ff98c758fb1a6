"""MaskablePPO and RecurrentPPO. Usage: python with_sb3_contrib.py [STEPS] [ID]"""

import sys

from sb3_contrib import MaskablePPO, RecurrentPPO

from hetnet_agents import make_vec_env
from hetnet_baselines import evaluate

ENV_ID = sys.argv[2] if sys.argv[2:] else "HetNet/Daily20-v0"
steps = int(sys.argv[1]) if sys.argv[1:] else 100_000
settings = {"n_steps": 96, "batch_size": 384, "n_epochs": 4, "gamma": 0.8, "learning_rate": 1e-3, "seed": 0}

# The env's masks rule out any sleep that must break the macro station's limit.
maskable = MaskablePPO("MlpPolicy", make_vec_env(ENV_ID, 16, reward="saving"), **settings).learn(steps)

# Demand is seen one slot late, so a memory has something to add.
env = make_vec_env(ENV_ID, 16, reward="saving")
recurrent = RecurrentPPO("MlpLstmPolicy", env, policy_kwargs={"lstm_hidden_size": 64}, **settings).learn(steps)

# evaluate passes the masks to the first model, and carries the state of the second.
print(evaluate(ENV_ID, {"maskable": maskable, "recurrent": recurrent, "algorithm2": "algorithm2"}, episodes=20))
