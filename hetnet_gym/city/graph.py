"""A city as a graph, from its planning map and its counters."""

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.network import City, neighbours_in
from hetnet_gym.city.observation import CityObservation
from hetnet_gym.protocol import CellGraph

_MOST_NEIGHBOURS = 6  # of a cell in each tier; a link that either end wants is kept
_FAINT = 0.02
_SCALE_DB = 20.0


def graph(city: City) -> CellGraph:
    """An edge has the two cells' overlaps, and how strong each is at the other's users beside the other."""
    m = city.n_cells
    neighbours = neighbours_in(city)
    overlap = np.block(
        [
            [_shares(neighbours.small_to_small), _shares(neighbours.small_to_macro)],
            [_shares(neighbours.small_to_macro.T), neighbours.macro_to_macro],
        ]
    )
    linked = np.hstack([_among_greatest(overlap[:, :m]), _among_greatest(overlap[:, m:])])
    first, second = np.nonzero(linked | linked.T)

    signal_db = _by_source(city, 10 * np.log10(city.received / city.params.noise + 1e-3))
    strength = np.tanh((signal_db - signal_db.diagonal()[:, None]) / _SCALE_DB)
    features = [overlap[first, second], overlap[second, first], strength[first, second], strength[second, first]]

    macro = city.received[m:]
    sinr = macro.max(axis=0) / (macro.sum(axis=0) - macro.max(axis=0) + city.params.noise)
    sinr_db = _by_source(city, 10 * np.log10(sinr[None] + 1e-3))
    return CellGraph(np.column_stack([first, second]), np.column_stack(features), np.tanh(sinr_db / _SCALE_DB))


def counters(seen: CityObservation) -> Array:
    """(M + K, 5): a sector has a small cell's features, as one that is always on."""
    always_on = np.tile([1, 1, 0], (len(seen.macro_features), 1))
    return np.vstack([seen.cell_features, np.hstack([seen.macro_features, always_on])])


def _shares(counts: Floats) -> Floats:
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def _among_greatest(overlap: Floats) -> Array:
    rank = np.argsort(np.argsort(-overlap, axis=1, kind="stable"), axis=1)
    return (rank < _MOST_NEIGHBOURS) & (overlap > _FAINT)


def _by_source(city: City, values: Floats) -> Floats:
    """(M + K, n): the means of (n, P) values over each source's points."""
    sums = np.zeros((len(city.received), len(values)))
    np.add.at(sums, city.source, values.T)
    return sums / np.bincount(city.source)[:, None]
