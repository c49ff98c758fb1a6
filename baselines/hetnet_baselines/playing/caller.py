"""One way to call whatever a user offers as a policy, such that the way it is written never changes its score."""

import inspect
import random
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from hetnet_baselines.policies.base import Policy
from hetnet_gym.internal import Array, checks

_BATCHING_LIBRARIES = ("stable_baselines3", "sb3_contrib", "hetnet_baselines", "hetnet_agents")
_OFFERED = ("state", "episode_start", "deterministic")
_STREAMS = threading.RLock()


def check_policy(name: str, policy: Any) -> None:
    """Refuse what is neither an object with `predict` nor a function."""
    if isinstance(policy, type) or not (hasattr(policy, "predict") or callable(policy)):
        raise ValueError(
            f"policy {name!r} is {checks.show(policy)}; give a baseline's name, an object with predict(obs), "
            "a torch module, or a function of the observation"
        )
    if sees_future(policy) and not isinstance(owner_of(policy), Policy) and not _accepts(_reset_of(policy), None):
        raise ValueError(f"policy {name!r} has sees_future = True, but no reset(episode) to be given the episode")


def owner_of(policy: Any) -> Any:
    """The object behind a bound method such as `model.predict`, or else the policy itself."""
    return policy.__self__ if inspect.ismethod(policy) else policy


def sees_future(policy: Any) -> bool:
    """Whether it says so."""
    return bool(getattr(owner_of(policy), "sees_future", False))


def takes_batches(policy: Any) -> bool:
    """Whether it is known to treat each row of a batch by itself, or says so with `batched = True`."""
    owner = owner_of(policy)
    if sees_future(policy) and not isinstance(owner, Policy):
        return False  # it is given one episode at a time
    if isinstance(declared := getattr(owner, "batched", None), bool):
        return declared
    method = getattr(policy, "predict", policy)
    # A user's object that hands on a model's `predict` may still have a `reset` of its own.
    own = getattr(method, "__self__", None) is owner
    return own and (getattr(method, "__module__", None) or "").partition(".")[0] in _BATCHING_LIBRARIES


def each(function: Callable[[Any], Any], value: Any) -> Any:
    """The function applied to every array of an observation or an action, which may be a dict or a tuple of them."""
    if isinstance(value, dict):
        return {key: each(function, item) for key, item in value.items()}
    return tuple(each(function, item) for item in value) if isinstance(value, tuple) else function(value)


