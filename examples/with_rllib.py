"""RLlib's PPO, with Ray Tune choosing the learning rate. Usage: python with_rllib.py [STEPS] [ID]"""

import sys
import tempfile
from pathlib import Path

import gymnasium
import numpy as np
import ray
import torch
from ray import tune
from ray.rllib.algorithms.ppo import PPOConfig
from ray.rllib.core.rl_module import RLModule

from hetnet_baselines import evaluate
from hetnet_gym import SavingReward

ENV_ID = sys.argv[2] if sys.argv[2:] else "HetNet/NonUniform20-v0"
steps = int(sys.argv[1]) if sys.argv[1:] else 40_000

ray.init(address="local", include_dashboard=False, log_to_driver=False)
# The hetnet_gym: prefix makes each worker import the package.
tune.register_env("hetnet", lambda config: SavingReward(gymnasium.make(f"hetnet_gym:{ENV_ID}", **config)))
config = (
    PPOConfig()
    .environment("hetnet", env_config={"penalty_weight": 1.0})
    .env_runners(num_env_runners=0, num_envs_per_env_runner=16)
    .training(gamma=0, lr=tune.grid_search([3e-4, 1e-3]), train_batch_size=2048, minibatch_size=256, num_epochs=4)
    .debugging(seed=0)
)
with tempfile.TemporaryDirectory() as logs:
    run = tune.RunConfig(
        stop={"num_env_steps_sampled_lifetime": steps},
        checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=True),
        storage_path=logs,
        verbose=0,
    )
    results = tune.Tuner("PPO", param_space=config, run_config=run).fit()
    best = results.get_best_result("env_runners/episode_return_mean", "max")
    module = RLModule.from_checkpoint(Path(best.checkpoint.path, "learner_group/learner/rl_module/default_policy"))
ray.shutdown()


def agent(obs: np.ndarray) -> np.ndarray:
    logits = module.forward_inference({"obs": torch.as_tensor(obs[None])})["action_dist_inputs"]
    return logits.reshape(-1, 2).argmax(1).numpy()


print(evaluate(ENV_ID, {"agent": agent, "algorithm2": "algorithm2"}, episodes=20))
