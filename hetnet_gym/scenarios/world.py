"""A network with its traffic: what a model's builder makes of the keywords."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hetnet_gym.arrays import Floats
from hetnet_gym.protocol import Frames, NetworkModel, Own


class TrafficSource(Protocol):
    """Generated traffic, a trace, or a user's generator."""

    @property
    def n_slots(self) -> int:
        """The slots in an episode."""

    def draw(self, rngs: Sequence[np.random.Generator]) -> Frames:
        """One episode per generator, which depends on that generator alone."""


class LayoutSource(Protocol):
    """Where the cells stand, in a model whose episodes hold that."""

    def draw(self, rngs: Sequence[np.random.Generator]) -> Floats:
        """(n, M, 2) metres."""


class Truth(Protocol):
    """Each episode's true network, where that is not the planned one."""

    links_per_episode: int  # of the map that an episode holds for itself

    def draw(self, rng: np.random.Generator) -> NetworkModel:
        """A new episode's."""

    def of(self, episode: Own) -> NetworkModel:
        """That of a user's episode, if it fits."""


@dataclass(frozen=True, eq=False, kw_only=True)
class World:
    """`model` is the network as it is planned. Without a `truth`, that is each episode's truth too."""

    model: NetworkModel
    cell_ids: tuple[str, ...]
    slot_minutes: float
    traffic: TrafficSource
    layout: LayoutSource | None = None
    truth: Truth | None = None
    fixed_layout: bool = True
    seeded_layout: bool = False  # `layout_seed` gives another network of the same kind


def draw_traffic(traffic: TrafficSource, layout: LayoutSource | None, rngs: Sequence[np.random.Generator]) -> Frames:
    """One episode per generator, without its true network."""
    if layout is None:
        return traffic.draw(rngs)
    positions = layout.draw(rngs)  # first, as the order of the draws is part of what a seed gives
    return traffic.draw(rngs)._replace(positions=positions)


def numbered_ids(n_cells: int) -> tuple[str, ...]:
    """The names of cells that no file names."""
    return tuple(str(cell) for cell in range(n_cells))
