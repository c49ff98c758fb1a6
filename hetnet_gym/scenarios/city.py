"""From keywords to a city and its traffic."""

from dataclasses import replace
from functools import partial

import numpy as np

from hetnet_gym import checks, limits, seeds
from hetnet_gym.city.episode import CityEpisode
from hetnet_gym.city.model import CityModel
from hetnet_gym.city.network import City, with_params
from hetnet_gym.city.params import CityParams, Group, as_city_params, fields_in, params_changed
from hetnet_gym.city.traffic import CityTraffic
from hetnet_gym.daily_profile import SLOT_MINUTES
from hetnet_gym.scenarios import city_map
from hetnet_gym.scenarios.generator import GeneratorTraffic
from hetnet_gym.scenarios.request import Request
from hetnet_gym.scenarios.trace import TraceTraffic
from hetnet_gym.scenarios.user_files import read_trace
from hetnet_gym.scenarios.world import TrafficSource, World, numbered_ids

_KEYWORD_FIELDS = ("spectrum", "hotspot_users", "background_users")
_MAP_STREAM = 0
_TRAFFIC_STREAM = 1


def build(request: Request) -> World:
    """A generated city or the user's own, with a generator, a trace, or the id's own traffic."""
    generator = None if request["generator"] is None else GeneratorTraffic(request, CityEpisode)
    own = city_map.given_city(request, "city")
    if generator and not own:
        own = generator.first.city
    base = own.params if own else CityParams()
    params = _params(request, base)
    changed = params_changed(params, base)
    if own:
        city_map.note(request, own)
        request.refuse(("n_sites", "cells_per_cluster", "sites", "macro_sites"), "the city is given whole")
        _refuse(changed, fields_in(Group.CLUSTERS, Group.MAP), "the radio map is given")
    if generator or request.kind == "trace":
        _refuse(changed, _unused_by_own_traffic(request), "the traffic is yours")
        if own:
            request.refuse(["layout_seed"], "the city and the traffic are both yours")
    seed = checks.integer("layout_seed", request["layout_seed"], 0, 2**63)

    small, macro = city_map.site_lists(request)
    ids = positions = trace = None
    if small:
        _warn(request, changed, fields_in(Group.CLUSTERS), "sites places the small cells")
        ids = small.ids
        positions = small.positions
    if request.kind == "trace":
        trace, ids, positions = read_trace(request, small)
    if own:
        city = with_params(own, params)
    else:
        rng = seeds.generator([seed, _MAP_STREAM])
        city = city_map.generate(request, params, rng, len(ids) if ids else None, positions, macro)

    model = CityModel(city)
    traffic: TrafficSource
    if generator:
        generator.bind(model, partial(_without_own_map, own))
        traffic = generator
        slot_minutes = generator.slot_minutes
    elif trace:
        counts_users = request["load_unit"] == "users"
        if counts_users and trace.macro is not None:
            _warn(request, changed, ["background_users"], "the trace's macro column counts the users")
        traffic = _scaled(trace, city, counts_users)
        slot_minutes = trace.slot_minutes
    else:
        request.agree("slot_minutes", SLOT_MINUTES, "without a generator the slots last")
        n_slots = checks.integer("n_slots", request["n_slots"], 1, limits.MAX_SLOTS)
        traffic = CityTraffic(city, seeds.generator([seed, _TRAFFIC_STREAM]), n_slots)
        slot_minutes = SLOT_MINUTES
    return World(
        model=model,
        cell_ids=ids or numbered_ids(city.n_cells),
        slot_minutes=slot_minutes,
        traffic=traffic,
        seeded_layout=not (own or small or generator or trace),
    )


def _params(request: Request, base: CityParams) -> CityParams:
    """`params`, with the fields that are keywords too."""
    params = as_city_params(request["params"], base)
    direct = {key: request[key] for key in _KEYWORD_FIELDS if key in request.given}
    for key, value in params_changed(params, base).items():
        if key in direct:
            request.agree(key, value, "params has")
    return replace(params, **direct)


def _unused_by_own_traffic(request: Request) -> list[str]:
    unused = fields_in(Group.NOISE)
    if request["generator"] is not None:
        return unused + fields_in(Group.LEVEL)
    if request["load_unit"] == "users":
        return [*unused, "hotspot_users"]
    return unused


def _refuse(changed: dict[str, object], names: list[str], reason: str) -> None:
    for name in names:
        if name in changed:
            raise ValueError(f"{name} is {checks.show(changed[name])}, but {reason}; leave {name} out")


def _warn(request: Request, changed: dict[str, object], names: list[str], reason: str) -> None:
    """A warning and no refusal, since released programs may pass these."""
    for name in names:
        if name in changed:
            request.warn(f"{name} has no effect, as {reason}; leave it out")


def _without_own_map(own: City | None, episode: CityEpisode) -> CityEpisode:
    """An episode of the user's own map also fits that map at the env's transmit powers."""
    if own and episode.city and np.array_equal(episode.city.received, own.received):
        return replace(episode, city=None)
    return episode


def _scaled(trace: TraceTraffic, city: City, counts_users: bool) -> TraceTraffic:
    """The background follows the mean of the hotspots, or the trace's macro column if it has one."""
    params = city.params
    n_slots, n_cells = trace.cells.shape
    if n_cells != city.n_cells:
        raise ValueError(
            f"the trace has {n_cells:,} cells and the city {city.n_cells:,}; give one column per small cell"
        )
    limits.check_size(1, n_slots, len(city.received))
    mean = trace.cells.mean(axis=1)
    scale = 1.0 if counts_users else trace.scale_to(params.hotspot_users, "load", mean)
    if trace.macro is None:
        background = mean * trace.scale_to(params.background_users, "load", mean)
    elif counts_users:
        background = trace.macro
    else:
        background = trace.macro * trace.scale_to(params.background_users, "macro", trace.macro)
    cells = checks.densities("the scaled traffic", trace.cells * scale, (n_slots, n_cells), "numbers of users")
    background = checks.densities("the scaled background", background, (n_slots,), "numbers of users")
    return replace(trace, cells=cells, macro=np.repeat(background[:, None], city.n_macro, axis=1), scale=scale)
