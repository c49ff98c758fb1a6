"""Where a generated city's sites, clusters and points stand, after TR 36.814 and TR 36.872.

Places are complex numbers here, in metres: east + i·north.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hetnet_gym import limits
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.params import CityParams

_NEIGHBOURS = np.exp(1j * np.pi / 3 * np.arange(6))  # of a site on a hexagonal grid of unit spacing
_WRAPPED_RINGS = {7: 1, 19: 2, 37: 3}  # by the number of sites
_TRIES = 2000
_TRIES_IN_A_CROWD = 50


class Places(NamedTuple):
    """A layout of M small cells, K sectors and P points."""

    cells: Array  # (M,)
    cluster: Array | None  # (M,), unless the cells are real ones
    sites: Array  # (sites,)
    site_of_sector: Array  # (K,)
    azimuths: Floats  # (K,) degrees anticlockwise from east
    points: Array  # (P,)
    source: Array  # (P,)
    images: Array  # how far each copy of a wrapped layout is moved; the first is 0


class Masts(NamedTuple):
    """Macro sites, with their K sectors."""

    sites: Array  # (sites,)
    site_of_sector: Array  # (K,)
    azimuths: Floats  # (K,) degrees anticlockwise from east


def alike(sites: Array, params: CityParams) -> Masts:
    """These sites, each with the sectors of `params.azimuths`."""
    site_of_sector = np.repeat(np.arange(len(sites)), len(params.azimuths))
    return Masts(sites, site_of_sector, np.tile(params.azimuths, len(sites)))


class _Sector(NamedTuple):
    """A sector among all sites."""

    params: CityParams
    sites: Array
    site: complex
    azimuth: float
    n_on_site: int

    def draw(self, rng: np.random.Generator, gap: float, count: int) -> Array:
        """Places in the sector's share of its site's hexagon, at least `gap` from the site. Among real sites, those
        that are nearer to another site come last."""
        spacing = self.params.site_distance
        width = 2 * np.pi / max(len(self.params.azimuths), self.n_on_site)
        radius, turn = rng.random((2, 200 + 4 * count))
        offset = spacing * np.sqrt(radius / 3) * np.exp(1j * (np.radians(self.azimuth) + width * (turn - 0.5)))
        in_hexagon = (offset[:, None] * _NEIGHBOURS).real.max(axis=1) <= spacing / 2
        offset = offset[in_hexagon & (np.abs(offset) >= gap)]
        if len(offset) < count:
            raise ValueError(
                f"site_distance is {spacing:g} m, which leaves no room {gap:g} m from a site; "
                "raise it, or lower cluster_site_gap and macro_min_distance"
            )
        to_nearest_site = np.abs(self.site + offset[:, None] - self.sites).min(axis=1)
        foreign = to_nearest_site < np.abs(offset) - 1e-6
        return self.site + offset[np.argsort(foreign, kind="stable")[:count]]


def place(
    params: CityParams,
    rng: np.random.Generator,
    n_sites: int,
    cells_per_cluster: int,
    n_cells: int | None = None,
    small: Floats | None = None,
    masts: Masts | None = None,
) -> Places:
    """`n_sites` of a hexagonal grid, with a cluster in each sector until there are `n_cells`.

    Real `small` sites, (M, 2) in metres, and real `masts` replace the generated ones.
    """
    cells = None if small is None else small @ [1, 1j]
    images = np.zeros(1, complex)
    are_real = masts is not None
    if masts is None and cells is not None:
        masts = alike(_cover(cells, params.site_distance), params)
    elif masts is None:
        masts = alike(_spiral(n_sites) * params.site_distance, params)
        if rings := _WRAPPED_RINGS.get(n_sites):
            images = np.append(0, (rings + 1 + rings * _NEIGHBOURS[1]) * _NEIGHBOURS * params.site_distance)
    sites, site_of_sector, azimuths = masts
    n_on_site = np.bincount(site_of_sector)
    sectors = [
        _Sector(params, sites, sites[site], azimuth, n_on_site[site])
        for site, azimuth in zip(site_of_sector, azimuths, strict=True)
    ]
    n_cells = len(cells) if cells is not None else n_cells or len(sectors) * cells_per_cluster
    n_points = n_cells * params.hotspot_points + len(sectors) * params.background_points
    limits.check_city(n_cells + len(sectors), n_points)

    cluster = None
    if cells is None:
        cluster = np.arange(n_cells) // cells_per_cluster
        cells = _clusters(params, rng, sectors, np.bincount(cluster), images, may_crowd=are_real)
    hotspots = cells[:, None] + _in_disc(rng, params.hotspot_radius, (n_cells, params.hotspot_points))
    background = [sector.draw(rng, params.macro_min_distance, params.background_points) for sector in sectors]
    points = np.concatenate([hotspots.ravel(), *background])
    points_per_source = [params.hotspot_points] * n_cells + [params.background_points] * len(sectors)
    source = np.repeat(np.arange(len(points_per_source)), points_per_source)
    return Places(cells, cluster, sites, site_of_sector, azimuths, points, source, images)


def offsets(origins: Array, points: Array, images: Array) -> Array:
    """(origins, points): the way to each point from the nearest image of each origin."""
    direct = points - origins[:, None]
    best = direct
    for image in images[1:]:
        best = np.where(np.abs(direct - image) < np.abs(best), direct - image, best)
    return best


def east_and_north(places: Array) -> Floats:
    """(n, 2) metres."""
    return np.column_stack([places.real, places.imag])


def _spiral(count: int) -> Array:
    """The first sites of a hexagonal grid of unit spacing, ring by ring."""
    sites = [0j]
    for ring in range(1, math.isqrt(count) + 1):
        for side in range(6):
            corner = ring * _NEIGHBOURS[side]
            along = _NEIGHBOURS[(side + 2) % 6]
            sites += [corner + step * along for step in range(ring)]
    return np.array(sites[:count])


def _cover(cells: Array, spacing: float) -> Array:
    """The sites of a hexagonal grid that are the nearest to some small cell."""
    up = np.floor(cells.imag / spacing / _NEIGHBOURS[1].imag)[:, None] + [0, 0, 1, 1]
    across = np.floor(cells.real[:, None] / spacing - up / 2) + [0, 1, 0, 1]
    corners = spacing * (across + up * _NEIGHBOURS[1])  # (M, 4): the sites around each cell
    nearest = np.abs(corners - cells[:, None]).argmin(axis=1)
    sites = np.unique(corners[np.arange(len(cells)), nearest].round(6))
    if len(sites) > limits.MAX_CITY_SITES:
        raise ValueError(
            f"covering these {len(cells):,} small cells takes {len(sites):,} macro sites, past the limit of "
            f"{limits.MAX_CITY_SITES}; keep the sites of a smaller area"
        )
    return sites


def _in_disc(rng: np.random.Generator, radius: float, shape: tuple[int, ...]) -> Array:
    return radius * np.sqrt(rng.random(shape)) * np.exp(2j * np.pi * rng.random(shape))


def _clusters(
    params: CityParams,
    rng: np.random.Generator,
    sectors: Sequence[_Sector],
    sizes: Array,
    images: Array,
    may_crowd: bool,
) -> Array:
    """The small cells of each sector's cluster. Real masts may stand too close to keep the clusters apart."""
    centres = np.empty(0, complex)
    cells = []
    tries = _TRIES
    for sector, size in zip(sectors, sizes, strict=False):
        centre, gap = _cluster_centre(params, rng, sector, centres, images, tries)
        if gap < params.cluster_gap:
            if not may_crowd:
                raise ValueError(f"clusters do not fit {params.cluster_gap:g} m apart; lower cluster_gap in params")
            tries = _TRIES_IN_A_CROWD
        centres = np.append(centres, centre)
        cells.append(centre + _spaced_out(params, rng, size))
    return np.concatenate(cells)


def _cluster_centre(
    params: CityParams, rng: np.random.Generator, sector: _Sector, others: Array, images: Array, tries: int
) -> tuple[complex, float]:
    """The first place that is far enough from the others, or else the farthest; and its gap to the nearest."""
    best = 0j
    widest = -1.0
    for _ in range(tries):
        centre = sector.draw(rng, params.cluster_site_gap, 1)
        gap = np.abs(offsets(others, centre, images)).min(initial=np.inf)
        if gap > widest:
            best = centre[0]
            widest = gap
        if gap >= params.cluster_gap:
            break
    return best, widest


def _spaced_out(params: CityParams, rng: np.random.Generator, size: int) -> Array:
    """A cluster's cells, from its centre."""
    cells = np.empty(0, complex)
    for candidate in _in_disc(rng, params.cluster_radius, (_TRIES,)):
        if (np.abs(cells - candidate) >= params.cell_gap).all():
            cells = np.append(cells, candidate)
        if len(cells) == size:
            return cells
    raise ValueError(
        f"cells_per_cluster is {size}, but only {len(cells)} cells fit {params.cell_gap:g} m apart within "
        f"{params.cluster_radius:g} m; use fewer, or change cell_gap or cluster_radius in params"
    )
