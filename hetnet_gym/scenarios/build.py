"""From an id and its keywords to a scenario, through the builder of the id's network model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hetnet_gym import checks, limits
from hetnet_gym.clock import Clock
from hetnet_gym.scenarios import city, paper, recording
from hetnet_gym.scenarios.overload import overload_doubt
from hetnet_gym.scenarios.presets import PRESETS, Preset
from hetnet_gym.scenarios.registry import look_up
from hetnet_gym.scenarios.request import Request
from hetnet_gym.scenarios.scenario import Scenario
from hetnet_gym.scenarios.user_files import refuse_stray_options

ACTION_MODES = ("set", "binary", "toggle", "continuous")
_BUILDERS = {"paper": paper.build, "city": city.build}


class UnknownKeywordError(TypeError, ValueError):
    """A ValueError like all bad input, and a TypeError in Python's own words, because TorchRL offers
    keywords and drops those that are refused in that way."""

    keyword = ""


def make_scenario(env_id: str, keywords: Mapping[str, Any]) -> Scenario:
    """Check every keyword, read any files, and freeze the result."""
    registered = look_up(env_id)
    if registered.wrappers:
        raise ValueError(f"{env_id} is registered with {registered.wrappers[0]}, which only gymnasium.make applies")
    preset = PRESETS[registered.env_id]
    keywords = registered.keywords | dict(keywords)
    for key, value in keywords.items():
        if key not in preset.defaults:
            raise _unknown(key, env_id, preset)
        recording.require_whole(key, value)

    request = Request(preset, {key: value for key, value in keywords.items() if value is not None})
    scenario = _build(registered.env_id, preset, request)
    limits.check_size(1, scenario.n_slots + scenario.clock.lead, scenario.model.n_sources)
    if registered.max_steps and registered.max_steps < scenario.n_steps:
        raise ValueError(
            f"{env_id} is registered with max_episode_steps={registered.max_steps}, a TimeLimit that cuts its "
            f"{scenario.n_steps} steps short; give it n_slots instead"
        )
    if doubt := overload_doubt(scenario):
        request.warn(doubt)
        return replace(scenario, warnings=tuple(request.warnings))
    return scenario


def _build(env_id: str, preset: Preset, request: Request) -> Scenario:
    penalty_weight = checks.number("penalty_weight", request["penalty_weight"], 0, 1e6)
    switch_cost = checks.number("switch_cost", request["switch_cost"], 0, 1e9)
    action_mode = checks.choice("action_mode", request["action_mode"], ACTION_MODES)
    refuse_stray_options(request)
    world = _BUILDERS[preset.model](request)
    steps_per_slot = world.model.n_cells if action_mode == "toggle" else 1
    return Scenario(
        **vars(world),
        clock=Clock(world.traffic.n_slots, world.slot_minutes, request.lag, steps_per_slot),
        action_mode=action_mode,
        switch_cost=switch_cost,
        penalty_weight=penalty_weight,
        env_id=env_id,
        given=request.given,
        keywords=request.keywords(),
        layout_digest=request.layout_digest,
        warnings=tuple(request.warnings),
        tells_edge_rate=checks.flag("edge_rate", request.given.get("edge_rate", False)),
    )


def _unknown(key: str, env_id: str, preset: Preset) -> UnknownKeywordError:
    options = sorted(preset.defaults)
    owners = {other.model for other in PRESETS.values() if key in other.defaults}
    if owners and preset.model not in owners:
        mend = f"it belongs to the {owners.pop()}'s ids; choose from {', '.join(options)}"
    else:
        mend = checks.suggest(key, options)
    error = UnknownKeywordError(f"{env_id} got an unexpected keyword argument {key!r}; {mend}")
    error.keyword = key
    return error
