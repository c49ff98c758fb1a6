"""The city behind the protocol."""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from hetnet_gym import checks
from hetnet_gym.arrays import Array, Batch, Floats
from hetnet_gym.city import observation, text
from hetnet_gym.city.demand import EXACT_CELLS, Demand, Pricer, pricer_values
from hetnet_gym.city.episode import CityEpisode
from hetnet_gym.city.estimator import estimate_users
from hetnet_gym.city.network import City, radio_in
from hetnet_gym.city.observation import CityObservation
from hetnet_gym.city.stepper import CityStepper
from hetnet_gym.protocol import Clock, Frames, with_lead


class CityModel:
    """`protocol.NetworkModel`, which documents the methods. Traffic is the users of the M + K sources."""

    name = "city"
    episode_type: type[Any] = CityEpisode

    def __init__(self, city: City) -> None:
        self.city, self.params, self.n_cells = city, city.params, city.n_cells
        self.sleep_saving, self.best_is_proven = city.params.sleep_saving, city.n_cells <= EXACT_CELLS
        self.effort = 500 + city.received.size // 100
        self.n_sources = len(city.received)
        self.pricer_values = pricer_values(city)
        self.default_episodes = int(np.clip(20_000 // self.effort, 5, 30))
        self.map_digest = hashlib.sha256(city.received.tobytes() + city.source.tobytes()).hexdigest()[:12]

    def stepper(self, n_envs: int, clock: Clock, penalty_weight: float) -> CityStepper:
        return CityStepper(self.city, n_envs, clock, penalty_weight)

    def episode(self, frames: Frames, row: int, lead: int) -> CityEpisode:
        users = np.concatenate([frames.cells[:, row], frames.macro[:, row]], axis=1)
        return CityEpisode(users[lead:], self.city, start_hour=frames.start_hour[row], earlier_users=users[:lead])

    def frames(self, episode: CityEpisode, lead: int) -> Frames:
        users = with_lead(episode.earlier_users, episode.users, lead)
        return Frames(users[..., : self.n_cells], users[..., self.n_cells :], np.array([episode.start_hour]))

    def check_episode(self, episode: CityEpisode) -> None:
        ours, theirs = self.city, episode.city or self.city
        if episode.users.shape[1] != len(ours.received):
            raise ValueError(
                f"the episode has users for {episode.users.shape[1]} sources, and the city has {len(ours.received)} "
                f"({ours.n_cells} hotspots, then {ours.n_macro} sectors)"
            )
        if theirs is not ours and not np.array_equal(theirs.received, ours.received):
            raise ValueError("the episode is of another city; to play its users here, give CityEpisode(episode.users)")

    def observation_space(self) -> spaces.Box:
        return spaces.Box(*observation.bounds(self.n_cells, self.city.n_macro), dtype=np.float32)

    def decode(self, obs: Any) -> CityObservation:
        sizes = self.n_cells, self.city.n_macro
        return observation.split(checks.observation(obs, *observation.bounds(*sizes)), *sizes)

    def local(self, obs: Array) -> Array:
        seen = self.decode(obs)
        network = np.tile(seen.network_features, (self.n_cells, 1))
        return np.hstack([seen.cell_features, seen.macro_features[self.city.covering], network])

    def observed_traffic(self, seen: CityObservation, expected: Callable[[Any], Floats]) -> Floats:
        return estimate_users(self.city, seen, expected(seen))

    def demand(self, traffic: Floats, seen: Any) -> Demand:
        return Demand(self.city, traffic)

    def true_demand(self, frames: Frames, lead: int) -> Demand:
        return Demand(self.city, frames.traffic[lead:])

    def pricer(self, demand: Demand, on: Array, penalty_weight: float, width: Batch = 0.0) -> Pricer:
        return Pricer(demand, on, penalty_weight, width)

    def best(self, demand: Demand, penalty_weight: float) -> Array:
        return demand.exhausted(penalty_weight) if self.best_is_proven else demand.searched(penalty_weight)

    def best_is_cheapest(self, penalty_weight: float) -> bool:
        return True

    def painter(self, title: str) -> Any:
        from hetnet_gym.city.picture import CityPainter

        return CityPainter(title)

    def text(self, snapshot: Any) -> str:
        return text.draw(snapshot)

    def handovers(self, seen: CityObservation, weights: Floats) -> tuple[Array, Array]:
        """`kernel.handovers` for a batch of observations: a look at the radio map, which solves nothing."""
        from hetnet_gym.city import kernel

        on = np.ones(seen.load.shape, bool)
        on[:, : self.n_cells] = seen.theta
        loads = np.zeros((len(on), self.n_cells, on.shape[1]), np.float32)
        figures = np.zeros((*on.shape, 3))
        kernel.handovers(radio_in(self.city), weights, on, np.ascontiguousarray(seen.load * on), loads, figures)
        return loads, figures
