"""From whatever a user gives as `env` to the env itself, or to the scenario beneath it."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import gymnasium

from hetnet_gym.envs.wrapper_stack import Layer, cores_of
from hetnet_gym.scenarios.build import make_scenario
from hetnet_gym.scenarios.registry import look_up
from hetnet_gym.scenarios.scenario import Scenario

# What a user may give as `env`: an id, or an env with any wrappers. Our own code passes scenarios too.
EnvLike: TypeAlias = str | Scenario | Layer


def open_env(env: EnvLike, keywords: Mapping[str, Any] | None = None) -> Scenario | Layer:
    """An id as its scenario, or as the wrapped env that it is registered as. An env stays as it is."""
    keywords = keywords or {}
    if not isinstance(env, str):
        if keywords:
            raise ValueError(f"{', '.join(keywords)} cannot change an env that exists; give an id with the keywords")
        return env
    if look_up(env).wrappers:
        without_module = env.rpartition(":")[2]
        return gymnasium.make(without_module, **keywords)
    return make_scenario(env, keywords)


def scenario_of(env: EnvLike, keywords: Mapping[str, Any] | None = None) -> Scenario:
    """The network beneath an id with its keywords, or beneath an env. `wrappers_of` tells what that leaves out."""
    env = open_env(env, keywords)
    if isinstance(env, Scenario):
        return env
    first, *others = [core.scenario for core in cores_of(env)]
    for other in others:
        if other.env_id != first.env_id or other.keywords != first.keywords:
            raise ValueError("the envs in this vector env differ in their id or keywords; give one of them")
    return first
