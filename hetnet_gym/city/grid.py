"""From a ray tracer's grid of path gains to a city: the powers, the buildings, and where the users stand."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hetnet_gym import checks, limits, seeds
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.layout import east_and_north
from hetnet_gym.city.network import City
from hetnet_gym.city.params import OUTDOORS, CityParams, as_city_params, transmit_powers

_TRACE_OF_A_SIGNAL = 1e-6  # of the noise; where no ray arrives, the nearest sector serves at the least SINR


class _Bins(NamedTuple):
    """The B bins outside the buildings. Places are complex numbers: east + i·north."""

    places: Array  # (B,)
    received: Floats  # (M + K, B) watts
    sector: Array  # (B,) in whose area each lies


def city_from_grid(
    path_gain: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
    positions: ArrayLike,
    n_macro: int,
    params: CityParams | Mapping[str, Any] | None = None,
    *,
    buildings: ArrayLike | None = None,
    azimuths: ArrayLike | None = None,
    gain_db: ArrayLike = 0.0,
    seed: int = 0,
) -> City:
    """Make a city from a ray tracer's grid: apply the powers, and place the users outside the buildings.

    A hotspot's points lie within `hotspot_radius` of its cell, and may be in a hole of the macro cover. A sector's
    background lies in its share of its mast's area, where some macro cell is usable.

    Args:
        path_gain: (M + K, Y, X) from each cell to each bin, small cells first. It is linear, not dB, without the
            transmit power, and 0 where no ray arrives.
        x: (X,) the bins' centres in metres east, evenly spaced and rising.
        y: (Y,) the same in metres north.
        positions: (M + K, 2) where the cells stand, in the same metres. A third column, of heights, is not needed.
        n_macro: The number of macro cells, K.
        params: A `CityParams`, or a dict of the fields to change from the Field ids' channel with no penetration loss.
            The transmit powers and `penetration_db` are applied, and the other fields of the formula are kept for
            `planning_map`.
        buildings: (Y, X) True where a bin lies in a building.
        azimuths: (K,) where the sectors face, in degrees anticlockwise from east. `planning_map` needs them.
        gain_db: Any antenna gain that was not traced: one number, or (M + K,).
        seed: Of the users' places.

    Returns:
        The city.
    """
    params = as_city_params(params, OUTDOORS)
    x = _checked_axis("x", x)
    y = _checked_axis("y", y)
    gain = checks.numeric("path_gain", path_gain)
    if gain.ndim != 3 or gain.shape[1:] != (len(y), len(x)) or len(gain) < 2:
        raise ValueError(f"path_gain has shape {gain.shape}; give (cells, y, x), here (M + K, {len(y)}, {len(x)})")
    n_macro = checks.integer("n_macro", n_macro, 1, len(gain) - 1)
    n_cells = len(gain) - n_macro
    limits.check_city(len(gain), n_cells * params.hotspot_points + n_macro * params.background_points)
    cells = _checked_positions(positions, len(gain))
    facing = None if azimuths is None else _shaped("azimuths", azimuths, (n_macro,))
    indoors = (
        np.zeros(gain.shape[1:], bool) if buildings is None else _shaped("buildings", buildings, gain.shape[1:]) > 0
    )
    if indoors.all():
        raise ValueError("every bin lies in a building; give buildings as True inside them, and False in the streets")

    places = (x + 1j * y[:, None])[~indoors]
    received = _watts(gain[:, ~indoors], gain_db, params, n_macro)
    bins = _Bins(places, received, _sector_of(places, cells[n_cells:], facing, received[n_cells:]))
    rng = seeds.generator(checks.integer("seed", seed, 0, 2**63))
    chosen = _choose_bins(bins, cells, n_cells, params, rng)
    points = np.concatenate(chosen)
    nearest_bin = [np.abs(places - cell).argmin() for cell in cells[:n_cells]]
    return City(
        _with_a_macro_cell(received[:, points], n_cells + bins.sector[points], params),
        np.repeat(np.arange(len(chosen)), [len(one) for one in chosen]),
        n_macro,
        params,
        positions=east_and_north(cells),
        points=east_and_north(places[points]),
        azimuths=facing,
        cluster=bins.sector[nearest_bin],
        buildings=None if buildings is None else indoors,
        extent=None if buildings is None else [*_edges(x), *_edges(y)],
    )


def _checked_axis(name: str, given: ArrayLike) -> Floats:
    axis = checks.floats(name, given)
    steps = np.diff(axis) if axis.ndim == 1 and np.isfinite(axis).all() else np.empty(0)
    if not len(steps) or steps[0] <= 0 or not np.allclose(steps, steps[0], rtol=0.01):
        raise ValueError(f"{name} is {checks.show(given)}; give two or more bins' centres, evenly spaced and rising")
    return axis


def _edges(axis: Floats) -> tuple[float, float]:
    half = (axis[1] - axis[0]) / 2
    return axis[0] - half, axis[-1] + half


def _shaped(name: str, given: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = checks.floats(name, given)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{name} has shape {array.shape}; give finite numbers of shape {shape}")
    return array


def _checked_positions(given: ArrayLike, count: int) -> Array:
    has_heights = checks.numeric("positions", given).shape == (count, 3)
    return _shaped("positions", given, (count, 3 if has_heights else 2))[:, :2] @ [1, 1j]


def _watts(gain: Array, gain_db: ArrayLike, params: CityParams, n_macro: int) -> Floats:
    """(M + K, B), from the path gains of the bins that are used."""
    wrong = ~((gain >= 0) & (gain <= 1))
    if wrong.any():
        raise ValueError(
            f"path_gain holds {checks.show(gain[wrong][0])} outside the buildings; give linear gains from 0 to 1, "
            "which are 10 ** (dB / 10), and 0 where no ray arrives"
        )
    extra_db = _shaped("gain_db", gain_db, (len(gain),) if np.ndim(gain_db) else ())
    if np.abs(extra_db).max() > 100:
        raise ValueError(f"gain_db is {checks.show(gain_db)}; give an antenna's gain in dB, from -100 to 100")
    sent = transmit_powers(params, len(gain) - n_macro, n_macro)
    factor = 10 ** ((extra_db - params.penetration_db) / 10)
    return sent[:, None] * np.minimum(np.reshape(factor, (-1, 1)) * gain.astype(np.float64), 1)


def _sector_of(places: Array, masts: Array, azimuths: Floats | None, received: Floats) -> Array:
    """(B,): of the nearest mast's sectors, the one that faces the bin, or without azimuths the strongest."""
    from_masts = places - masts[:, None]
    metres = np.abs(from_masts)
    on_nearest_mast = metres <= metres.min(axis=0) + 1
    merit = received if azimuths is None else np.cos(np.angle(from_masts) - np.radians(azimuths)[:, None])
    return np.where(on_nearest_mast, merit, -np.inf).argmax(axis=0)


