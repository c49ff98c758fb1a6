"""The paper's two algorithms in a city: sector by sector, the best prefix of its small cells goes to sleep."""

from typing import Any

import numpy as np

from hetnet_gym.internal import Array, Floats


def by_distance(demand: Any, on: Array, penalty_weight: float) -> Array:
    """Algorithm 1: those nearest to a macro site first. A map without positions gives the best-covered first."""
    city = demand.city
    m = city.n_cells
    if city.positions is None:
        far = -np.bincount(city.source, city.received[m:].max(axis=0))[:m] / np.bincount(city.source)[:m]
    else:
        far = np.linalg.norm(city.positions[:m, None] - city.positions[m:], axis=-1).min(axis=1)
    return _best_prefixes(demand, on, np.broadcast_to(far, on.shape), penalty_weight)


def by_efficiency(demand: Any, on: Array, penalty_weight: float) -> Array:
    """Algorithm 2: those first whose sleep, with all others on, saves the most watts per user handed over."""
    added = demand.flip_costs(np.ones_like(on), penalty_weight, exact=False)
    return _best_prefixes(demand, on, added / np.maximum(demand.users[:, : on.shape[1]], 1e-9), penalty_weight)


def _best_prefixes(demand: Any, on: Array, key: Floats, penalty_weight: float) -> Array:
    """The other sectors are held as they are meanwhile."""
    on, rows, each = on.copy(), np.arange(len(on)), demand.select((slice(None), None))
    for sector in np.unique(demand.city.covering):
        cells = np.flatnonzero(demand.city.covering == sector)
        rank = np.argsort(np.argsort(key[:, cells], axis=1, kind="stable"), axis=1)
        states = np.repeat(on[:, None], len(cells) + 1, axis=1)
        states[..., cells] = rank[:, None] >= np.arange(len(cells) + 1)[:, None]
        on = states[rows, each.cost(states, penalty_weight, demand.state(on).load[:, None]).argmin(axis=1)]
    return on
