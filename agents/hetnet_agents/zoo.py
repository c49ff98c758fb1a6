"""PPO hyperparameters for RL Zoo: `--gym-packages hetnet_gym --conf-file hetnet_agents.zoo`."""

from typing import Any

from hetnet_agents.recipes import is_myopic
from hetnet_gym.internal import PRESETS


def _ppo(defaults: dict[str, Any]) -> dict[str, Any]:
    return {
        "env_wrapper": ["hetnet_gym.SavingReward"],
        "policy": "MlpPolicy",
        "n_timesteps": 500_000,
        "n_envs": 32,
        "n_steps": 128,
        "batch_size": 512,
        "n_epochs": 4,
        "learning_rate": "lin_2e-3",
        "gamma": 0.0 if is_myopic(defaults["switch_cost"], defaults["action_mode"]) else 0.9,
        "gae_lambda": 0.7,
    }


hyperparams = {env_id: _ppo(preset.defaults) for env_id, preset in PRESETS.items()}
