"""An env as a user hands it over: our env at the bottom, and whatever they have wrapped around it.

Each wrapper, vector env and env in that stack is a *layer*.
"""

import re
from typing import Any, TypeAlias

from hetnet_gym import checks
from hetnet_gym.envs.base import BaseEnv
from hetnet_gym.envs.core import Core
from hetnet_gym.scenarios.scenario import Scenario

# An env or a wrapper of Gymnasium, SB3 or PettingZoo. They have no base class in common.
Layer: TypeAlias = Any

_LIBRARIES = ("gymnasium.", "stable_baselines3.")
# They watch, or hold envs side by side, and change nothing that a policy sees, does or is paid.
_WATCHERS = ("OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "Monitor", "VecMonitor", "VecCheckNan")
_HOLDERS = ("SyncVectorEnv", "AsyncVectorEnv", "DummyVecEnv", "SubprocVecEnv")


def layers_of(env: Layer) -> list[Layer]:
    """The env and everything inside it that lives in this process, from the outside in."""
    layers = [env]
    for inner in _directly_inside(env):
        layers += layers_of(inner)
    return layers


def _directly_inside(layer: Layer) -> list[Layer]:
    if isinstance(layer, BaseEnv):
        return []
    attributes = getattr(layer, "__dict__", {})  # getattr on a name would be passed on to the inner layers
    if attributes.get("envs"):
        return attributes["envs"]
    for name in ("venv", "env", "_env", "aec_env"):
        if name in attributes:
            return [attributes[name]]
    return []


def cores_of(env: Layer | Core) -> list[Core]:
    """The cores behind any of our environments, in row order. Those of other processes are copies."""
    if isinstance(env, Core):
        return [env]
    layers = layers_of(env)
    cores = [layer._core for layer in layers if isinstance(layer, BaseEnv)]
    if cores:
        return cores
    unwrapped = getattr(env, "unwrapped", None)
    if isinstance(unwrapped, BaseEnv):
        return [unwrapped._core]
    try:
        return list(layers[-1].get_attr("_core"))
    except AttributeError:
        raise ValueError(
            f"env is {checks.show(env)}; give a HetNet environment, such as gymnasium.make('HetNet/Daily20-v0')"
        ) from None


def wrappers_of(env: Layer | Scenario | Core) -> list[str]:
    """The names of the layers that may change what a policy sees, does or is paid, from the outside in."""
    if isinstance(env, Scenario | Core):
        return []
    n_steps = cores_of(env)[0].scenario.n_steps
    names = []
    for layer in layers_of(env):
        if _may_interfere(layer, n_steps):
            names.append(type(layer).__name__)
        names += remote_wrappers_of(layer)
    return list(dict.fromkeys(names))


def _may_interfere(layer: Layer, n_steps: int) -> bool:
    kind = type(layer)
    if isinstance(layer, BaseEnv):
        return _overrides_ours(kind)
    if not kind.__module__.startswith(_LIBRARIES):
        return True
    if kind.__name__ == "TimeLimit":
        return layer._max_episode_steps < n_steps
    return kind.__name__ not in _WATCHERS + _HOLDERS


def _overrides_ours(kind: type) -> bool:
    """Whether a subclass of one of our envs resets or steps in its own way."""
    step = "step_wait" if hasattr(kind, "step_wait") else "step"
    modules = [getattr(kind, name).__module__ for name in ("reset", step)]
    return not all(module.startswith("hetnet_") for module in modules)


def has_many_agents(env: Layer | None) -> bool:
    """Whether this is a PettingZoo env, or a wrapper of one that keeps its agents."""
    return hasattr(env, "possible_agents") and callable(getattr(env, "action_space", None))


def is_remote(layer: Layer) -> bool:
    """Whether this is a vector env whose envs live in other processes."""
    attributes = getattr(layer, "__dict__", {})
    return "remotes" in attributes or "parent_pipes" in attributes


def remote_wrappers_of(layer: Layer) -> list[str]:
    """`wrappers_of` for the envs in a vector env's other processes, which can only be asked for their names."""
    if not is_remote(layer):
        return []
    call_each = layer.call if hasattr(type(layer), "call") else layer.env_method
    described = " ".join(call_each("__str__"))  # such as <Monitor<ClipAction<HetNetEnv instance>>>
    names = re.findall(r"<(\w+)(?=<| instance)", described)
    return [name for name in dict.fromkeys(names) if name not in (*_WATCHERS, "HetNetEnv")]
