"""The formula's radio map: the antennas, path loss and shadowing of TR 36.814."""

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.layout import Places, offsets
from hetnet_gym.city.network import City
from hetnet_gym.city.params import CityParams, transmit_powers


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


def city_at(places: Places, params: CityParams, rng: np.random.Generator) -> City:
    """The city whose cells and points stand at these places."""
    from_cells = offsets(places.cells, places.points, places.images)
    from_sites = offsets(places.sites, places.points, places.images)
    small_db = params.small_gain_db - small_loss_db(params, np.abs(from_cells))
    small_db += rng.normal(0, params.small_shadowing_db, from_cells.shape)
    site_db = rng.normal(0, params.macro_shadowing_db, from_sites.shape) - macro_loss_db(params, np.abs(from_sites))
    bearing = np.angle(from_sites, deg=True)[places.site_of_sector]
    macro_db = site_db[places.site_of_sector] + antenna_gain_db(params, bearing - places.azimuths[:, None])

    gain_db = np.minimum(np.vstack([small_db, macro_db]), 0)
    watts = transmit_powers(params, len(small_db), len(macro_db))
    return City(
        watts[:, None] * 10 ** (gain_db / 10),
        places.source,
        len(macro_db),
        params,
        positions=_east_and_north(np.append(places.cells, places.sites[places.site_of_sector])),
        points=_east_and_north(places.points),
        azimuths=places.azimuths,
        cluster=places.cluster,
    )


def _east_and_north(places: Array) -> Floats:
    return np.column_stack([places.real, places.imag])
