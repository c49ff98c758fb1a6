"""What can be told of a user's policy without calling it."""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias

from hetnet_baselines.policies.base import Policy
from hetnet_gym.internal import checks

# A function, a bound method, a torch module, or any object with `predict`.
AnyPolicy: TypeAlias = Any

_BATCHING_LIBRARIES = ("stable_baselines3", "sb3_contrib", "hetnet_baselines", "hetnet_agents")
_SB3_KEYWORDS = {"state", "episode_start", "deterministic"}


def check_policy(name: str, policy: AnyPolicy) -> None:
    """Refuse what is neither an object with `predict` nor a function."""
    if isinstance(policy, type) or not (hasattr(policy, "predict") or callable(policy)):
        raise ValueError(
            f"policy {name!r} is {checks.show(policy)}; give a baseline's name, an object with predict(obs), "
            "a torch module, or a function of the observation"
        )
    if _is_users_seer(policy) and not accepts(reset_of(policy), "an episode"):
        raise ValueError(f"policy {name!r} has sees_future = True, but no reset(episode) to be given the episode")


def owner_of(policy: AnyPolicy) -> AnyPolicy:
    """The object behind a bound method such as `model.predict`, or else the policy itself."""
    return policy.__self__ if inspect.ismethod(policy) else policy


def sees_future(policy: AnyPolicy) -> bool:
    """Whether it says so."""
    return bool(getattr(owner_of(policy), "sees_future", False))


def _is_users_seer(policy: AnyPolicy) -> bool:
    """Such a policy is handed one episode at a time."""
    return sees_future(policy) and not isinstance(owner_of(policy), Policy)


def takes_batches(policy: AnyPolicy) -> bool:
    """Whether it is known to treat each row of a batch by itself, or says so with `batched = True`."""
    if _is_users_seer(policy):
        return False
    owner = owner_of(policy)
    declared = getattr(owner, "batched", None)
    if isinstance(declared, bool):
        return declared
    method = getattr(policy, "predict", policy)
    if getattr(method, "__self__", None) is not owner:
        return False  # a user's object that hands on a model's `predict` may have a `reset` of its own
    module = getattr(method, "__module__", None) or ""
    return module.partition(".")[0] in _BATCHING_LIBRARIES


def reset_of(policy: AnyPolicy) -> Callable[..., object] | None:
    """Its `reset`, if it has one. An env's is not for us to call."""
    owner = owner_of(policy)
    reset = getattr(owner, "reset", None)
    return reset if callable(reset) and not hasattr(owner, "unwrapped") else None


def accepts(function: Callable[..., object] | None, *arguments: object) -> bool:
    """Whether it can be called with this many arguments."""
    if function is None:
        return False
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        return False
    except ValueError:  # it has no signature to look at
        return True
    return True


def keywords_of(function: Callable[..., object], is_predict: bool) -> set[str]:
    """The names under which it may be given more than the observation."""
    try:
        _, *parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return set()
    names = set()
    for parameter in parameters:
        if not is_predict and parameter.name == "state" and parameter.default not in (None, parameter.empty):
            continue  # a function's `state={}` is a memory of its own
        names.add(parameter.name)
        if is_predict and parameter.kind is parameter.VAR_KEYWORD:
            names |= _SB3_KEYWORDS
    return names
