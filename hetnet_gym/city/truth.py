"""The true radio maps behind a planning map. Only a scenario holds one of these, and no policy does."""

import hashlib
from abc import ABC, abstractmethod

import numpy as np

from hetnet_gym import seeds
from hetnet_gym.arrays import Array, Floats
from hetnet_gym.city.episode import CityEpisode
from hetnet_gym.city.model import CityModel
from hetnet_gym.city.network import City, with_params, with_received
from hetnet_gym.city.params import transmit_powers
from hetnet_gym.city.shadowing import Shadowing

_NEPERS_PER_DB = np.log(10) / 10


class HiddenMap(ABC):
    """`world.Truth` for a city."""

    links_per_episode = 0

    def __init__(self, plan: City) -> None:
        self.plan = plan

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> CityModel:
        """A new episode's."""

    def of(self, episode: CityEpisode) -> CityModel:
        """Its own map. One that has none gets the map that its users seed, so that all policies meet the same."""
        if episode.city is None:
            digest = hashlib.sha256(episode.users.tobytes()).digest()
            return self.draw(seeds.generator(int.from_bytes(digest[:8])))
        misfit = other_layout(episode.city, self.plan)
        if misfit:
            raise ValueError(
                f"the episode is of another city, with {misfit}; "
                "to play its users here, give CityEpisode(episode.users)"
            )
        return CityModel(with_params(episode.city, self.plan.params))


class FixedMap(HiddenMap):
    """The same truth in every episode."""

    def __init__(self, plan: City, truth: City) -> None:
        super().__init__(plan)
        self._truth = CityModel(truth)

    def draw(self, rng: np.random.Generator) -> CityModel:
        return self._truth


class FreshShadowing(HiddenMap):
    """The plan, under `share` times a shadowing that is new in each episode."""

    def __init__(self, plan: City, share: float) -> None:
        super().__init__(plan)
        self.links_per_episode = plan.received.size
        self._share = share
        points = len(plan.source) if plan.points is None else plan.points
        self._shadowing = Shadowing(plan.params, plan.n_cells, _site_of_sector(plan), points)
        self._sent = transmit_powers(plan.params, plan.n_cells, plan.n_macro)[:, None]

    def draw(self, rng: np.random.Generator) -> CityModel:
        factor = np.exp(_NEPERS_PER_DB * self.error_db(rng))
        return CityModel(with_received(self.plan, np.minimum(self.plan.received * factor, self._sent)))

    def error_db(self, rng: np.random.Generator) -> Floats:
        """(M + K, P): how much stronger than planned each link is."""
        return self._share * self._shadowing.draw(rng)


def other_layout(city: City, plan: City) -> str:
    """How its cells and points differ from the plan's, or "" if they do not."""
    if (city.n_cells, city.n_macro) != (plan.n_cells, plan.n_macro):
        return f"{city.n_cells} small and {city.n_macro} macro cells, not {plan.n_cells} and {plan.n_macro}"
    if len(city.source) != len(plan.source):
        return f"{len(city.source)} points, not {len(plan.source)}"
    if not np.array_equal(city.source, plan.source):
        return "its points in other sources"
    for name in ("positions", "points"):
        theirs = getattr(city, name)
        ours = getattr(plan, name)
        if theirs is not None and ours is not None and not np.allclose(theirs, ours, rtol=0, atol=0.01):
            return f"other {name}"
    return ""


def _site_of_sector(city: City) -> Array:
    """(K,): sectors that stand in one place are one site. Without positions, each is a site of its own."""
    if city.positions is None:
        return np.arange(city.n_macro)
    _, first, site = np.unique(city.positions[city.n_cells :], axis=0, return_index=True, return_inverse=True)
    # Numbered as they are listed, since the order by place could turn on the last bit.
    return np.argsort(np.argsort(first))[site.ravel()]
