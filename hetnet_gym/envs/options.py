"""The `options` of `reset`."""

import difflib
import warnings
from collections.abc import Mapping
from typing import Any

from hetnet_gym.protocol import Frames
from hetnet_gym.scenarios.scenario import Scenario

_OURS = ("episode", "reset_mask")


def episode_to_replay(options: Mapping[str, Any] | None, scenario: Scenario) -> Frames | None:
    """The episode that the options ask for, if it fits. Other options may be a wrapper's, so they pass."""
    if not options:
        return None
    for key in options.keys() - _OURS:
        if mend := _mend(key, options[key], scenario):
            warnings.warn(f"the reset option {key!r} has no effect; {mend}", stacklevel=3)
    episode = options.get("episode")
    return None if episode is None else scenario.frames_of(episode)


def _mend(key: str, value: object, scenario: Scenario) -> str | None:
    """For an option that was most likely meant for us."""
    if key in scenario.keyword_names:
        return "pass it when the env is made"
    near = difflib.get_close_matches(str(key).lower(), _OURS, n=1, cutoff=0.75)
    if near:
        return f"did you mean {near[0]!r}?"
    if isinstance(value, scenario.model.episode_type):
        return "did you mean 'episode'?"
    return None
