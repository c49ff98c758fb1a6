"""RL Zoo's own command line, with the shipped hyperparameters. Usage: python with_rl_zoo.py [STEPS] [ID]"""

import subprocess
import sys
import tempfile
from pathlib import Path

from stable_baselines3 import PPO

from hetnet_baselines import evaluate

ENV_ID = sys.argv[2] if sys.argv[2:] else "HetNet/NonUniform20-v0"
steps = sys.argv[1] if sys.argv[1:] else "200000"

with tempfile.TemporaryDirectory() as logs:
    command = f"rl_zoo3.train --algo ppo --env {ENV_ID} --gym-packages hetnet_gym --conf-file hetnet_agents.zoo"
    options = ["--n-timesteps", steps, "--seed", "0", "--verbose", "0", "--log-folder", logs]
    subprocess.run([sys.executable, "-m", *command.split(), *options], check=True)
    model = PPO.load(next(Path(logs).rglob("HetNet-*.zip")))

print(evaluate(ENV_ID, {"agent": model, "algorithm2": "algorithm2"}, episodes=20))
