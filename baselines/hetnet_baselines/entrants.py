"""The `policies` of a comparison: checked before any is played, and then played one by one."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hetnet_baselines import catalog, provenance
from hetnet_baselines.playing.caller import check_policy, owner_of, sees_future
from hetnet_baselines.playing.episodes import EpisodeSet
from hetnet_baselines.playing.ledger import Played
from hetnet_baselines.playing.rollout import play
from hetnet_baselines.playing.spaces import Spaces, bounds_of, other_bounds, spaces_of
from hetnet_baselines.policies.base import Baseline, Policy
from hetnet_baselines.policies.hindsight import Hindsight
from hetnet_baselines.progress import Progress
from hetnet_gym.internal import checks, layers_of, scenario_of, wrappers_of


class Entrant(NamedTuple):
    """A policy or a baseline's name, the env that it plays through, if any, and the episodes as that env has them."""

    policy: Any
    env: Any
    episodes: EpisodeSet


def enter(policies: Any, env: Any, episodes: EpisodeSet) -> tuple[dict[str, Entrant], dict[str, list[str]]]:
    """Every entrant under its label, and the labels of each list's members."""
    if policies is None:
        policies = catalog.default_policies(episodes.scenario)
    if not isinstance(policies, Mapping):
        names = list(policies) if isinstance(policies, Iterable) and not isinstance(policies, str) else [policies]
        if not all(isinstance(name, str) for name in names):
            raise ValueError(f'policies is {checks.show(policies)}; give each a label, as in {{"mine": model}}')
        policies = {name: name for name in names}
    if not policies:
        raise ValueError('policies is empty; give at least one, such as ["algorithm2"]')
    entrants: dict[str, Entrant] = {}
    groups = {}
    for label, policy in ((str(label), policy) for label, policy in policies.items()):
        members = _members(label, policy)
        if members is not None:
            groups[label] = list(members)
        for name, member in ({label: policy} if members is None else members).items():
            if name in entrants and entrants[name].policy is not member:
                raise ValueError(f"two policies are called {name!r}; give each a label of its own")
            entrants[name] = _entrant(name, member, env, episodes)
    return entrants, groups


def _is_own_env(policy: Any) -> bool:
    return (
        isinstance(policy, tuple)
        and len(policy) == 2
        and hasattr(policy[1], "action_space")
        and hasattr(policy[1], "step")
    )


def _members(label: str, policy: Any) -> dict[str, Any] | None:
    """The seeds of a list, or of a dict such as `train_seeds` gives."""
    if not isinstance(policy, list | tuple | Mapping) or _is_own_env(policy) or hasattr(policy, "predict"):
        return None
    if not policy:
        raise ValueError(f"policy {label!r} is an empty list; give one agent per training seed")
    if isinstance(policy, Mapping):
        return {str(name) + "/" * (str(name) == label): member for name, member in policy.items()}
    runs = [getattr(member[0] if _is_own_env(member) else member, "run", None) for member in policy]
    numbers = [run.get("seed") if isinstance(run, dict) else None for run in runs]
    numbers = list(range(len(policy))) if None in numbers or len(set(numbers)) < len(numbers) else numbers
    return {f"{label}/seed-{number}": member for number, member in zip(numbers, policy, strict=True)}


def _entrant(label: str, policy: Any, env: Any, episodes: EpisodeSet) -> Entrant:
    if _is_own_env(policy):
        policy, env = policy
        episodes = _same_episodes(label, env, episodes)
    elif isinstance(policy, str | Hindsight):
        env = None
    if isinstance(policy, str):
        catalog.check_name(policy, episodes.scenario)
    else:
        check_policy(label, policy)
    return Entrant(policy, env, episodes)


def _same_episodes(label: str, env: Any, episodes: EpisodeSet) -> EpisodeSet:
    """A policy's own env may differ in its wrappers, its action mode and its lag, and in nothing that is scored."""
    ours, theirs = episodes.scenario, scenario_of(env)
    theirs = theirs.on_split(ours.trace.split) if ours.trace else theirs
    if theirs is ours:
        return episodes
    own = replace(episodes, scenario=theirs)
    odd = provenance.differences(provenance.settings_of(theirs, provenance.PRICES[:2]), ours)
    if not odd and not _alike(episodes, own):
        keys = sorted(
            key for key in ours.keywords | theirs.keywords if ours.keywords.get(key) != theirs.keywords.get(key)
        )
        odd = f"other episodes (it is {theirs.env_id}" + (f", with another {', '.join(keys)})" if keys else ")")
    if odd:
        raise ValueError(f"the env of policy {label!r} has {odd}; make it as the env that is compared on, then wrap it")
    return own


