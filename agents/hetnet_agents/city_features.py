"""What a network that is shared by a city's cells sees of each one: counters, read beside the radio map.

Nothing here solves a slot or has seen an episode. The counters give an estimate of the users, and the map says
where a cell's users would go if it slept, and what share of that cell they would take at the loads just measured.

Stored weights depend on these inputs: a change here needs a new stored format.
"""

from typing import Any

import numpy as np

from hetnet_agents.features import stacked
from hetnet_gym.internal import Array, city_observation

_BACKGROUND = 2.0  # a sector's background over a hotspot, where the counters cannot tell
_TRUST = 0.3  # in a cell's last count, which may have held its neighbours' users too
_TINY = 1e-6


class CityInputs:
    """(N, M, 34) inputs, each roughly centred and of order one, for any layout."""

    size = 34

    def __init__(self, model: Any) -> None:
        city, params, m = model.city, model.params, model.n_cells
        self._model, self._m, self._covering = model, m, city.covering
        self._weights = np.append(np.ones(m), np.full(city.n_macro, _BACKGROUND))
        saving = np.subtract(params.small_base_power, params.small_sleep_power)
        # A full load's watts, in units of what each cell's sleep saves.
        self._macro_price = params.macro_slope * params.macro_transmit_power / saving
        self._own_price = np.multiply(params.small_slope, params.small_transmit_power) / saving
        together = city.cluster[:, None] == city.cluster
        self._clusters = together / together.sum(axis=0)
        self._neighbours = model.neighbours.macro_to_macro

    def levels(self, obs: Array) -> tuple[Array, Array]:
        """The logarithms of each cell's users as last measured, relative to the network's, and of the network's."""
        seen = self._model.decode(obs)
        return np.log(self._m * seen.last_share + 0.02), np.log(seen.users.mean(axis=1, keepdims=True) / 30 + 0.01)

    def __call__(self, obs: Array) -> Array:
        seen, m = self._model.decode(obs), self._m
        on, cells, macro_load = seen.theta > 0, np.arange(m), seen.load[:, m:]
        total = seen.users.sum(axis=1, keepdims=True)
        level = total / self._weights.sum()
        # The sources' users, fitted to the counters from an even start that leans on what each cell last carried.
        even, measured = level * self._weights, seen.last_share * total
        start = even.copy()
        start[:, :m] *= np.clip(measured / (level + _TINY), 0.1, 3) ** _TRUST
        sources = self._model.observed_traffic(seen, lambda: start)
        loads, users, to_macro, harm = self._model.handovers(seen, sources)
        own = loads[:, cells, cells]
        loads[:, cells, cells] = 0
        main = np.where(to_macro > 0, loads[..., m:].argmax(axis=-1), self._covering)  # the sector that takes most
        added, to_sectors, taken = loads[..., m:].max(axis=-1), loads[..., m:].sum(axis=-1), loads[..., :m]

        def sector(values: Array) -> Array:
            return np.take_along_axis(values, main, 1)

        def log(values: Array, floor: float) -> Array:
            return np.log(np.maximum(values, 0) + floor)

        sign, load = 2.0 * on - 1, sector(macro_load)
        net = self._macro_price * (to_sectors - harm * own) - self._own_price * own
        after = np.where(loads > 0, seen.load[:, None] + on[..., None] * loads, 0)  # of those that would take users
        # Those of the same sector and state that would rather switch: the lighter if on, the heavier if asleep.
        together = main[..., None] == main[:, None]
        ahead = together & (on[..., None] == on[:, None]) & (sign[..., None] * (added[..., None] - added[:, None]) > 0)
        before, others = (np.einsum("nij,nj->ni", these, added) for these in (ahead, together & ~on[:, None]))
        around = macro_load[:, None] * (self._neighbours > 0.1)
        cluster = sources[:, :m] @ self._clusters
        sine, cosine = seen.network_features.T[:2, :, None]
        inputs = (
            # The cell.
            sign,
            2 * seen.cell_features[..., city_observation.AGE] - 1,
            log(users / 20, 0.05),
            *(2 * (log(guess, 0.5) - log(level, 0.5)) for guess in (sources[:, :m], cluster)),
            log(measured, 0.5) - log(users, 0.5),
            2 * to_macro / np.maximum(users, _TINY) - 1,
            5 * own - 1,
            log(harm, 0.01) + 2,
            # What its sleep adds, and what it would if its cluster were as busy as the rest.
            *(2 * np.arcsinh(2 * (net * scale - 0.6)) for scale in (1, (level + 0.5) / (cluster + 0.5))),
            log(added, 0.01) + 2.5,
            sign * log(net, 0.1),
            5 * (to_sectors - added),
            5 * taken.sum(axis=-1),
            3 * after[..., :m].max(axis=-1) - 1,
            # The sector that would take its users, with and without them.
            4 * load - 1.5,
            4 * (load - ~on * added) - 1.5,
            np.minimum(4 * (load + on * added) - 2, 5),
            np.clip(12 * after[..., m:].max(axis=-1) - 9, -1, 6),
            np.minimum(4 * (load + sign * (added + before)) - 2, 5),
            np.minimum(ahead.sum(axis=-1), 4) - 1,
            np.maximum(20 * load - 17, -1),
            4 * others - 1,
            log(sector(seen.users[:, m:]) / 60, 0.05),
            5 * sector(macro_load @ self._neighbours.T) - 1.5,
            4 * sector(around.max(axis=-1)) - 2,
            # The network.
            5 * macro_load.mean(axis=1, keepdims=True) - 1.5,
            2 * log(level / 20, 0.05),
            3 * on.mean(axis=1, keepdims=True) - 1,
            sine,
            cosine,
            2 * sine * cosine,
            cosine**2 - sine**2,
        )
        return stacked(inputs, on.shape)
