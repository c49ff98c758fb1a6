"""From keywords to a city and its traffic."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hetnet_gym import checks, limits, seeds
from hetnet_gym.arrays import Floats
from hetnet_gym.city import layout
from hetnet_gym.city.episode import CityEpisode
from hetnet_gym.city.model import CityModel
from hetnet_gym.city.network import City, arrays_of, city_of, with_params
from hetnet_gym.city.params import MAP_FIELDS, NOISE_FIELDS, CityParams, as_city_params
from hetnet_gym.city.traffic import CityTraffic
from hetnet_gym.daily_profile import SLOT_MINUTES
from hetnet_gym.readers.records import Sites
from hetnet_gym.scenarios.generator import GeneratorTraffic
from hetnet_gym.scenarios.request import Request
from hetnet_gym.scenarios.scenario import World
from hetnet_gym.scenarios.trace import TraceTraffic

_LEVELS = ("hotspot_users", "background_users")
_CLUSTER_FIELDS = ("cluster_site_gap", "cluster_gap", "cluster_radius", "cell_gap")
_MAP_STREAM, _TRAFFIC_STREAM = 0, 1


def build(request: Request) -> World:
    """A generated city or the user's own, with a generator, a trace, or the id's own traffic."""
    generator = None if request["generator"] is None else GeneratorTraffic(request, CityEpisode)
    own = _own_city(request["city"]) or (generator and generator.first.city)
    base = own.params if own else CityParams()
    params = _params(request, base)
    if own:
        request.note_layout(own.params, *arrays_of(own).values())
        request.refuse(("n_sites", "cells_per_cluster", "sites", "macro_sites"), "the city is given whole")
        _refuse_fields(params, base, MAP_FIELDS, "the radio map is given")
    if generator or request.kind == "trace":
        unused = NOISE_FIELDS + _LEVELS * bool(generator or request["load_unit"] == "users")
        _refuse_fields(
            params, base, [name for name in unused if generator or name != _LEVELS[1]], "the traffic is yours"
        )
        request.refuse(["layout_seed"] * bool(own), "the city and the traffic are both yours")
    seed = checks.integer("layout_seed", request["layout_seed"], 0, 2**63)

    small, macro = _sites(request)
    ids, positions = (small.ids, small.positions) if small else (None, None)
    if small:
        _warn_of_fields(request, params, base, _CLUSTER_FIELDS, "sites places the small cells")
    trace = None
    if request.kind == "trace":
        trace, ids, positions = request.trace(small)
    if own:
        city = with_params(own, params)
    else:
        city = _generate(request, params, seed, ids and len(ids), positions, macro)

    model, minutes = CityModel(city), SLOT_MINUTES
    traffic: Any
    if generator:
        generator.bind(model, partial(_moved, own))
        traffic, minutes = generator, generator.slot_minutes
    elif trace:
        if request["load_unit"] == "users" and trace.macro is not None:
            _warn_of_fields(request, params, base, ["background_users"], "the trace's macro column counts the users")
        traffic, minutes = _scaled(trace, city, request["load_unit"] == "users"), trace.slot_minutes
    else:
        request.agree("slot_minutes", SLOT_MINUTES, "without a generator the slots last")
        n_slots = checks.integer("n_slots", request["n_slots"], 1, limits.MAX_SLOTS)
        traffic = CityTraffic(city, seeds.generator([seed, _TRAFFIC_STREAM]), n_slots)
    return World(
        model=model,
        cell_ids=ids or tuple(map(str, range(city.n_cells))),
        slot_minutes=minutes,
        traffic=traffic,
        seeded_layout=not (own or small or generator or trace),
    )


def _own_city(value: Any) -> City | None:
    if isinstance(value, City | None):
        return value
    if isinstance(value, str | os.PathLike):
        return City.load(value)
    if isinstance(value, Mapping):
        return city_of(value, "city")
    raise ValueError(f"city is {checks.show(value)}; give a hetnet_gym.City, or the path of its .npz file")


def _params(request: Request, base: CityParams) -> CityParams:
    """`params`, with the three fields that are keywords too."""
    params = as_city_params(request["params"], base)
    direct = {key: request[key] for key in ("spectrum", *_LEVELS) if key in request.given}
    for key in (key for key in direct if getattr(params, key) != getattr(base, key)):
        request.agree(key, getattr(params, key), "params has")
    return replace(params, **direct)


def _refuse_fields(params: CityParams, base: CityParams, names: Sequence[str], reason: str) -> None:
    for name in names:
        if getattr(params, name) != getattr(base, name):
            raise ValueError(f"{name} is {checks.show(getattr(params, name))}, but {reason}; leave {name} out")


def _warn_of_fields(request: Request, params: CityParams, base: CityParams, names: Sequence[str], reason: str) -> None:
    """A warning and no refusal, since released programs may pass these."""
    for name in names:
        if getattr(params, name) != getattr(base, name):
            request.warn(f"{name} has no effect, as {reason}; leave it out")


def _moved(own: City | None, episode: CityEpisode) -> CityEpisode:
    """An episode of the user's own map also fits that map at the env's transmit powers."""
    same_map = own and episode.city and np.array_equal(episode.city.received, own.received)
    return replace(episode, city=None) if same_map else episode


def _sites(request: Request) -> tuple[Sites | None, Floats | None]:
    """Both lists in one frame of metres. The sectors of one mast are one macro site."""
    small = request.sites("sites", None)
    macro = request.sites("macro_sites", None, small.centre if small and "lat" in small.columns else None, merge=True)
    if not macro:
        return small, None
    checks.integer("the number of macro sites", len(macro.ids), 1, limits.MAX_CITY_SITES)
    if small and (("lat" in small.columns) != ("lat" in macro.columns)):
        raise ValueError("one of sites and macro_sites is in degrees and the other in metres; give both alike")
    if small and "lat" in small.columns and small.centre != macro.centre:
        raise ValueError("sites and macro_sites were read around different centres; read both with one centre")
    return small, macro.positions + (np.subtract(macro.centre, small.centre) if small else 0)


def _generate(
    request: Request, params: CityParams, seed: int, n_cells: Any, small: Floats | None, macro: Floats | None
) -> City:
    per_cluster = checks.integer("cells_per_cluster", request["cells_per_cluster"], 1, limits.MAX_CITY_CELLS)
    per_site, n_sites = per_cluster * len(params.azimuths), 0
    if small is not None:
        request.refuse(("n_sites", "cells_per_cluster"), "sites places the small cells")
    elif macro is not None:
        n_sites = len(macro)
        request.agree("n_sites", n_sites, "macro_sites holds")
    elif request["n_sites"] is not None:
        n_sites = checks.integer("n_sites", request["n_sites"], 1, limits.MAX_CITY_SITES)
    else:
        n_sites = min(math.ceil(n_cells / per_site), limits.MAX_CITY_SITES)
    if small is None and (n_cells or 0) > n_sites * per_site:
        raise ValueError(
            f"the trace has {n_cells:,} cells, and {n_sites} sites hold {n_sites * per_site:,}; raise n_sites (up to "
            f"{limits.MAX_CITY_SITES}) or cells_per_cluster, or pick some with cells"
        )
    return layout.generate(params, seeds.generator([seed, _MAP_STREAM]), n_sites, per_cluster, n_cells, small, macro)


def _scaled(trace: TraceTraffic, city: City, counts: bool) -> TraceTraffic:
    """The background follows the mean of the hotspots, or the trace's macro column if it has one."""
    params, (slots, m) = city.params, trace.cells.shape
    if m != city.n_cells:
        raise ValueError(f"the trace has {m:,} cells and the city {city.n_cells:,}; give one column per small cell")
    limits.check_size(1, slots, len(city.received))
    mean = trace.cells.mean(axis=1)
    scale = 1.0 if counts else trace.scale_to(params.hotspot_users, "load", mean)
    role, series = ("load", mean) if trace.macro is None else ("macro", trace.macro)
    if not (counts and role == "macro"):
        series = series * trace.scale_to(params.background_users, role, series)
    cells = checks.densities("the scaled traffic", trace.cells * scale, (slots, m), "numbers of users")
    series = checks.densities("the scaled background", series, (slots,), "numbers of users")
    return replace(trace, cells=cells, macro=np.repeat(series[:, None], city.n_macro, axis=1), scale=scale)
