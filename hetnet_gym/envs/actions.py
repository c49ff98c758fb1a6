"""The action modes. Frameworks send actions in many dtypes, so values are checked, not types."""

import numpy as np
from gymnasium import spaces

from hetnet_gym import checks
from hetnet_gym.arrays import Array


def action_space(mode: str, n_cells: int) -> spaces.Space:
    """The space of one network."""
    if mode == "toggle":
        return spaces.Discrete(n_cells + 1)
    if mode == "continuous":
        return spaces.Box(-1, 1, (n_cells,), np.float32)
    if mode == "binary":
        return spaces.MultiBinary(n_cells)
    return spaces.MultiDiscrete([2] * n_cells)


def next_state(mode: str, action: object, on: Array) -> Array:
    """The boolean state that an action leads to from `on`, shape (..., M)."""
    array = checks.numeric("the action", action)
    if mode == "toggle":
        return _toggled(array, on)
    wanted = "number from -1 to 1" if mode == "continuous" else "0 or 1"
    if array.shape != on.shape:
        raise ValueError(f"the action has shape {array.shape}; give one {wanted} per cell, shape {on.shape}")
    if mode != "continuous":
        return checks.binary("the action", array)
    if np.isnan(array).any():
        raise ValueError(f"the action holds nan; give one {wanted} per cell")
    return array > 0


def _toggled(action: Array, on: Array) -> Array:
    n_cells = on.shape[-1]
    mend = f"give a cell from 0 to {n_cells - 1} to flip, or {n_cells} to keep all"
    if action.shape != on.shape[:-1]:
        raise ValueError(f"the action has shape {action.shape}, not {on.shape[:-1]}; per network, {mend}")
    if action.dtype == bool:
        raise ValueError(f"the action is {checks.show(action.flat[0])}; {mend}")
    chosen = action[..., None] == np.arange(n_cells + 1)
    if np.count_nonzero(chosen) != action.size:
        wrong = action[~chosen.any(axis=-1)]
        raise ValueError(f"the action is {checks.show(wrong.flat[0])}; {mend}")
    return on ^ chosen[..., :n_cells]


def action_for(mode: str, on: Array) -> Array:
    """The action that sets a boolean state, in any mode but toggle."""
    if mode == "continuous":
        return 2 * on.astype(np.float32) - 1
    return on.astype(np.int8 if mode == "binary" else np.int64)


def action_mask(mode: str, on: Array, may_sleep: Array) -> Array:
    """The mask that sb3-contrib expects: (..., M + 1) in toggle mode, otherwise (..., 2M)."""
    if mode == "toggle":
        may_flip = may_sleep | ~on
        may_keep = np.ones_like(on[..., :1])
        return np.concatenate([may_flip, may_keep], axis=-1)
    may_be_on = np.ones_like(on)
    return np.stack([may_sleep, may_be_on], axis=-1).reshape(*on.shape[:-1], -1)
