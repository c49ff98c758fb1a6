"""Traffic that the network cannot carry, whatever a policy does."""

import numpy as np

from hetnet_gym import seeds
from hetnet_gym.protocol import Frames
from hetnet_gym.scenarios.scenario import Scenario

_USUAL_SHARE = 0.05  # of the slots; a trace's scale allows for its top 1%
_USUAL_SHARE_IN_A_CITY = 0.15  # among many cells, some burst fills one now and then
_EFFORT = 2_000_000  # spent on looking at a trace
_EFFORT_IN_A_CITY = 100_000
_FEWEST_SLOTS = 48
_MOST_SLOTS = 2000
# With none of these, a city's traffic is known to fit.
_SHAPING = {"city", "true_city", "sites", "macro_sites", "params", "hotspot_users", "background_users", "generator"}


def overload_doubt(scenario: Scenario) -> str | None:
    """A warning if always-on is often overloaded, by a sample of the slots."""
    if scenario.trace:
        return _of_trace(scenario)
    if scenario.model.name == "city" and scenario.given.keys() & _SHAPING:
        return _of_city(scenario)
    return None


def _of_trace(scenario: Scenario) -> str | None:
    trace = scenario.trace
    assert trace
    assert trace.macro is not None
    slots = (np.array(trace.kept)[:, None] * trace.n_slots + np.arange(trace.n_slots)).ravel()
    count = int(np.clip(_EFFORT // scenario.model.effort, _FEWEST_SLOTS, _MOST_SLOTS))
    if len(slots) > count:
        slots = seeds.generator(0).choice(slots, count, replace=False)
    cells = trace.cells[slots, None]
    share = _overloaded(scenario.days([0])._replace(cells=cells, macro=trace.macro[slots, None]))
    if share <= _USUAL_SHARE:
        return None
    means = cells.mean(axis=(0, 1))
    return (
        f"even with every cell on, {share:.1%} of the trace's slots are overloaded on {scenario.env_id}; its busiest "
        f"cell, {scenario.cell_ids[means.argmax()]!r}, has {means.max() / max(means.mean(), 1e-300):.1f} times the "
        "mean load, so leave that one out with cells, or scale the traffic down"
    )


def _of_city(scenario: Scenario) -> str | None:
    episode = scenario.draw([seeds.generator(0)])
    count = max(_EFFORT_IN_A_CITY // scenario.model.effort, _FEWEST_SLOTS)
    slots = np.linspace(scenario.clock.lead, len(episode.cells) - 1, min(count, scenario.n_slots)).astype(int)
    share = _overloaded(episode._replace(cells=episode.cells[slots], macro=episode.macro[slots]))
    if share <= _USUAL_SHARE_IN_A_CITY:
        return None
    return (
        f"even with every cell on, {share:.0%} of an episode's slots are overloaded; the traffic is likely too heavy "
        "for this map, so lower hotspot_users and background_users, or the users stand where the cover is poor"
    )


def _overloaded(sample: Frames) -> float:
    """The share of the slots, on the true network."""
    return float(np.mean(sample.networks[0].demand_in(sample, lead=0).overloaded()))
