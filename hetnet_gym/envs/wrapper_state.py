"""What the layers of a user's env hold: lending it, copying it, and the running means of normalising wrappers."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np

from hetnet_gym.arrays import Array
from hetnet_gym.envs.wrapper_stack import Layer, is_remote, layers_of

# `copy.deepcopy`'s record of what stands for each object, by its id.
_Memo: TypeAlias = dict[int, Any]

_RUNNING_MEANS = ("obs_rms", "ret_rms", "return_rms")
_MOMENTS = ("mean", "var", "count")


@contextmanager
def borrowed(env: Layer, shared: object = None) -> Iterator[None]:
    """Let the very env be stepped, and leave it as it was.

    Each layer works on a copy of its attributes meanwhile. A copy of the whole env would not do, since a
    wrapper's function or a policy may hold the original. `shared` is an object that must not be copied.
    """
    layers = layers_of(env)
    stand_for_themselves = {id(item): item for item in (*layers, shared)}
    local = [layer for layer in layers if not is_remote(layer)]
    originals = [dict(vars(layer)) for layer in local]
    try:
        for layer in local:
            vars(layer).update(_copied_attributes(layer, stand_for_themselves))
        yield
    finally:
        for layer, original in zip(local, originals, strict=True):
            vars(layer).clear()
            vars(layer).update(original)


def cloned(env: Layer) -> Layer:
    """A deep copy, made from each layer's attributes, as `VecNormalize` leaves its env out of its own."""
    layers = layers_of(env)
    twins: _Memo = {id(layer): object.__new__(type(layer)) for layer in layers}
    for layer in layers:
        twin = twins[id(layer)]
        twin.__dict__.update(_copied_attributes(layer, twins))
    return twins[id(env)]


def _copied_attributes(layer: Layer, memo: _Memo) -> dict[str, object]:
    copies: dict[str, object] = {}
    for name, value in vars(layer).items():
        writes_a_log = name == "results_writer"
        opens_a_window = name == "_viewer" or (name == "render_mode" and value == "human")
        if writes_a_log or opens_a_window:
            copies[name] = None
        else:
            copies[name] = _copied_or_shared(value, memo)
    return copies


def _copied_or_shared(value: object, memo: _Memo) -> object:
    """What cannot be copied, such as an open file or a lock, is shared."""
    n_known = len(memo)
    try:
        return copy.deepcopy(value, memo)
    except Exception:
        half_made = list(memo)[n_known:]
        for key in half_made:
            if key != id(memo):  # under this key, deepcopy keeps the originals alive
                del memo[key]
        return value


def statistics_of(env: Layer) -> dict[str, Array]:
    """A copy of the running means that normalising wrappers keep."""
    statistics = {}
    for name, running in _running_means(env):
        for moment in _MOMENTS:
            statistics[f"{name}/{moment}"] = np.array(getattr(running, moment))
    return statistics


def restore_statistics(env: Layer, statistics: dict[str, Array]) -> None:
    """Put those running means back into the same wrappers."""
    for name, running in _running_means(env):
        for moment in _MOMENTS:
            stored = statistics.get(f"{name}/{moment}")
            if stored is not None:
                setattr(running, moment, stored.copy()[()])  # [()] makes a scalar of an array with no axes


def _running_means(env: Layer) -> Iterator[tuple[str, object]]:
    """Each with the name that it is stored under. A dict observation has one for each key."""
    for layer in layers_of(env):
        for attribute in _RUNNING_MEANS:
            if attribute not in vars(layer):
                continue
            held = vars(layer)[attribute]
            parts = held if isinstance(held, dict) else {"": held}
            for part, running in parts.items():
                yield f"{type(layer).__name__}/{attribute}/{part}", running
