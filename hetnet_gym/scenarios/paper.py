"""From keywords to the paper's network and its traffic."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hetnet_gym import checks, limits, seeds
from hetnet_gym.daily_profile import SLOT_MINUTES
from hetnet_gym.paper import power
from hetnet_gym.paper.episode import Episode
from hetnet_gym.paper.layout import FixedLayout, JitteredLattice
from hetnet_gym.paper.model import PaperModel
from hetnet_gym.paper.network import checked_positions, distances
from hetnet_gym.paper.params import Params, as_params
from hetnet_gym.paper.traffic import DailyTraffic, DensityRange, IndependentTraffic
from hetnet_gym.readers.records import Sites
from hetnet_gym.scenarios.generator import GeneratorTraffic
from hetnet_gym.scenarios.request import Request
from hetnet_gym.scenarios.user_files import read_sites, read_trace
from hetnet_gym.scenarios.world import World, numbered_ids

_NOISE_HEADROOM = 1e3  # keeps generated densities below MAX_DENSITY, noise and all


def build(request: Request) -> World:
    """The network, from a generator, a trace, or the id's own traffic."""
    params = as_params(request["params"])
    if request["generator"] is not None:
        return _from_generator(request, params)
    ratio = checks.number("density_ratio", request["density_ratio"], 0, 1e6)
    density = _density_range(request["macro_density"], most=limits.MAX_DENSITY / _NOISE_HEADROOM / max(ratio, 1))
    sites = read_sites(request, "sites", params)
    if sites:
        checked_positions(params, sites.positions)
        request.agree("n_cells", len(sites.ids), "sites holds")
    make_world = _from_trace if request.kind == "trace" else _generated
    world = make_world(request, params, sites, density, ratio)
    assert world.layout
    power.geometry(params, distances(world.layout.draw([seeds.generator(0)])))  # refuses a crowded layout
    return world


def _generated(request: Request, params: Params, sites: Sites | None, density: DensityRange, ratio: float) -> World:
    request.agree("slot_minutes", SLOT_MINUTES, "without a generator the slots last")
    n_cells = checks.integer("n_cells", len(sites.ids) if sites else request["n_cells"], 1, limits.MAX_CELLS)
    n_slots = checks.integer("n_slots", request["n_slots"], 1, limits.MAX_SLOTS)
    spread = checks.number("density_spread", request["density_spread"], 0, 1)
    limits.check_size(1, n_slots + request.lead, n_cells + 1)
    kind = DailyTraffic if request.kind == "daily" else IndependentTraffic
    return World(
        model=PaperModel(params, n_cells),
        cell_ids=sites.ids if sites else numbered_ids(n_cells),
        slot_minutes=SLOT_MINUTES,
        traffic=kind(n_cells, n_slots, request.lead, density, ratio, spread),
        layout=FixedLayout(sites.positions) if sites else JitteredLattice(params, n_cells),
        fixed_layout=bool(sites),
    )


def _from_trace(request: Request, params: Params, sites: Sites | None, density: DensityRange, ratio: float) -> World:
    checks.positive("density_ratio", ratio)
    if density.low != density.high:
        raise ValueError(f"macro_density is {list(density)}; a trace is scaled to one peak, so give one number")
    peak = density.high
    trace, ids, positions = read_trace(request, sites)
    if positions is None:
        positions = JitteredLattice(params, len(ids)).draw([seeds.generator(0)])[0]

    counts_users = request["load_unit"] == "users"
    if counts_users:
        scale = 1 / params.cell_area
    else:
        scale = trace.scale_to(ratio * peak, "load", trace.cells.mean(axis=1))
    cells = checks.densities("the scaled traffic", trace.cells * scale, trace.cells.shape)
    if trace.macro is None:
        macro = cells.mean(axis=1) / ratio
    elif counts_users:
        macro = trace.macro * (1 / power.outside_area(params, len(ids)))
    else:
        macro = trace.macro * trace.scale_to(peak, "macro", trace.macro)
    macro = checks.densities("the scaled macro traffic", macro, macro.shape)
    return World(
        model=PaperModel(params, len(ids)),
        cell_ids=ids,
        slot_minutes=trace.slot_minutes,
        traffic=replace(trace, cells=cells, macro=macro, scale=scale),
        layout=FixedLayout(positions),
    )


def _from_generator(request: Request, params: Params) -> World:
    unused = ("macro_density", "density_ratio", "density_spread", "sites")
    request.refuse(unused, "the generator makes the layout and the traffic")
    traffic = GeneratorTraffic(request, Episode)
    n_cells = traffic.first.n_cells
    request.agree("n_cells", n_cells, "the generator's episodes have")
    if "params" in request.given:
        model = PaperModel(params, n_cells)
        fixed_layout = traffic.bind(model, partial(_with_params, params))
    else:
        model = PaperModel(traffic.first.params, n_cells)
        fixed_layout = traffic.bind(model)
    return World(
        model=model,
        cell_ids=numbered_ids(n_cells),
        slot_minutes=traffic.slot_minutes,
        traffic=traffic,
        fixed_layout=fixed_layout,
    )


def _with_params(params: Params, episode: Episode) -> Episode:
    """An episode that names no parameters of its own takes the env's."""
    return replace(episode, params=params) if episode.params == Params() else episode


def _density_range(value: Any, most: float) -> DensityRange:
    is_list = isinstance(value, list | tuple) or np.ndim(value) == 1
    ends = list(value) if is_list else [value, value]
    if len(ends) != 2:
        raise ValueError(f"macro_density is {checks.show(value)}; give a number or [low, high]")
    low, high = (checks.number("macro_density", end, 0, most) for end in ends)
    if low > high:
        raise ValueError(f"macro_density is {checks.show(value)}; give the lower end first")
    return DensityRange(low, high)
