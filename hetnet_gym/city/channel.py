"""The formula's radio map: the antennas and the path loss of TR 36.814."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hetnet_gym import checks
from hetnet_gym.arrays import Floats
from hetnet_gym.city.layout import Places, east_and_north, offsets
from hetnet_gym.city.network import City, arrays_of
from hetnet_gym.city.params import CityParams, as_city_params, per_cell, transmit_powers
from hetnet_gym.city.shadowing import Shadowing


def antenna_gain_db(params: CityParams, angle: Floats, metres: Floats) -> Floats:
    """(K, P): each sector's gain at this many degrees from where it faces, and this far from its mast."""
    sideways = (angle + 180) % 360 - 180
    loss = 12 * (sideways / params.beamwidth) ** 2
    if params.tilt is not None:
        height = per_cell(params, "mast_height", len(angle))[:, None]
        tilt = per_cell(params, "tilt", len(angle))[:, None]
        downward = np.degrees(np.arctan2(height - params.user_height, metres))
        loss += np.minimum(12 * ((downward - tilt) / params.vertical_beamwidth) ** 2, params.side_lobe_db)
    return params.macro_gain_db - np.minimum(loss, params.front_to_back_db)


def macro_loss_db(params: CityParams, metres: Floats) -> Floats:
    """Path loss and penetration."""
    return _loss_db(params, metres, params.macro_loss_db, params.macro_loss_slope, params.macro_min_distance)


def small_loss_db(params: CityParams, metres: Floats) -> Floats:
    """Path loss and penetration."""
    return _loss_db(params, metres, params.small_loss_db, params.small_loss_slope, params.small_min_distance)


def _loss_db(params: CityParams, metres: Floats, at_1_km: float, slope: float, nearest: float) -> Floats:
    return at_1_km + slope * np.log10(np.maximum(metres, nearest) / 1000) + params.penetration_db


def planning_map(city: City, params: CityParams | Mapping[str, Any] | None = None) -> City:
    """Give the map that a planning tool would make for a city's cells and points: the formula, with no shadowing.

    Args:
        city: Such as a ray-traced one. It needs `positions`, `points` and `azimuths`; its own map is not read.
        params: The antennas and the path loss, as a `CityParams` or a dict of the fields to change. By default, the
            city's own.

    Returns:
        The plan. Pass it to an env as `city`, with the first as `true_city`.
    """
    if not isinstance(city, City):
        raise ValueError(f"city is {checks.show(city)}; give a hetnet_gym.City, such as City.load(path)")
    if city.positions is None or city.points is None or city.azimuths is None:
        missing = [name for name in ("positions", "points", "azimuths") if getattr(city, name) is None]
        raise ValueError(f"the city has no {' and no '.join(missing)}, which the formula needs; make it with them")
    params = as_city_params(params, city.params)
    cells = city.positions @ [1, 1j]
    places = Places(
        cells=cells[: city.n_cells],
        cluster=city.cluster,
        sites=cells[city.n_cells :],
        site_of_sector=np.arange(city.n_macro),
        azimuths=city.azimuths,
        points=city.points @ [1, 1j],
        source=city.source,
        images=np.zeros(1, complex),
    )
    arrays = arrays_of(city)
    arrays["received"] = _received(places, params, shadowing_db=np.zeros(city.received.shape))
    return City(**arrays, params=params)


def city_at(places: Places, params: CityParams, rng: np.random.Generator, shadowing_share: float = 1.0) -> City:
    """The city whose cells and points stand at these places, under this share of a shadowing that is drawn now."""
    n_cells = len(places.cells)
    points = east_and_north(places.points)
    shadowing_db = np.zeros((n_cells + len(places.azimuths), len(points)))
    if shadowing_share:
        shadowing_db = shadowing_share * Shadowing(params, n_cells, places.site_of_sector, points).draw(rng)
    return City(
        _received(places, params, shadowing_db),
        places.source,
        len(places.azimuths),
        params,
        positions=east_and_north(np.append(places.cells, places.sites[places.site_of_sector])),
        points=points,
        azimuths=places.azimuths,
        cluster=places.cluster,
    )


def _received(places: Places, params: CityParams, shadowing_db: Floats) -> Floats:
    """(M + K, P) watts."""
    n_cells = len(places.cells)
    from_cells = offsets(places.cells, places.points, places.images)
    small_db = params.small_gain_db - small_loss_db(params, np.abs(from_cells))
    small_db += shadowing_db[:n_cells]

    from_masts = offsets(places.sites, places.points, places.images)[places.site_of_sector]
    metres = np.abs(from_masts)
    macro_db = shadowing_db[n_cells:] - macro_loss_db(params, metres)
    macro_db += antenna_gain_db(params, np.angle(from_masts, deg=True) - places.azimuths[:, None], metres)

    gain_db = np.minimum(np.vstack([small_db, macro_db]), 0)
    watts = transmit_powers(params, n_cells, len(macro_db))
    return watts[:, None] * 10 ** (gain_db / 10)
