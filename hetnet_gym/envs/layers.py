"""An env as a user hands it over: our env at the bottom, and whatever they have wrapped around it."""

import copy
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium
import numpy as np

from hetnet_gym import checks
from hetnet_gym.arrays import Array
from hetnet_gym.envs.base import BaseEnv
from hetnet_gym.envs.core import Core
from hetnet_gym.scenarios.build import look_up, make_scenario
from hetnet_gym.scenarios.scenario import Scenario

# They watch, or hold envs side by side, and change nothing that a policy sees, does or is paid.
_WATCHERS = ("OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "Monitor", "VecMonitor", "VecCheckNan")
_HOLDERS = ("SyncVectorEnv", "AsyncVectorEnv", "DummyVecEnv", "SubprocVecEnv")
_STATISTICS = ("obs_rms", "ret_rms", "return_rms")


def layers_of(env: Any) -> list[Any]:
    """The env and everything inside it that lives in this process, from the outside in."""
    held = {} if isinstance(env, BaseEnv) else getattr(env, "__dict__", {})
    inner = held.get("envs") or [held[key] for key in ("venv", "env", "_env") if key in held][:1]
    return [env, *(layer for item in inner for layer in layers_of(item))]


def cores_of(env: Any) -> list[Core]:
    """The cores behind any of our environments, in row order. Those of other processes are copies."""
    if isinstance(env, Core):
        return [env]
    layers = layers_of(env)
    if cores := [layer._core for layer in layers if isinstance(layer, BaseEnv)]:
        return cores
    if isinstance(inner := getattr(env, "unwrapped", None), BaseEnv):
        return [inner._core]
    try:
        return list(layers[-1].get_attr("_core"))
    except AttributeError:
        raise ValueError(
            f"env is {checks.show(env)}; give a HetNet environment, such as gymnasium.make('HetNet/Daily20-v0')"
        ) from None


def open_env(env: Any, keywords: dict[str, Any] | None = None) -> Any:
    """An id as its scenario, or as the wrapped env that it is registered as. An env stays as it is."""
    if not isinstance(env, str):
        if keywords:
            raise ValueError(f"{', '.join(keywords)} cannot change an env that exists; give an id with the keywords")
        return env
    if look_up(env).wrappers:
        return gymnasium.make(env.rpartition(":")[2], **keywords or {})
    return make_scenario(env, keywords or {})


def scenario_of(env: Any, keywords: dict[str, Any] | None = None) -> Scenario:
    """The network beneath an id with its keywords, or beneath an env. `wrappers_of` tells what that leaves out."""
    env = open_env(env, keywords)
    if isinstance(env, Scenario):
        return env
    first, *others = (core.scenario for core in cores_of(env))
    if any((other.env_id, other.keywords) != (first.env_id, first.keywords) for other in others):
        raise ValueError("the envs in this vector env differ in their id or keywords; give one of them")
    return first


def wrappers_of(env: Any) -> list[str]:
    """The names of the layers that may change what a policy sees, does or is paid, from the outside in."""
    if isinstance(env, Scenario | Core):
        return []
    names, n_steps = [], cores_of(env)[0].scenario.n_steps
    for layer in layers_of(env):
        kind = type(layer)
        stock = kind.__module__.startswith(("gymnasium.", "stable_baselines3."))
        if isinstance(layer, BaseEnv):
            if not all(method.__module__.startswith("hetnet_") for method in _methods(kind)):
                names.append(kind.__name__)
        elif not (stock and (kind.__name__ in _WATCHERS + _HOLDERS or _limit(layer) >= n_steps)):
            names.append(kind.__name__)
        names += remote_wrappers_of(layer)
    return list(dict.fromkeys(names))


def _methods(kind: type) -> list[Any]:
    return [getattr(kind, name) for name in ("reset", "step_wait" if hasattr(kind, "step_wait") else "step")]


def _limit(layer: Any) -> int:
    return layer._max_episode_steps if type(layer).__name__ == "TimeLimit" else -1


def is_remote(layer: Any) -> bool:
    """Whether this is a vector env whose envs live in other processes."""
    return bool({"remotes", "parent_pipes"} & getattr(layer, "__dict__", {}).keys())


def remote_wrappers_of(layer: Any) -> list[str]:
    """`wrappers_of` for the envs in a vector env's other processes, which can only be asked for their names."""
    if not is_remote(layer):
        return []
    described = (layer.call if hasattr(type(layer), "call") else layer.env_method)("__str__")
    names = re.findall(r"<(\w+)(?=<| instance)", " ".join(described))
    return [name for name in dict.fromkeys(names) if name not in (*_WATCHERS, "HetNetEnv")]


@contextmanager
def borrowed(env: Any, shared: Any = None) -> Iterator[None]:
    """Let the very env be stepped, and leave it as it was.

    Each layer works on a copy of its attributes meanwhile. A copy of the whole env would not do, since a
    wrapper's function or a policy may hold the original. `shared` is an object that must not be copied.
    """
    every = layers_of(env)
    layers, memo = [layer for layer in every if not is_remote(layer)], {id(item): item for item in (*every, shared)}
    originals = [dict(vars(layer)) for layer in layers]
    try:
        for layer in layers:
            vars(layer).update(_copied_attributes(layer, memo))
        yield
    finally:
        for layer, original in zip(layers, originals, strict=True):
            vars(layer).clear()
            vars(layer).update(original)


def cloned(env: Any) -> Any:
    """A deep copy, made from each layer's attributes, as `VecNormalize` leaves its env out of its own."""
    layers = layers_of(env)
    memo: dict[int, Any] = {id(layer): object.__new__(type(layer)) for layer in layers}
    for layer in layers:
        vars(memo[id(layer)]).update(_copied_attributes(layer, memo))
    return memo[id(env)]


def _copied_attributes(layer: Any, memo: dict[int, Any]) -> dict[str, Any]:
    copies = dict(vars(layer))
    for key, value in vars(layer).items():
        if key in ("results_writer", "_viewer") or (key == "render_mode" and value == "human"):
            copies[key] = None  # no line in the user's log, and no window
            continue
        known = len(memo)
        try:
            copies[key] = copy.deepcopy(value, memo)
        except Exception:  # an open file or a lock is shared, and its half-made copy forgotten
            for half_made in [item for item in list(memo)[known:] if item != id(memo)]:
                del memo[half_made]
    return copies


def _running_means(env: Any) -> Iterator[tuple[str, Any]]:
    for layer in layers_of(env):
        for key in vars(layer).keys() & _STATISTICS:
            held = vars(layer)[key]
            for part, running in held.items() if isinstance(held, dict) else [("", held)]:
                yield f"{type(layer).__name__}/{key}/{part}", running


def statistics_of(env: Any) -> dict[str, Array]:
    """A copy of the running means that normalising wrappers keep."""
    fields = ("mean", "var", "count")
    return {f"{name}/{key}": np.array(getattr(running, key)) for name, running in _running_means(env) for key in fields}


def restore_statistics(env: Any, statistics: dict[str, Array]) -> None:
    """Put those running means back into the same wrappers."""
    for name, running in _running_means(env):
        for key in (key for key in ("mean", "var", "count") if f"{name}/{key}" in statistics):
            setattr(running, key, statistics[f"{name}/{key}"].copy()[()])
