"""Generated radio maps: the sites, clusters, points, path loss and shadowing of TR 36.814 and TR 36.872."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hetnet_gym import limits
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.network import City
from hetnet_gym.city.params import CityParams, transmit_powers

# Places are complex numbers here, in metres: east + i·north.
_NEIGHBOURS = np.exp(1j * np.pi / 3 * np.arange(6))
_WRAPPED_RINGS = {7: 1, 19: 2, 37: 3}
_TRIES = 2000


def antenna_gain_db(params: CityParams, angle: Floats) -> Floats:
    """A sector's gain at this many degrees from where it faces."""
    off = (angle + 180) % 360 - 180
    return params.macro_gain_db - np.minimum(12 * (off / params.beamwidth) ** 2, params.front_to_back_db)


def macro_loss_db(params: CityParams, metres: Floats) -> Floats:
    """Path loss and penetration."""
    return _loss_db(params, metres, params.macro_loss_db, params.macro_loss_slope, params.macro_min_distance)


def small_loss_db(params: CityParams, metres: Floats) -> Floats:
    """Path loss and penetration."""
    return _loss_db(params, metres, params.small_loss_db, params.small_loss_slope, params.small_min_distance)


def _loss_db(params: CityParams, metres: Floats, at_1_km: float, slope: float, nearest: float) -> Floats:
    return at_1_km + slope * np.log10(np.maximum(metres, nearest) / 1000) + params.penetration_db


def generate(
    params: CityParams,
    rng: np.random.Generator,
    n_sites: int,
    cells_per_cluster: int,
    n_cells: int | None = None,
    small: Floats | None = None,
    macro: Floats | None = None,
) -> City:
    """A city on `n_sites` of a hexagonal grid, with a cluster in each sector until there are `n_cells`.

    Real `small` and `macro` sites, (n, 2) in metres, replace the generated ones.
    """
    cells = None if small is None else small @ [1, 1j]
    shifts = np.zeros(1, complex)
    if macro is not None:
        sites = macro @ [1, 1j]
    elif cells is not None:
        sites = _cover(cells, params.site_distance)
    else:
        sites = _spiral(n_sites) * params.site_distance
        if rings := _WRAPPED_RINGS.get(n_sites):
            shifts = np.append(0, (rings + 1 + rings * _NEIGHBOURS[1]) * _NEIGHBOURS * params.site_distance)
    site, azimuths = np.repeat(sites, len(params.azimuths)), np.tile(params.azimuths, len(sites))
    k = len(site)
    m = len(cells) if cells is not None else n_cells or k * cells_per_cluster
    limits.check_city(m + k, m * params.hotspot_points + k * params.background_points)

    sectors = [partial(_in_sector, params, rng, sites, *sector) for sector in zip(site, azimuths, strict=True)]
    cluster = None
    if cells is None:
        cluster = np.arange(m) // cells_per_cluster
        cells = _clusters(params, rng, sectors, np.bincount(cluster), shifts)
    hotspots = cells[:, None] + _in_disc(rng, params.hotspot_radius, (m, params.hotspot_points))
    background = [draw(params.macro_min_distance, params.background_points) for draw in sectors]
    points = np.concatenate([hotspots.ravel(), *background])
    source = np.repeat(np.arange(m + k), [params.hotspot_points] * m + [params.background_points] * k)

    near, far = _offsets(cells, points, shifts), _offsets(sites, points, shifts)
    small_db = params.small_gain_db - small_loss_db(params, np.abs(near))
    small_db += rng.normal(0, params.small_shadowing_db, near.shape)
    site_db = rng.normal(0, params.macro_shadowing_db, far.shape) - macro_loss_db(params, np.abs(far))
    site_db, bearing = (np.repeat(rows, len(params.azimuths), axis=0) for rows in (site_db, np.angle(far, deg=True)))
    macro_db = site_db + antenna_gain_db(params, bearing - azimuths[:, None])
    watts = transmit_powers(params, m, k)
    received = watts[:, None] * 10 ** (np.minimum(np.vstack([small_db, macro_db]), 0) / 10)
    positions, points = (np.column_stack([z.real, z.imag]) for z in (np.append(cells, site), points))
    return City(received, source, k, params, positions=positions, points=points, azimuths=azimuths, cluster=cluster)


