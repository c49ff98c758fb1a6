"""Shadowing in dB: normal, with a part that a tier has in common, and correlated from point to point."""

import math

import numpy as np

from hetnet_gym import seeds
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.params import CityParams

_NEIGHBOURS = 20
_POINTS_AT_ONCE = 20_000
_NUGGET = 1e-6  # of the variance, so that two points may stand in one place
_INDEX = np.int32  # SciPy 1.15 solves with no wider indices


class Shadowing:
    """Draws it for every link of one layout. The sectors of a site share theirs."""

    def __init__(self, params: CityParams, n_cells: int, site_of_sector: Array, points: Floats | int) -> None:
        """`points` are their (P, 2) places in metres, or their number where no places are known."""
        self._params = params
        self._n_cells = n_cells
        self._site_of_sector = site_of_sector
        self._small = _field(points, params.small_shadowing_distance)
        self._macro = _field(points, params.macro_shadowing_distance)

    def draw(self, rng: np.random.Generator) -> Floats:
        """(M + K, P) dB."""
        params = self._params
        small = _tier(rng, self._small, self._n_cells, params.small_correlation)
        sites = _tier(rng, self._macro, self._site_of_sector.max() + 1, params.site_correlation)
        return np.vstack([params.small_shadowing_db * small, params.macro_shadowing_db * sites[self._site_of_sector]])


class _Independent:
    """Standard normal values at P points."""

    def __init__(self, n_points: int) -> None:
        self._n_points = n_points

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, P)."""
        return rng.standard_normal((count, self._n_points))


class _Correlated(_Independent):
    """The same with a correlation of exp(-d / distance), by Vecchia's approximation.

    The points are drawn in a random order, each given its nearest earlier ones. That is a sparse Cholesky factor,
    which grows with P where the dense one grows with P².
    """

    def __init__(self, points: Floats, distance: float) -> None:
        from scipy import sparse

        super().__init__(len(points))
        order = seeds.generator(0).permutation(len(points))
        self._place = np.argsort(order)
        points = points[order] / distance
        earlier = np.zeros((len(points), _NEIGHBOURS), _INDEX)
        weights = np.zeros(earlier.shape)
        self._spread = np.ones(len(points))
        first = 1
        while first < len(points):
            block = slice(first, min(2 * first, first + _POINTS_AT_ONCE, len(points)))
            earlier[block], weights[block], self._spread[block] = _regress(points, block)
            first = block.stop
        rows = np.repeat(np.arange(len(points), dtype=_INDEX), _NEIGHBOURS)
        leaning = sparse.csr_array((weights.ravel(), (rows, earlier.ravel())), shape=(len(points),) * 2)
        self._whitening = sparse.eye_array(len(points), format="csr") - leaning

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        from scipy.sparse.linalg import spsolve_triangular

        news = self._spread * super().draw(rng, count)
        in_order = spsolve_triangular(self._whitening, news.T, unit_diagonal=True)
        return in_order.T[:, self._place]


def _regress(points: Floats, block: slice) -> tuple[Array, Floats, Floats]:
    """For each point of the block: its nearest earlier points, its weights on them, and the spread that is left."""
    from scipy.spatial import KDTree

    _, near = KDTree(points[: block.stop]).query(points[block], k=3 * _NEIGHBOURS)
    is_earlier = near < np.arange(block.start, block.stop)[:, None]
    picked = np.argsort(~is_earlier, axis=1, kind="stable")[:, :_NEIGHBOURS]
    used = np.take_along_axis(is_earlier, picked, 1)
    earlier = np.where(used, np.take_along_axis(near, picked, 1), 0)

    places = points[earlier] @ [1, 1j]
    own_place = points[block] @ [1, 1j]
    with_own = np.exp(-np.abs(places - own_place[:, None])) * used
    among = np.exp(-np.abs(places[:, :, None] - places[:, None])) * used[:, :, None] * used[:, None]
    diagonal = np.arange(_NEIGHBOURS)
    among[:, diagonal, diagonal] = 1 + _NUGGET
    weights = np.linalg.solve(among, with_own[..., None])[..., 0]
    explained = (weights * with_own).sum(axis=1)
    return earlier, weights, np.sqrt(np.maximum(1 - explained, 0))


def _field(points: Floats | int, distance: float) -> _Independent:
    if isinstance(points, int):
        return _Independent(points)
    return _Correlated(points, distance) if distance else _Independent(len(points))


def _tier(rng: np.random.Generator, field: _Independent, count: int, correlation: float) -> Floats:
    """(count, P) standard normal values, with this correlation between any two rows."""
    if not correlation:
        return field.draw(rng, count)
    values = field.draw(rng, count + 1)
    return math.sqrt(1 - correlation) * values[:-1] + math.sqrt(correlation) * values[-1]
