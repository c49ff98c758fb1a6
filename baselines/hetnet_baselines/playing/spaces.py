"""What a policy sees and does in an env, and whether a model was made for that."""

from typing import Any, NamedTuple

import numpy as np
from gymnasium import Space, spaces
from gymnasium.vector import VectorEnv

from hetnet_gym.internal import Layer, Scenario, action_space, has_many_agents


class Spaces(NamedTuple):
    """Those of one network, or of one agent where it has many."""

    observation: Space[Any]
    action: Space[Any]


def spaces_of(env: Scenario | Layer) -> Spaces:
    """Those of a scenario, of the outermost layer of an env, or of an SB3 model."""
    if isinstance(env, Scenario):
        return Spaces(env.model.observation_space(), action_space(env.action_mode, env.n_cells))
    if has_many_agents(env):
        agent = env.possible_agents[0]
        return Spaces(env.observation_space(agent), env.action_space(agent))
    if isinstance(env, VectorEnv):
        return Spaces(env.single_observation_space, env.single_action_space)
    return Spaces(env.observation_space, env.action_space)


def bounds_of(space: Space[Any]) -> str:
    """The range of a space's values, such as "from -1 to 1"."""
    flat = spaces.flatten_space(space)
    if not isinstance(flat, spaces.Box):
        return "of any size"
    return f"from {flat.low.min():g} to {flat.high.max():g}"


def other_bounds(made_for: Spaces, here: Spaces) -> str:
    """How the bounds of two spaces of one shape differ, or "" if none do."""
    for what, theirs, ours in zip(("observations", "actions"), made_for, here, strict=True):
        if not _same_bounds(theirs, ours):
            alike = bounds_of(theirs) == bounds_of(ours)
            return f"{what} {bounds_of(theirs)} (here {'bounded otherwise' if alike else bounds_of(ours)})"
    return ""


def _same_bounds(first: Space[Any], second: Space[Any]) -> bool:
    if isinstance(first, spaces.Dict) and isinstance(second, spaces.Dict):
        return all(_same_bounds(first[key], second[key]) for key in first.spaces.keys() & second.spaces.keys())
    if isinstance(first, spaces.Box) and isinstance(second, spaces.Box) and first.shape == second.shape:
        return np.allclose(first.low, second.low) and np.allclose(first.high, second.high)
    return True
