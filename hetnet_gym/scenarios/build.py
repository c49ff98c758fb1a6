"""From an id and its keywords to a scenario, through the builder of the id's network model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import gymnasium

from hetnet_gym import checks, limits, user_code
from hetnet_gym.scenarios import city, paper, recording
from hetnet_gym.scenarios.overload import overload_doubt
from hetnet_gym.scenarios.presets import PRESETS
from hetnet_gym.scenarios.request import Request
from hetnet_gym.scenarios.scenario import Scenario

ACTION_MODES = ("set", "binary", "toggle", "continuous")
_BUILDERS = {"paper": paper.build, "city": city.build}
_OWNERS = {"paper": "the paper's ids", "city": "the city's ids"}
_ENTRY_POINTS = ("hetnet_gym:HetNetEnv", "hetnet_gym.envs.single:HetNetEnv")


class UnknownKeywordError(TypeError, ValueError):
    """A ValueError like all bad input, and a TypeError in Python's own words, because TorchRL offers
    keywords and drops those that are refused in that way."""


class Registered(NamedTuple):
    """What an id stands for."""

    env_id: str  # one of ours, unless only `gymnasium.make` can tell
    keywords: dict[str, Any]
    wrappers: list[str]  # what `gymnasium.make` adds to our env
    max_steps: int | None


def look_up(env_id: Any) -> Registered:
    """One of our ids, or one that the user registered. A prefix `module:` is imported first."""
    module, _, name = str(env_id).rpartition(":")
    if module and module != "hetnet_gym":
        user_code.import_module(module)
    if name in PRESETS or name not in gymnasium.registry:
        return Registered(checks.choice("environment id", name, PRESETS), {}, [], None)
    spec = gymnasium.registry[name]
    keywords = {key: value for key, value in spec.kwargs.items() if key not in ("env_id", "render_mode")}
    entry = str(spec.entry_point if isinstance(spec.entry_point, str) else user_code.name_of(spec.entry_point))
    wrappers = [entry] * (entry not in _ENTRY_POINTS) + [wrapper.name for wrapper in spec.additional_wrappers]
    ours = str(spec.kwargs.get("env_id")).removeprefix("hetnet_gym:")
    if not wrappers and ours not in PRESETS:
        raise ValueError(f"{name} is registered without one of our ids; give it kwargs={{'env_id': ...}}")
    return Registered(ours, keywords, wrappers, spec.max_episode_steps)


def make_scenario(env_id: str, keywords: Mapping[str, Any]) -> Scenario:
    """Check every keyword, read any files, and freeze the result."""
    registered = look_up(env_id)
    if registered.wrappers:
        raise ValueError(f"{env_id} is registered with {registered.wrappers[0]}, which only gymnasium.make applies")
    preset, keywords = PRESETS[registered.env_id], registered.keywords | dict(keywords)
    for key, value in keywords.items():
        if key not in preset.defaults:
            raise UnknownKeywordError(f"{env_id} got an unexpected keyword argument {key!r}; {_mend(key, preset)}")
        recording.require_whole(key, value)
    request = Request(preset, {key: value for key, value in keywords.items() if value is not None})
    rules: dict[str, Any] = {
        "penalty_weight": checks.number("penalty_weight", request["penalty_weight"], 0, 1e6),
        "switch_cost": checks.number("switch_cost", request["switch_cost"], 0, 1e9),
        "observation_lag": request.lag,
        "action_mode": checks.choice("action_mode", request["action_mode"], ACTION_MODES),
    }
    request.check_file_options()
    world: dict[str, Any] = vars(_BUILDERS[preset.model](request)) | {"warnings": tuple(request.warnings)}
    scenario = Scenario(
        env_id=registered.env_id,
        given=request.given,
        keywords=request.keywords(),
        layout_digest=request.layout_digest,
        **rules,
        **world,
    )
    limits.check_size(1, scenario.n_slots + scenario.clock.lead, scenario.model.n_sources)
    if (registered.max_steps or scenario.n_steps) < scenario.n_steps:
        raise ValueError(
            f"{env_id} is registered with max_episode_steps={registered.max_steps}, a TimeLimit that cuts its "
            f"{scenario.n_steps} steps short; give it n_slots instead"
        )
    if doubt := overload_doubt(scenario):
        request.warn(doubt)
        return replace(scenario, warnings=tuple(request.warnings))
    return scenario


def _mend(key: str, preset: Any) -> str:
    owners = {other.model for other in PRESETS.values() if key in other.defaults}
    if owners and preset.model not in owners:
        return f"it belongs to {_OWNERS[owners.pop()]}; choose from {', '.join(sorted(preset.defaults))}"
    if key in _HYPERPARAMETERS:
        return f"it is a setting of the algorithm, so give train hyperparameters={{{key!r}: ...}}, or --hp {key}=..."
    return checks.suggest(key, sorted(preset.defaults))


_HYPERPARAMETERS = (
    *("learning_rate", "gamma", "gae_lambda", "ent_coef", "vf_coef", "clip_range", "max_grad_norm", "target_kl"),
    *("n_steps", "batch_size", "n_epochs", "buffer_size", "learning_starts", "train_freq", "tau", "policy_kwargs"),
    *("hidden", "net_arch", "n_envs", "exploration_fraction", "target_update_interval", "normalize_advantage"),
)
