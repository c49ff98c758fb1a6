"""What users are handed on either network model. `isinstance` tells a type checker which one it is."""

from typing import TypeAlias

from hetnet_gym.city.episode import CityEpisode
from hetnet_gym.city.model import CityModel
from hetnet_gym.city.network import City
from hetnet_gym.city.observation import CityObservation
from hetnet_gym.city.params import CityParams
from hetnet_gym.paper.episode import Episode
from hetnet_gym.paper.observation import Observation
from hetnet_gym.paper.params import Params
from hetnet_gym.protocol import NetworkModel

AnyEpisode: TypeAlias = Episode | CityEpisode
AnyObservation: TypeAlias = Observation | CityObservation
AnyParams: TypeAlias = Params | CityParams

__all__ = ["AnyEpisode", "AnyObservation", "AnyParams", "City", "city_in"]


def city_in(model: NetworkModel) -> City:
    """The model's city. The error for the paper's model is one that `hasattr` understands."""
    if not isinstance(model, CityModel):
        raise AttributeError("the paper's ids have no city")
    return model.city
