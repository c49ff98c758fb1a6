"""Generated traffic in a city. An episode depends on its own generator alone."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hetnet_gym.city.network import City
from hetnet_gym.daily_profile import SLOT_MINUTES, earth_profile
from hetnet_gym.limits import MAX_DENSITY
from hetnet_gym.protocol import Frames

_WARM_UP = 12  # slots, by which the bursts have reached their usual share


class CityTraffic:
    """A daily profile from midnight, scaled per hotspot and shifted per cluster, under log-normal noise."""

    def __init__(self, city: City, rng: np.random.Generator, n_slots: int) -> None:
        self._params = city.params
        self._n_macro = city.n_macro
        self.n_slots = n_slots
        params = city.params
        hour = np.arange(-1, n_slots) * (SLOT_MINUTES / 60)
        size = np.exp(params.size_sigma * np.clip(rng.standard_normal(city.n_cells), -params.size_cut, params.size_cut))
        shift = params.shift_hours * rng.standard_normal(city.cluster.max() + 1)[city.cluster]
        self._hotspots = params.hotspot_users * size / size.mean() * earth_profile(hour[:, None] - shift)
        self._background = params.background_users * earth_profile(hour)

    def draw(self, rngs: Sequence[np.random.Generator]) -> Frames:
        """One episode per generator. The last column of the noise is the whole network's."""
        params = self._params
        frames, m = self._hotspots.shape
        day, sigma, rho, chance = (
            np.append(np.full(m, cell), network)
            for cell, network in (
                (params.cell_day_sigma, params.day_sigma),
                (params.cell_slot_sigma, params.slot_sigma),
                (params.cell_slot_rho, params.slot_rho),
                (params.burst_chance, 0.0),
            )
        )
        shape = (_WARM_UP + frames, m + 1)
        level = day * np.stack([rng.standard_normal(m + 1) for rng in rngs])
        log = np.stack([rng.standard_normal(shape) for rng in rngs], axis=1)
        bursts = np.stack([rng.random(shape) < chance for rng in rngs], axis=1)
        step = sigma * np.sqrt((1 - rho**2) / (1 + chance * (params.burst_size**2 - 1)))
        log[0] *= sigma
        log[1:] *= np.where(bursts[1:], params.burst_size * step, step)
        for before, slot in pairwise(log):
            slot += rho * before
        factor = np.exp(log[_WARM_UP:] + level)
        hotspots = self._hotspots[:, None] * factor[..., :m] * factor[..., m:]
        background = np.repeat(self._background[:, None, None] * factor[..., m:], self._n_macro, axis=-1)
        return Frames(np.minimum(hotspots, MAX_DENSITY), np.minimum(background, MAX_DENSITY), np.zeros(len(rngs)))
