"""One way to call whatever a user offers as a policy."""

import inspect
from typing import Any

import numpy as np

from hetnet_baselines.policies import Hindsight, Policy
from hetnet_gym import checks
from hetnet_gym.arrays import Array
from hetnet_gym.envs.core import ALL, Core


def check_policy(name: str, policy: Any) -> None:
    """Refuse what is neither an object with `predict` nor a function."""
    if isinstance(policy, type) or not (hasattr(policy, "predict") or callable(policy)):
        raise ValueError(
            f"policy {name!r} is {checks.show(policy)}; give a baseline's name, an object with predict(obs), "
            "or a function of the observation"
        )


class Actor:
    """Plays a policy through one batch of episodes.

    An object's `predict` gets whichever of SB3's arguments it names, so recurrent and maskable
    models work. With `batched` false, the core has one row and the policy sees it without that axis.
    """

    def __init__(self, policy: Any, core: Core, batched: bool) -> None:
        if isinstance(policy, Hindsight):
            policy = Hindsight(core.scenario, core)
        self._call = getattr(policy, "predict", policy)
        self._wanted = _keywords(self._call) if hasattr(policy, "predict") else set()
        self._core, self._batched = core, batched
        self._state: Any = None

    def __call__(self, obs: Array) -> Array:
        """The (N, M) boolean states that the policy asks for."""
        core, rows = self._core, ALL if self._batched else 0
        offered = {"state": self._state, "episode_start": core.steps == 0, "deterministic": True}
        keywords = {key: value for key, value in offered.items() if key in self._wanted}
        if "action_masks" in self._wanted:
            keywords["action_masks"] = core.action_masks(rows)
        action = self._call(obs[rows], **keywords)
        if _is_pair(action, core.scenario.action_mode):
            action, self._state = action
        return np.atleast_2d(core.next_state(rows, action))


def takes_batches(policy: Any, core: Core) -> bool:
    """Whether the policy can play many episodes at once. Functions cannot: they may keep a memory
    of the episode. An object is asked once, with the observations of a core that has been reset."""
    if isinstance(policy, Policy):
        return True
    if not hasattr(policy, "predict"):
        return False
    try:
        Actor(policy, core, batched=True)(core.observe(ALL)[0])
    except (ValueError, TypeError, IndexError, AssertionError, RuntimeError):
        return False  # a real fault comes up again, undisguised, on the single observation
    return True


def _is_pair(answer: Any, mode: str) -> bool:
    """Whether this is SB3's (action, state), and not the action of a two-cell network."""
    return isinstance(answer, tuple) and len(answer) == 2 and (mode == "toggle" or not np.isscalar(answer[0]))


def _keywords(function: Any) -> set[str]:
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return set()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return {"state", "episode_start", "deterministic", *parameters}
    return set(parameters)
