"""The paper's two algorithms in a city: sector by sector, the best prefix of its small cells goes to sleep."""

import numpy as np

from hetnet_gym.internal import Array, CityDemand, Floats

MAX_EXHAUSTIVE_CELLS = 16


def by_distance(demand: CityDemand, on: Array, penalty_weight: float) -> Array:
    """Algorithm 1: those nearest to a macro site first. A map without positions gives the best-covered first."""
    city = demand.city
    m = city.n_cells
    if city.positions is None:
        best_macro = city.received[m:].max(axis=0)
        mean_cover = np.bincount(city.source, best_macro) / np.bincount(city.source)
        far = -mean_cover[:m]
    else:
        far = np.linalg.norm(city.positions[:m, None] - city.positions[m:], axis=-1).min(axis=1)
    return _best_prefixes(demand, on, np.broadcast_to(far, on.shape), penalty_weight)


def by_efficiency(demand: CityDemand, on: Array, penalty_weight: float) -> Array:
    """Algorithm 2: those first whose sleep, with all others on, saves the most watts per user handed over."""
    added = demand.flip_costs(np.ones_like(on), penalty_weight, exact=False)
    users = np.maximum(demand.users[:, : demand.city.n_cells], 1e-9)
    return _best_prefixes(demand, on, added / users, penalty_weight)


def among_all(demand: CityDemand, on: Array, penalty_weight: float) -> Array:
    """The best of all states, whatever the present one."""
    return demand.exhausted(penalty_weight)


def _best_prefixes(demand: CityDemand, on: Array, key: Floats, penalty_weight: float) -> Array:
    """The other sectors are held as they are meanwhile."""
    covering = demand.city.covering
    load = demand.state(on).load
    for sector in np.unique(covering):
        cells = np.flatnonzero(covering == sector)
        rank = np.argsort(np.argsort(key[:, cells], axis=1, kind="stable"), axis=1)
        n_asleep = np.arange(len(cells) + 1)
        states = np.repeat(on[:, None], len(n_asleep), axis=1)
        states[..., cells] = rank[:, None] >= n_asleep[:, None]
        on, load = demand.cheapest(states, penalty_weight, load)
    return on