class Caller:
    """Calls a policy with whichever of SB3's arguments it names, so recurrent and maskable models work.

    `act_on_batch` is for those that take batches. `act` gives one observation, and settles at its first call
    whether the policy wants an array or a tensor, and whether it only works on a batch, which then has one row.
    """

    def __init__(self, policy: Any, deterministic: bool) -> None:
        self._policy, self._owner, self._deterministic = policy, owner_of(policy), deterministic
        self._call = getattr(policy, "predict", policy)
        torch = sys.modules.get("torch")
        self._module = policy if torch and isinstance(policy, torch.nn.Module) else None
        self._tensors = self._module is not None and self._call is policy
        is_method = self._call is not policy or getattr(policy, "__name__", "") == "predict"
        self._wanted = _keywords(policy.forward if self._tensors else self._call, is_method)
        self._form: tuple[bool, bool] | None = None  # (as a tensor, as a batch of one)
        self._state: Any = None
        self._episode: Callable[[], Any] = lambda: None
        self.flags: list[str] = []
        if not deterministic and "deterministic" not in self._wanted:
            self.flags.append("takes no `deterministic`, so it played as it always does")
        reset = _reset_of(policy)
        if reset and not sees_future(policy) and not _accepts(reset):
            self.flags.append("has a `reset` that needs arguments, so it was never reset")

    @contextmanager
    def playing(self) -> Iterator[None]:
        """A torch module is in evaluation mode meanwhile. Sampled actions repeat from run to run."""
        with ExitStack() as stack:
            if self._module is not None:
                stack.enter_context(sys.modules["torch"].no_grad())
                for part in self._module.modules():
                    stack.callback(setattr, part, "training", part.training)
                self._module.eval()
            if not self._deterministic:
                stack.enter_context(own_random_streams(0))
            yield

    def start(self, episode: Callable[[], Any]) -> None:
        """Before each episode, or each batch of them."""
        self._state, self._episode, reset = None, episode, _reset_of(self._policy)
        if reset and sees_future(self._policy):
            reset(episode())
        elif reset and _accepts(reset):
            reset()

    def act_on_batch(self, obs: Any, starts: Array, masks: Callable[[], Array], space: Any) -> Any:
        """The actions for a batch."""
        return self._ask(each(self._to_tensor, obs) if self._tensors else obs, starts, masks, space)

    def act(self, obs: Any, first: bool, masks: Callable[[], Array], space: Any) -> Any:
        """The action for one observation."""
        if self._form:
            return self._act_as(self._form, obs, first, masks, space)
        failures: list[Exception] = []
        held = dict(attributes := getattr(self._owner, "__dict__", {}))
        for form in [(tensor, batch) for tensor in (True, False)[not self._tensors :] for batch in (False, True)]:
            if failures and isinstance(attributes, dict):  # the failed call must leave no trace
                attributes.clear()
                attributes.update(held)
                self.start(self._episode)
            try:
                action = self._act_as(form, obs, first, masks, space)
            except Exception as error:
                failures.append(error)
            else:
                self._form = form
                return action
        raise failures[0]

    def _act_as(self, form: tuple[bool, bool], obs: Any, first: bool, masks: Callable[[], Array], space: Any) -> Any:
        tensor, batch = form
        obs = each(lambda array: np.asarray(array)[None], obs) if batch else obs
        obs = each(self._to_tensor, obs) if tensor else obs
        action = self._ask(obs, np.array([first]), (lambda: masks()[None]) if batch else masks, space)
        if space.shape is None:  # a wrapper's dict or tuple of actions
            return each(lambda array: array[0], action) if batch else action
        array = checks.numeric("the action", action)
        if array.shape not in (space.shape, (1, *space.shape)):
            raise ValueError(f"the action has shape {array.shape}; give shape {space.shape}, as in {space!s:.40}")
        return array.reshape(space.shape)[()]

    def _ask(self, obs: Any, starts: Array, masks: Callable[[], Array], space: Any) -> Any:
        offered = zip(_OFFERED, (self._state, starts, self._deterministic), strict=True)
        keywords = {key: value for key, value in offered if key in self._wanted}
        if "action_masks" in self._wanted:
            keywords["action_masks"] = masks()
        action = self._call(obs, **keywords)
        if _is_pair(action, space):
            action, self._state = action
        return each(lambda item: item.detach().cpu().numpy() if hasattr(item, "detach") else item, action)

    def _to_tensor(self, array: Any) -> Any:
        like = next(self._policy.parameters(), None)
        tensor = sys.modules["torch"].tensor(np.asarray(array))
        if like is None:
            return tensor
        return tensor.to(like.device, like.dtype if tensor.is_floating_point() else None)


@contextmanager
def own_random_streams(seed: int | None = None) -> Iterator[None]:
    """Whatever is drawn or seeded meanwhile, Python's, NumPy's and torch's global streams are left as they were.

    All threads share those streams, so threads take turns here.
    """
    with _STREAMS, ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            stack.enter_context(torch.random.fork_rng(devices=range(torch.cuda.device_count())))
        if seed is not None:
            random.seed(seed)
            np.random.seed(seed)  # noqa: NPY002
            if torch:
                torch.manual_seed(seed)
        yield


def _reset_of(policy: Any) -> Any:
    reset = getattr(owner_of(policy), "reset", None)
    return reset if callable(reset) and not hasattr(owner_of(policy), "unwrapped") else None  # an env's is not for us


def _accepts(function: Any, *arguments: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        return False
    except ValueError:  # it has no signature to look at
        return True
    return True


def _is_pair(answer: Any, space: Any) -> bool:
    """Whether this is SB3's (action, state), and not an action with two parts."""
    if not isinstance(answer, tuple) or len(answer) != 2:
        return False
    if isinstance(getattr(space, "spaces", None), tuple):
        return isinstance(answer[0], tuple)
    return space.shape != (2,) or np.ndim(answer[0]) > 0


def _keywords(function: Any, is_method: bool) -> set[str]:
    try:
        _, *parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return set()
    names = {parameter.name for parameter in parameters}
    if is_method:
        return names | set(_OFFERED) if any(p.kind is p.VAR_KEYWORD for p in parameters) else names
    # A function's `state={}` is a memory of its own.
    return names - {p.name for p in parameters if p.name == "state" and p.default not in (None, p.empty)}
