"""A trace that the network cannot carry, whatever a policy does."""

import numpy as np

from hetnet_gym import seeds
from hetnet_gym.scenarios.scenario import Scenario

_USUAL_SHARE = 0.05  # of the slots; a trace's scale allows for its top 1%
_EFFORT = 2_000_000  # spent on looking
_FEWEST_SLOTS = 48
_MOST_SLOTS = 2000


def overload_doubt(scenario: Scenario) -> str | None:
    """A warning if always-on is often overloaded. A long trace is sampled."""
    trace = scenario.trace
    if trace is None:
        return None
    assert trace.macro is not None
    slots = (np.array(trace.kept)[:, None] * trace.n_slots + np.arange(trace.n_slots)).ravel()
    count = int(np.clip(_EFFORT // scenario.model.effort, _FEWEST_SLOTS, _MOST_SLOTS))
    if len(slots) > count:
        slots = seeds.generator(0).choice(slots, count, replace=False)
    cells = trace.cells[slots, None]
    sample = scenario.days([0])._replace(cells=cells, macro=trace.macro[slots, None])
    share = np.mean(scenario.model.demand_in(sample, lead=0).overloaded())
    if share <= _USUAL_SHARE:
        return None
    means = cells.mean(axis=(0, 1))
    return (
        f"even with every cell on, {share:.1%} of the trace's slots are overloaded on {scenario.env_id}; its busiest "
        f"cell, {scenario.cell_ids[means.argmax()]!r}, has {means.max() / max(means.mean(), 1e-300):.1f} times the "
        "mean load, so leave that one out with cells, or scale the traffic down"
    )
