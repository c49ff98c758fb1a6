"""A Gymnasium spec that can be stored as JSON, as Minari does, though the env was made with objects."""

import json
from dataclasses import fields
from typing import Any

from gymnasium.envs.registration import EnvSpec

from hetnet_gym.scenarios import recording
from hetnet_gym.scenarios.scenario import Scenario

_MENDS = {
    "city": 'write it with city.save("map.npz"), and make the env with city="map.npz"',
    "generator": 'make the env with generator="module:function"',
}


class _StorableSpec(EnvSpec):
    """It keeps the objects, so that it still makes the same env, and writes them as a run records them."""

    json_kwargs: dict[str, Any] | None = None

    def to_json(self) -> str:
        plain = EnvSpec(**_arguments(self))
        plain.kwargs = self.json_kwargs or self.kwargs
        for key, value in plain.kwargs.items():
            if not recording.is_whole(value):
                mend = _MENDS.get(key, f"write it to a file, and make the env with that path as {key}")
                raise TypeError(f"{key} is an object that a spec cannot hold; {mend}")
        return plain.to_json()


def storable(spec: EnvSpec, scenario: Scenario) -> EnvSpec:
    """The spec of an env of this scenario. It is left as it is if JSON can hold its keywords."""
    try:
        json.dumps(spec.kwargs)
    except TypeError:
        better = _StorableSpec(**_arguments(spec))
        others = {key: value for key, value in spec.kwargs.items() if key not in scenario.given}
        better.json_kwargs = others | scenario.keywords
        return better
    return spec


def _arguments(spec: EnvSpec) -> dict[str, Any]:
    return {field.name: getattr(spec, field.name) for field in fields(spec) if field.init}