def _alike(first: EpisodeSet, second: EpisodeSet) -> bool:
    if len({(s.model.name, s.model.map_digest, s.n_cells, s.n_slots) for s in (first.scenario, second.scenario)}) > 1:
        return False
    if first.days != second.days:
        return False
    ends, n_slots = [0, first.count - 1], first.scenario.n_slots
    a, b = first.frames(ends), second.frames(ends)
    return np.array_equal(a.traffic[-n_slots:], b.traffic[-n_slots:]) and a.same_layouts(b)


def run(label: str, entrant: Entrant, options: dict[str, Any], progress: Progress) -> tuple[Played, dict[str, Any]]:
    """Play it, and give what its row says beside the figures."""
    policy, env, episodes = entrant
    scenario = episodes.scenario
    if isinstance(policy, str):
        policy = catalog.make_policy(policy, scenario, progress=progress)
    owner, wrappers = owner_of(policy), [] if env is None else wrappers_of(env)
    about: dict[str, Any] = {"sees_future": sees_future(policy), "note": "sees the future" * sees_future(policy)}
    about["settings"] = {}
    if isinstance(owner, Baseline):
        about |= {"note": owner.note, "settings": owner.settings}
    try:
        played = play(episodes, policy, progress, label, env=env, **options)
    except ValueError as error:
        through = f" (through {', '.join(wrappers)})" if wrappers and wrappers[0] not in str(error) else ""
        raise ValueError(f"policy {label!r}{through}: {error}") from error
    flags = list(played.flags) + _wrapper_doubts(owner, env, wrappers)
    flags += _bound_doubts(owner, spaces_of(env if wrappers else scenario))
    if isinstance(owner, Policy) and not isinstance(owner, Hindsight):
        flags += owner._doubts(scenario, episodes.days, episodes.seeds)
    about["wrapped_return"] = None if played.returns is None else float(played.returns.mean())
    return played, about | {"flags": flags, "wrappers": wrappers}


def _wrapper_doubts(policy: Any, env: Any, wrappers: list[str]) -> list[str]:
    record = getattr(policy, "run", None) if isinstance(policy, Policy) else None
    normalising = [
        layer for layer in (layers_of(env) if wrappers else ()) if vars(layer).keys() & {"obs_rms", "ret_rms"}
    ]
    trained = list((record or {}).get("input_wrappers", []))
    if not normalising and _trained_normalised(policy):
        trained.append("VecNormalize")
    missing = [name for name in trained if name not in wrappers]
    flags = [f"trained through {', '.join(missing)}, and played without"] * bool(missing)
    if any(vars(layer).get("_update_running_mean") for layer in normalising):
        flags.append("its observation statistics went on learning while it played; set update_running_mean = False")
    return flags


def _bound_doubts(policy: Any, here: Spaces) -> list[str]:
    """A network that was trained on another range of values plays on without any error."""
    if isinstance(policy, Policy):
        recorded = getattr(policy, "run", {}).get("bounds")
        if recorded and recorded != [bounds_of(space) for space in here]:
            return [f"trained on observations {recorded[0]} and actions {recorded[1]}, which this env does not have"]
        return []
    has_spaces = hasattr(policy, "observation_space") and hasattr(policy, "action_space")
    if has_spaces and (odd := other_bounds(spaces_of(policy), here)):
        return [f"made for {odd}; give it with the env that it trained through, as (model, env)"]
    return []


def _trained_normalised(model: Any) -> bool:
    """For an SB3 model. A loaded one has lost its `VecNormalize`, but keeps the last observation that it was given."""
    if not hasattr(model, "get_vec_normalize_env"):
        return False
    if normaliser := model.get_vec_normalize_env():
        return bool(normaliser.norm_obs)
    seen, space = model._last_obs, model.observation_space
    if model._last_original_obs is None or seen is None:  # off-policy algorithms set the first in any case
        return False
    parts = [(seen[key], space[key]) for key in seen] if isinstance(seen, dict) else [(seen, space)]
    return any(hasattr(box, "low") and np.abs(obs - obs.clip(box.low, box.high)).max() > 0.5 for obs, box in parts)
