"""Which cells are neighbours on a radio map. The searches, the rules and the agents all read this one graph."""

from functools import cached_property

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.radio import Radio

_PARTNERS = 3


class Neighbours:
    """A weighted graph over the M small cells and the K sectors, with a block of edges for each pair of tiers."""

    def __init__(self, received: Floats, radio: Radio) -> None:
        self._radio = radio
        self._n_cells = len(radio.asleep)
        self._macro = received[self._n_cells :]

    @cached_property
    def small_to_small(self) -> Floats:
        """(M, M): how many points two small cells may both serve."""
        radio = self._radio
        cell_of_entry = np.repeat(np.arange(self._n_cells), np.diff(radio.near_start))
        may_serve = np.zeros((self._n_cells, len(radio.share)))
        may_serve[cell_of_entry, radio.near] = 1
        shared = may_serve @ may_serve.T
        np.fill_diagonal(shared, 0)
        return shared

    @cached_property
    def small_to_macro(self) -> Floats:
        """(M, K): at how many points of a small cell's hotspot each sector is the strongest."""
        n_macro = len(self._macro)
        points = np.zeros((self._n_cells + n_macro, n_macro))
        np.add.at(points, (self._radio.source, self._macro.argmax(axis=0)), 1)
        return points[: self._n_cells]

    @cached_property
    def macro_to_macro(self) -> Floats:
        """(K, K): each other sector's share of what is heard where a sector is the strongest."""
        relative = self._macro / self._macro.max(axis=0)
        heard = np.zeros((len(relative), len(relative)))
        np.add.at(heard, self._macro.argmax(axis=0), relative.T)
        np.fill_diagonal(heard, 0)
        return heard / np.maximum(heard.sum(axis=1, keepdims=True), 1e-6)

    @cached_property
    def covering(self) -> Array:
        """(M,): each small cell's closest sector."""
        return self.small_to_macro.argmax(axis=1)

    @cached_property
    def partners(self) -> Array:
        """(pairs, 2): each small cell with its few closest small cells."""
        closest = np.argsort(-self.small_to_small, axis=1, kind="stable")[:, :_PARTNERS]
        cells = np.repeat(np.arange(self._n_cells), closest.shape[1])
        pairs = np.column_stack([cells, closest.ravel()])
        linked = pairs[self.small_to_small[cells, closest.ravel()] > 0]
        return np.unique(np.sort(linked, axis=1), axis=0).astype(np.int64)
