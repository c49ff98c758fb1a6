"""The paper's network as a graph, from where its cells stand and what is observed of them."""

import numpy as np

from hetnet_gym.arrays import Array, Floats
from hetnet_gym.paper.observation import MACRO, Observation
from hetnet_gym.protocol import CellGraph

_NEIGHBOURS = 4  # a link that either end wants is kept


def graph(positions: Floats, macro_radius: float) -> CellGraph:
    """Each small cell has its nearest few, and the macro cell. An edge has its nearness, and the way along it."""
    from scipy.spatial import KDTree

    m = len(positions)
    places = np.vstack([positions, [0, 0]]) / macro_radius
    _, nearest = KDTree(positions).query(positions, k=range(1, min(_NEIGHBOURS + 1, m) + 1))
    wanted = np.column_stack([nearest, np.full(m, m)])
    links = np.column_stack([np.repeat(np.arange(m), wanted.shape[1]), wanted.ravel()])
    links = links[links[:, 0] != links[:, 1]]
    links = np.unique(np.vstack([links, links[:, ::-1]]), axis=0)
    way = places[links[:, 1]] - places[links[:, 0]]
    nearness = 1 - np.hypot(*way.T) / 2
    return CellGraph(links, np.column_stack([nearness, way]), places)


def counters(seen: Observation) -> Array:
    """(M + 1, 3): the macro cell has its own density, a distance of 0, and is on."""
    return np.vstack([seen.cell_features, [seen.network_features[MACRO], 0, 1]])
