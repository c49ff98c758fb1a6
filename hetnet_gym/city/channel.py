"""The formula's radio map: the antennas and the path loss of TR 36.814."""

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.layout import Places, offsets
from hetnet_gym.city.network import City
from hetnet_gym.city.params import CityParams, transmit_powers
from hetnet_gym.city.shadowing import Shadowing


def antenna_gain_db(params: CityParams, angle: Floats, metres: Floats) -> Floats:
    """A sector's gain at this many degrees from where it faces, and this far from its mast."""
    sideways = (angle + 180) % 360 - 180
    loss = 12 * (sideways / params.beamwidth) ** 2
    if params.tilt is not None:
        downward = np.degrees(np.arctan2(params.mast_height - params.user_height, metres))
        loss += np.minimum(12 * ((downward - params.tilt) / params.vertical_beamwidth) ** 2, params.side_lobe_db)
    return params.macro_gain_db - np.minimum(loss, params.front_to_back_db)


def macro_loss_db(params: CityParams, metres: Floats) -> Floats:
    """Path loss and penetration."""
    return _loss_db(params, metres, params.macro_loss_db, params.macro_loss_slope, params.macro_min_distance)


def small_loss_db(params: CityParams, metres: Floats) -> Floats:
    """Path loss and penetration."""
    return _loss_db(params, metres, params.small_loss_db, params.small_loss_slope, params.small_min_distance)


def _loss_db(params: CityParams, metres: Floats, at_1_km: float, slope: float, nearest: float) -> Floats:
    return at_1_km + slope * np.log10(np.maximum(metres, nearest) / 1000) + params.penetration_db


def city_at(places: Places, params: CityParams, rng: np.random.Generator, shadowing_share: float = 1.0) -> City:
    """The city whose cells and points stand at these places, under this share of a shadowing that is drawn now."""
    n_cells = len(places.cells)
    points = _east_and_north(places.points)
    shadowing_db = np.zeros((n_cells + len(places.azimuths), len(points)))
    if shadowing_share:
        shadowing_db = shadowing_share * Shadowing(params, n_cells, places.site_of_sector, points).draw(rng)

    from_cells = offsets(places.cells, places.points, places.images)
    small_db = params.small_gain_db - small_loss_db(params, np.abs(from_cells))
    small_db += shadowing_db[:n_cells]

    from_masts = offsets(places.sites, places.points, places.images)[places.site_of_sector]
    metres = np.abs(from_masts)
    macro_db = shadowing_db[n_cells:] - macro_loss_db(params, metres)
    macro_db += antenna_gain_db(params, np.angle(from_masts, deg=True) - places.azimuths[:, None], metres)

    gain_db = np.minimum(np.vstack([small_db, macro_db]), 0)
    watts = transmit_powers(params, n_cells, len(macro_db))
    return City(
        watts[:, None] * 10 ** (gain_db / 10),
        places.source,
        len(macro_db),
        params,
        positions=_east_and_north(np.append(places.cells, places.sites[places.site_of_sector])),
        points=points,
        azimuths=places.azimuths,
        cluster=places.cluster,
    )


def _east_and_north(places: Array) -> Floats:
    return np.column_stack([places.real, places.imag])
