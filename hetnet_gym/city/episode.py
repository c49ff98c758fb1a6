"""One episode's traffic in a city."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hetnet_gym import checks
from hetnet_gym.arrays import Floats
from hetnet_gym.city.network import City


@dataclass(frozen=True, eq=False, init=False)
class CityEpisode:
    """Everything random about a city's episode. Replay it with `env.reset(options={"episode": episode})`.

    Each argument is an attribute too.

    Args:
        users: (T, M + K) the users in each slot and source.
        city: The episode's true city. Without one, it fits any with as many cells.
        start_hour: The time of day at which the first slot starts.
        earlier_users: (..., M + K) the slots just before the first, of which the first observation shows the last.
            Without them it shows the first slot.
    """

    users: Floats
    city: City | None = field(repr=False)
    start_hour: float
    earlier_users: Floats = field(repr=False)

    def __init__(
        self,
        users: ArrayLike,
        city: City | None = None,
        *,
        start_hour: float = 0.0,
        earlier_users: ArrayLike | None = None,
    ) -> None:
        array = checks.numeric("users", users)
        if not isinstance(city, City | None):
            raise ValueError(f"city is {checks.show(city)}; give a hetnet_gym.City")
        if array.ndim != 2 or not array.size:
            raise ValueError(f"users has shape {array.shape}; give a row per slot and a column per source, (T, M + K)")
        n = len(city.received) if city else array.shape[1]
        earlier = np.empty((0, n)) if earlier_users is None else checks.numeric("earlier_users", earlier_users)
        self.__dict__.update(
            users=checks.densities("users", array, (len(array), n), "numbers of users"),
            city=city,
            start_hour=checks.number("start_hour", start_hour, 0, 24),
            earlier_users=checks.densities("earlier_users", earlier, (earlier.size // n, n), "numbers of users"),
        )

    @property
    def n_slots(self) -> int:
        """The number of slots, T."""
        return len(self.users)