def _spiral(count: int) -> Array:
    """The first sites of a hexagonal grid of unit spacing, ring by ring."""
    sites = [0j]
    for ring in range(1, math.isqrt(count) + 1):
        sites += [ring * _NEIGHBOURS[side] + k * _NEIGHBOURS[(side + 2) % 6] for side in range(6) for k in range(ring)]
    return np.array(sites[:count])


def _cover(cells: Array, spacing: float) -> Array:
    """The sites of a hexagonal grid that are the nearest to some small cell."""
    up = np.floor(cells.imag / spacing / _NEIGHBOURS[1].imag)[:, None] + [0, 0, 1, 1]
    across = np.floor(cells.real[:, None] / spacing - up / 2) + [0, 1, 0, 1]
    corners = spacing * (across + up * _NEIGHBOURS[1])
    sites = np.unique(corners[np.arange(len(cells)), np.abs(corners - cells[:, None]).argmin(axis=1)].round(6))
    if len(sites) > limits.MAX_CITY_SITES:
        raise ValueError(
            f"covering these {len(cells):,} small cells takes {len(sites):,} macro sites, past the limit of "
            f"{limits.MAX_CITY_SITES}; keep the sites of a smaller area"
        )
    return sites


def _offsets(origins: Array, points: Array, shifts: Array) -> Array:
    """(origins, points): the way to each point from the nearest image of each origin."""
    direct = points - origins[:, None]
    best = direct
    for shift in shifts[1:]:
        best = np.where(np.abs(direct - shift) < np.abs(best), direct - shift, best)
    return best


def _in_disc(rng: np.random.Generator, radius: float, shape: tuple[int, ...]) -> Array:
    return radius * np.sqrt(rng.random(shape)) * np.exp(2j * np.pi * rng.random(shape))


def _in_sector(
    params: CityParams, rng: np.random.Generator, sites: Array, site: complex, azimuth: float, gap: float, count: int
) -> Array:
    """Places in a sector's share of its site's hexagon, at least `gap` from the site. Among real sites, those
    that are nearer to another site come last."""
    width = 2 * np.pi / len(params.azimuths)
    radius, turn = rng.random((2, 200 + 4 * count))
    offset = params.site_distance * np.sqrt(radius / 3) * np.exp(1j * (np.radians(azimuth) + width * (turn - 0.5)))
    inside = (offset[:, None] * _NEIGHBOURS).real.max(axis=1) <= params.site_distance / 2
    offset = offset[inside & (np.abs(offset) >= gap)]
    if len(offset) < count:
        raise ValueError(
            f"site_distance is {params.site_distance:g} m, which leaves no room {gap:g} m from a site; "
            "raise it, or lower cluster_site_gap and macro_min_distance"
        )
    foreign = np.abs(site + offset[:, None] - sites).min(axis=1) < np.abs(offset) - 1e-6
    return site + offset[np.argsort(foreign, kind="stable")[:count]]


def _clusters(
    params: CityParams, rng: np.random.Generator, sectors: Sequence[Callable[..., Array]], sizes: Array, shifts: Array
) -> Array:
    """The small cells of each sector's cluster."""
    centres, cells = np.empty(0, complex), []
    for draw, size in zip(sectors, sizes, strict=False):
        for _ in range(_TRIES):
            centre = draw(params.cluster_site_gap, 1)
            if (np.abs(_offsets(centres, centre, shifts)) >= params.cluster_gap).all():
                break
        else:
            raise ValueError(f"clusters do not fit {params.cluster_gap:g} m apart; lower cluster_gap in params")
        centres, own = np.append(centres, centre), np.empty(0, complex)
        for place in _in_disc(rng, params.cluster_radius, (_TRIES,)):
            if (np.abs(own - place) >= params.cell_gap).all() and len(own := np.append(own, place)) == size:
                break
        else:
            raise ValueError(
                f"cells_per_cluster is {size}, but only {len(own)} cells fit {params.cell_gap:g} m apart within "
                f"{params.cluster_radius:g} m; use fewer, or change cell_gap or cluster_radius in params"
            )
        cells.append(centre + own)
    return np.concatenate(cells)
