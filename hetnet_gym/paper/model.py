"""The paper's network behind the protocol."""

from collections.abc import Callable

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from hetnet_gym import checks
from hetnet_gym.arrays import Array, Batch, Floats
from hetnet_gym.clock import Clock
from hetnet_gym.paper import graph, observation, power, text
from hetnet_gym.paper.demand import Demand, Pricer
from hetnet_gym.paper.episode import Episode
from hetnet_gym.paper.network import distances
from hetnet_gym.paper.observation import Observation
from hetnet_gym.paper.optimum import optima
from hetnet_gym.paper.params import Params
from hetnet_gym.paper.stepper import PaperStepper
from hetnet_gym.protocol import CellGraph, Frames, Painter, with_lead
from hetnet_gym.rendering.snapshot import Snapshot


class PaperModel:
    """`protocol.NetworkModel`, which documents the methods. Traffic is the M densities, then λ0."""

    name = "paper"
    episode_type = Episode
    best_is_proven = True
    default_episodes = 100
    map_digest = ""

    def __init__(self, params: Params, n_cells: int) -> None:
        self.params = params
        self.n_cells = n_cells
        self.sleep_saving = params.sleep_saving
        self.effort = n_cells
        self.n_sources = n_cells + 1
        self.pricer_values = 3 * n_cells

    def stepper(self, n_envs: int, clock: Clock, threads: int) -> PaperStepper:
        if threads > 1:
            raise ValueError(f"threads is {threads}, but only a city's slots are worth a thread; leave threads out")
        return PaperStepper(self, n_envs, clock)

    def episode(self, frames: Frames, lead: int) -> Episode:
        assert frames.positions is not None
        density = frames.cells[:, 0]
        macro = frames.macro[:, 0]
        return Episode(
            frames.positions[0],
            density[lead:],
            macro[lead:],
            self.params,
            start_hour=frames.start_hour[0],
            earlier_density=density[:lead],
            earlier_macro_density=macro[:lead],
        )

    def frames(self, episode: Episode, lead: int) -> Frames:
        return Frames(
            with_lead(episode.earlier_density, episode.density, lead),
            with_lead(episode.earlier_macro_density, episode.macro_density, lead),
            np.array([episode.start_hour]),
            episode.positions[None],
        )

    def check_episode(self, episode: Episode, any_map: bool = False) -> None:
        for name in ("n_cells", "params"):
            checks.same_as_env(name, getattr(episode, name), getattr(self, name))

    def observation_space(self) -> spaces.Box:
        return observation.observation_space(self.n_cells)

    def decode(self, obs: ArrayLike) -> Observation:
        return observation.split(checks.observation(obs, *observation.bounds(self.n_cells)), self.params)

    def local(self, obs: Array) -> Array:
        seen = self.decode(obs)
        return np.hstack([seen.cell_features, np.tile(seen.network_features, (self.n_cells, 1))])

    def counters(self, seen: Observation) -> Array:
        return graph.counters(seen)

    def graph(self, positions: Floats | None) -> CellGraph:
        assert positions is not None
        return graph.graph(positions, self.params.macro_radius)

    def observed_traffic(self, seen: Observation, expected: Callable[[], Floats]) -> Floats:
        density, macro = observation.rounded_up(seen)
        return np.concatenate([density, macro[..., None]], axis=-1)

    def demand(self, traffic: Floats, seen: Observation) -> Demand:
        return self._demand(seen.distance, traffic[..., :-1], traffic[..., -1])

    def demand_in(self, frames: Frames, lead: int) -> Demand:
        assert frames.positions is not None
        return self._demand(distances(frames.positions), frames.cells[lead:], frames.macro[lead:])

    def _demand(self, distance: Floats, density: Floats, macro: Floats) -> Demand:
        layout = power.geometry(self.params, distance)
        demand = Demand.of(self.params, layout, np.ascontiguousarray(density, np.float64), macro)
        return demand._replace(path_loss=np.broadcast_to(layout.path_loss, density.shape))

    def pricer(self, demand: Demand, on: Array, penalty_weight: float, width: Batch = 0.0) -> Pricer:
        return Pricer(demand, on, penalty_weight, width)

    def best(self, demand: Demand, penalty_weight: float) -> Array:
        return optima(demand)

    def best_is_cheapest(self, penalty_weight: float) -> bool:
        return penalty_weight >= 1

    def painter(self, title: str) -> Painter:
        from hetnet_gym.paper.picture import PaperPainter

        return PaperPainter(title)

    def text(self, snapshot: Snapshot) -> str:
        return text.draw(snapshot)
