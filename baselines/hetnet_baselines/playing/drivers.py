"""One way to step a user's env: Gymnasium's single and vector envs, and SB3's, with all their wrappers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import gymnasium
import numpy as np

from hetnet_baselines.playing.caller import Nested, as_batch, first_row
from hetnet_gym import HetNetEnv
from hetnet_gym.internal import Array, Layer, borrowed, is_remote, layers_of, remote_wrappers_of, scenario_of


class Answer(NamedTuple):
    """What a step of N envs gives."""

    obs: Nested
    rewards: Array  # (N,)
    ended: Array  # (N,) as the env says


class SingleDriver:
    """Every driver takes and gives batches. This one's have one row."""

    def __init__(self, env: Layer) -> None:
        self.env = env
        self.n_envs = 1
        self.action_space = env.action_space

    def reset(self, seed: int) -> Nested:
        """Row i gets the seed + i."""
        return as_batch(self.env.reset(seed=seed)[0])

    def step(self, actions: Nested) -> Answer:
        """Step every row."""
        obs, reward, terminated, truncated, _ = self.env.step(first_row(actions))
        return Answer(as_batch(obs), np.atleast_1d(reward), np.atleast_1d(terminated or truncated))

    def masks(self) -> Array:
        """Those of the outermost layer that has any."""
        return np.asarray(self.env.get_wrapper_attr("action_masks")())[None]


class VectorDriver(SingleDriver):
    """For Gymnasium's vector envs."""

    def __init__(self, env: Layer) -> None:
        self.env = env
        self.n_envs = env.num_envs
        self.action_space = env.single_action_space

    def reset(self, seed: int) -> Nested:
        return self.env.reset(seed=seed)[0]

    def step(self, actions: Nested) -> Answer:
        obs, reward, terminated, truncated, _ = self.env.step(actions)
        return Answer(obs, reward, terminated | truncated)

    def masks(self) -> Array:
        outer = next((layer for layer in layers_of(self.env) if hasattr(layer, "action_masks")), None)
        if isinstance(outer, gymnasium.vector.VectorEnv):
            return np.asarray(outer.action_masks())  # type: ignore[attr-defined]
        return np.stack(self.env.unwrapped.call("action_masks"))


class Sb3Driver(SingleDriver):
    """For SB3's. `VecNormalize` is frozen while it plays."""

    def __init__(self, env: Layer) -> None:
        self.env = env
        self.n_envs = env.num_envs
        self.action_space = env.action_space
        for layer in layers_of(env):
            if {"training", "ret_rms"} <= vars(layer).keys():
                layer.training = False

    def reset(self, seed: int) -> Nested:
        self.env.seed(seed)
        return self.env.reset()

    def step(self, actions: Nested) -> Answer:
        obs, rewards, ended, _ = self.env.step(actions)
        return Answer(obs, rewards, ended)

    def masks(self) -> Array:
        return np.stack(self.env.env_method("action_masks"))


@contextmanager
def driving(env: Layer, policy: object) -> Iterator[SingleDriver]:
    """A driver of the very env, which is left as it was."""
    with borrowed(env, policy):
        env = brought_here(env)
        if isinstance(env, gymnasium.Env):
            yield SingleDriver(env)
        elif isinstance(env, gymnasium.vector.VectorEnv):
            yield VectorDriver(env)
        elif hasattr(env, "step_wait"):
            yield Sb3Driver(env)
        else:
            raise ValueError(
                f"{type(env).__name__} is no Gymnasium or SB3 env; give the env inside it, with its wrappers"
            )


def brought_here(env: Layer) -> Layer:
    """A borrowed env, with any envs in other processes replaced by their like in this one."""
    *outer, inner = layers_of(env)
    if not is_remote(inner):
        return env
    if isinstance(inner, gymnasium.vector.AsyncVectorEnv):
        local: Layer = gymnasium.vector.SyncVectorEnv(inner.env_fns, autoreset_mode=inner.autoreset_mode)
    elif names := remote_wrappers_of(inner):
        raise ValueError(
            f"{names[0]} is inside a {type(inner).__name__}, whose processes cannot be lent; "
            "build the same envs in a DummyVecEnv"
        )
    else:
        from stable_baselines3.common.vec_env import DummyVecEnv

        scenario = scenario_of(inner)
        local = DummyVecEnv([lambda: HetNetEnv(scenario)] * inner.num_envs)
    if not outer:
        return local
    outer[-1].__dict__.update({key: local for key, value in vars(outer[-1]).items() if value is inner})
    return env
