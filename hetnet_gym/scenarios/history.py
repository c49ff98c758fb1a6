"""The past days that a rule may learn from. Each is a function that holds no held-out day and no true network."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from hetnet_gym import limits, seeds
from hetnet_gym.protocol import Frames, NetworkModel
from hetnet_gym.scenarios.trace import TraceTraffic
from hetnet_gym.scenarios.world import LayoutSource, TrafficSource, draw_traffic

_WANTED_VALUES = 1_000_000  # slots × small cells, over all episodes
_MOST_VALUES = 20_000_000  # slots × sources; it binds where most cells are macro cells
_FEWEST_EPISODES = 5
_MOST_EPISODES = 300


def training_days(trace: TraceTraffic, layout: LayoutSource | None) -> Callable[[], Frames]:
    """The days of this split. The later ones are cut off."""
    end = (trace.days[-1] + 1) * trace.n_slots
    assert trace.macro is not None
    earlier = replace(trace, cells=trace.cells[:end].copy(), macro=trace.macro[:end].copy())
    return partial(days_of, earlier, layout, range(len(trace.days)))


def days_of(trace: TraceTraffic, layout: LayoutSource | None, indices: range | list[int]) -> Frames:
    """These days, counted within the trace's split."""
    frames = trace.frames(indices)
    if layout is None:
        return frames
    return frames._replace(positions=layout.draw([seeds.generator(0)] * len(indices)))  # a trace's layout is fixed


def first_seeds(model: NetworkModel, traffic: TrafficSource, layout: LayoutSource | None) -> Callable[[], Frames]:
    """The episodes of the first few seeds, which are neither validation nor test seeds."""
    wanted = _WANTED_VALUES // (traffic.n_slots * model.n_cells)
    room = _MOST_VALUES // (traffic.n_slots * model.n_sources)
    count = int(np.clip(min(wanted, room), _FEWEST_EPISODES, _MOST_EPISODES))
    return partial(_draw_first, traffic, layout, count, model.n_sources)


def _draw_first(traffic: TrafficSource, layout: LayoutSource | None, count: int, n_sources: int) -> Frames:
    limits.check_size(count, traffic.n_slots, n_sources)
    return draw_traffic(traffic, layout, [seeds.generator(seed) for seed in range(count)])
