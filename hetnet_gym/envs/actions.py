"""The action modes. Frameworks send actions in many dtypes, so values are checked, not types."""

from typing import Any

import numpy as np
from gymnasium import spaces

from hetnet_gym import checks
from hetnet_gym.arrays import Array


def action_space(mode: str, n_cells: int) -> spaces.Space[Any]:
    """The space of one network."""
    if mode == "toggle":
        return spaces.Discrete(n_cells + 1)
    if mode == "continuous":
        return spaces.Box(-1, 1, (n_cells,), np.float32)
    return spaces.MultiBinary(n_cells) if mode == "binary" else spaces.MultiDiscrete([2] * n_cells)


def next_state(mode: str, action: Any, on: Array) -> Array:
    """The boolean state that an action leads to from `on`, shape (..., M)."""
    array = checks.numeric("the action", action)
    n_cells = on.shape[-1]
    if mode != "toggle":
        wanted = "number from -1 to 1" if mode == "continuous" else "0 or 1"
        if array.shape != on.shape:
            raise ValueError(f"the action has shape {array.shape}; give one {wanted} per cell, shape {on.shape}")
        if mode != "continuous":
            return checks.binary("the action", array)
        if np.isnan(array).any():
            raise ValueError(f"the action holds nan; give one {wanted} per cell")
        return array > 0
    mend = f"give a cell from 0 to {n_cells - 1} to flip, or {n_cells} to keep all"
    if array.shape != on.shape[:-1]:
        raise ValueError(f"the action has shape {array.shape}, not {on.shape[:-1]}; per network, {mend}")
    match = array[..., None] == np.arange(n_cells + 1)
    if np.count_nonzero(match) != array.size or array.dtype == bool:
        wrong = array if array.dtype == bool else array[~match.any(-1)]
        raise ValueError(f"the action is {checks.show(wrong.flat[0])}; {mend}")
    return on ^ match[..., :-1]


def action_for(mode: str, on: Array) -> Array:
    """The action that sets a boolean state, in any mode but toggle."""
    return (
        2 * on.astype(np.float32) - 1 if mode == "continuous" else on.astype(np.int8 if mode == "binary" else np.int64)
    )


def action_mask(mode: str, on: Array, may_sleep: Array) -> Array:
    """The mask that sb3-contrib expects: (..., M + 1) in toggle mode, otherwise (..., 2M)."""
    if mode == "toggle":
        return np.concatenate([may_sleep | ~on, np.ones_like(on[..., :1])], axis=-1)
    return np.stack([may_sleep, np.ones_like(on)], axis=-1).reshape(*on.shape[:-1], -1)