def _choose_bins(bins: _Bins, cells: Array, n_cells: int, params: CityParams, rng: np.random.Generator) -> list[Array]:
    """For each source, the bins in which its users stand."""
    usable = bins.received >= params.min_sinr * params.noise
    has_macro = usable[n_cells:].any(axis=0)
    area_radius = params.site_distance / np.sqrt(3)
    chosen = []
    for cell, place in enumerate(cells):
        metres = np.abs(bins.places - place)
        if cell < n_cells:
            fits = (metres <= params.hotspot_radius) & (usable[cell] | has_macro)
            count = params.hotspot_points
            where = f"within {params.hotspot_radius:g} m (hotspot_radius) of small cell {cell}"
        else:
            in_area = (bins.sector == cell - n_cells) & (params.macro_min_distance <= metres) & (metres <= area_radius)
            fits = in_area & has_macro
            count = params.background_points
            where = (
                f"in the area of sector {cell - n_cells}, up to {area_radius:.0f} m (site_distance/√3) from its mast"
            )
        if not fits.any():
            raise ValueError(
                f"no bin outside the buildings has a usable signal {where}, at ({place.real:g}, {place.imag:g}); "
                "check the positions against x and y, trace more rays, or change that field of params"
            )
        chosen.append(rng.choice(np.flatnonzero(fits), min(count, fits.sum()), replace=False))
    return chosen


def _with_a_macro_cell(received: Floats, own_sector: Array, params: CityParams) -> Floats:
    """Every point needs one that serves it while the small cells sleep."""
    own = (own_sector, np.arange(len(own_sector)))
    received[own] = np.maximum(received[own], _TRACE_OF_A_SIGNAL * params.noise)
    return received
