"""From an id and its keywords to a scenario, through the builder of the id's network model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hetnet_gym import checks, limits
from hetnet_gym.scenarios import city, paper, recording
from hetnet_gym.scenarios.overload import overload_doubt
from hetnet_gym.scenarios.presets import PRESETS
from hetnet_gym.scenarios.registry import look_up
from hetnet_gym.scenarios.request import Request
from hetnet_gym.scenarios.scenario import Scenario

ACTION_MODES = ("set", "binary", "toggle", "continuous")
_BUILDERS = {"paper": paper.build, "city": city.build}
_OWNERS = {"paper": "the paper's ids", "city": "the city's ids"}


class UnknownKeywordError(TypeError, ValueError):
    """A ValueError like all bad input, and a TypeError in Python's own words, because TorchRL offers
    keywords and drops those that are refused in that way."""

    keyword = ""


def make_scenario(env_id: str, keywords: Mapping[str, Any]) -> Scenario:
    """Check every keyword, read any files, and freeze the result."""
    registered = look_up(env_id)
    if registered.wrappers:
        raise ValueError(f"{env_id} is registered with {registered.wrappers[0]}, which only gymnasium.make applies")
    preset, keywords = PRESETS[registered.env_id], registered.keywords | dict(keywords)
    for key, value in keywords.items():
        if key not in preset.defaults:
            error = UnknownKeywordError(f"{env_id} got an unexpected keyword argument {key!r}; {_mend(key, preset)}")
            error.keyword = key
            raise error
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
    return checks.suggest(key, sorted(preset.defaults))
