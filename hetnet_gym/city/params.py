"""The city's constants. docs/city.md says where each comes from."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from hetnet_gym import checks
from hetnet_gym.arrays import Floats

PerCell = float | tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class CityParams:
    """Every constant of the city. A small cell's four power figures may each be a list, one per cell."""

    # One slot
    spectrum: str = "shared"  # or "separate": a point hears only its server's tier
    small_bias_db: float = 6.0
    bandwidth: float = 10e6  # W, Hz
    rate: float = 0.1e6  # b, bit/s per user
    noise_dbm_per_hz: float = -174.0
    noise_figure_db: float = 9.0
    shannon_share: float = 0.6
    max_efficiency: float = 4.4  # bit/s/Hz
    min_sinr: float = 0.1
    macro_base_power: float = 260.0  # W
    macro_slope: float = 4.7
    macro_transmit_power: float = 40.0  # P_max, W
    small_base_power: PerCell = 112.0
    small_slope: PerCell = 2.6
    small_transmit_power: PerCell = 5.0
    small_sleep_power: PerCell = 78.0
    overload_penalty: float = 100.0  # W for a cell beyond its limit
    overload_slope: float = 1000.0  # W per unit of ln ρ

    # A generated radio map. Lengths are in metres, and path loss is in dB at R km.
    site_distance: float = 500.0
    azimuths: tuple[float, ...] = (30.0, 150.0, 270.0)  # degrees from east, anticlockwise
    macro_gain_db: float = 14.0
    beamwidth: float = 70.0
    front_to_back_db: float = 25.0
    small_gain_db: float = 5.0
    cluster_site_gap: float = 105.0
    cluster_gap: float = 100.0
    cluster_radius: float = 50.0
    cell_gap: float = 20.0
    hotspot_points: int = 8
    hotspot_radius: float = 30.0
    background_points: int = 16
    macro_loss_db: float = 128.1
    macro_loss_slope: float = 37.6
    macro_min_distance: float = 35.0
    small_loss_db: float = 140.7
    small_loss_slope: float = 36.7
    small_min_distance: float = 10.0
    penetration_db: float = 20.0
    macro_shadowing_db: float = 8.0
    small_shadowing_db: float = 10.0

    # The level of the traffic
    hotspot_users: float = 28.0
    background_users: float = 56.0

    # Generated traffic: spreads of logarithms, and autocorrelations from slot to slot
    size_sigma: float = 0.5  # k_m
    size_cut: float = 2.0  # in σ
    shift_hours: float = 2.0  # s_m
    day_sigma: float = 0.07  # d
    cell_day_sigma: float = 0.16  # d_m
    slot_sigma: float = 0.09  # x
    slot_rho: float = 0.8
    cell_slot_sigma: float = 0.19  # x_m
    cell_slot_rho: float = 0.6
    burst_size: float = 4.0
    burst_chance: float = 0.04

    def __post_init__(self) -> None:
        checks.choice("spectrum", self.spectrum, ("shared", "separate"))
        for name in NAMES[1:]:
            value = getattr(self, name)
            if name.endswith("_points"):
                value = checks.integer(name, value, 1, 10_000)
            elif name == "azimuths" or (name in PER_CELL and isinstance(value, list | tuple | np.ndarray)):
                if checks.numeric(name, value).ndim != 1 or not len(value):
                    raise ValueError(f"{name} is {checks.show(value)}; give a list of numbers")
                value = tuple(checks.number(name, item, *_range(name)) for item in value)
            else:
                value = checks.number(name, value, *_range(name))
            object.__setattr__(self, name, value)
        if len({len(value) for name in PER_CELL if isinstance(value := getattr(self, name), tuple)}) > 1:
            raise ValueError(f"the lists among {', '.join(PER_CELL)} differ in length; give one value per small cell")
        if np.any(np.greater_equal(self.small_sleep_power, self.small_base_power)):
            raise ValueError(
                f"small_sleep_power is {checks.show(self.small_sleep_power)}; give less than small_base_power "
                f"({checks.show(self.small_base_power)})"
            )

    @property
    def noise(self) -> float:
        """N, in watts."""
        return 10 ** ((self.noise_dbm_per_hz + self.noise_figure_db) / 10 - 3) * self.bandwidth

    @property
    def sleep_saving(self) -> float:
        """The watts that an idle small cell saves by sleeping, averaged over the cells."""
        return float(np.mean(np.subtract(self.small_base_power, self.small_sleep_power)))


NAMES = tuple(field.name for field in fields(CityParams))
PER_CELL = ("small_base_power", "small_slope", "small_transmit_power", "small_sleep_power")
MAP_FIELDS = NAMES[NAMES.index("site_distance") : NAMES.index("hotspot_users")]
NOISE_FIELDS = NAMES[NAMES.index("size_sigma") :]
_POSITIVE = ("bandwidth", "rate", "shannon_share", "max_efficiency", "min_sinr", "macro_base_power", "beamwidth")


def _range(name: str) -> tuple[float, float]:
    if name.endswith("shadowing_db"):
        return 0, 20
    if name.endswith(("_db", "_per_hz")) or name == "azimuths":
        return {"noise_dbm_per_hz": (-220, -100), "azimuths": (-360, 360)}.get(name, (-50, 200))
    if name.endswith(("_rho", "_chance", "_sigma")):
        return 0, 0.999 if name.endswith("_rho") else 1
    if name in ("size_cut", "burst_size", "macro_loss_slope", "small_loss_slope"):
        return 1e-3, 100
    return (1e-6 if name in _POSITIVE or name.endswith(("_distance", "transmit_power")) else 0), 1e10


def as_city_params(value: Any, base: CityParams | None = None) -> CityParams:
    """The `params` keyword: None, a CityParams, or a dict of the fields that differ from `base`."""
    if isinstance(value, CityParams):
        return value
    if not isinstance(value, Mapping | None):
        raise ValueError(f'params is {checks.show(value)}; give a CityParams, or a dict such as {{"rate": 2e5}}')
    checks.known_keys("params key of a city", value or {}, NAMES)
    return replace(base or CityParams(), **value or {})


def per_cell(params: CityParams, name: str, n_cells: int) -> Any:
    """(M,): one of the four power figures."""
    value = getattr(params, name)
    if isinstance(value, tuple) and len(value) != n_cells:
        raise ValueError(f"{name} lists {len(value)} values; give one number, or one for each of {n_cells} small cells")
    return np.broadcast_to(value, n_cells).astype(np.float64)


def transmit_powers(params: CityParams, n_cells: int, n_macro: int) -> Floats:
    """(M + K,): each cell's P_max, in watts."""
    small = per_cell(params, "small_transmit_power", n_cells)
    return np.append(small, np.full(n_macro, params.macro_transmit_power))
