"""The observation as a graph."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from hetnet_gym.arrays import Array
from hetnet_gym.envs.wrapper_stack import cores_of
from hetnet_gym.protocol import CellGraph


class GraphObservation(
    gymnasium.ObservationWrapper[spaces.GraphInstance, Any, Array], gymnasium.utils.RecordConstructorArgs
):
    """Observe a node for each cell, and edges between neighbours, from what an operator knows.

    The M small cells come first, in the order of the action, and then the macro cells. Every edge is there in both
    directions. The features have the same meaning at any size, and docs/methods.md lists them.

    Args:
        env: A `HetNetEnv`, with any wrappers that keep the shape of its observation.
    """

    def __init__(self, env: gymnasium.Env[Array, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        if not isinstance(env, gymnasium.Env):
            raise ValueError(
                f"GraphObservation wraps one Gymnasium env, and not a {type(env).__name__}; for many, pass "
                'wrappers=[GraphObservation] and vectorization_mode="sync" to gymnasium.make_vec'
            )
        super().__init__(env)
        (self._core,) = cores_of(env)
        scenario = self._core.scenario
        flat = scenario.model.observation_space()
        if env.observation_space.shape != flat.shape:
            raise ValueError(f"{type(env).__name__} has changed the observation; put GraphObservation inside it")
        sample = self._instance(scenario.model.graph(np.zeros((scenario.n_cells, 2))), flat.low)
        self.observation_space = spaces.Graph(_features(sample.nodes), _features(sample.edges))

    def observation(self, observation: Array) -> spaces.GraphInstance:
        """Turn the env's present observation into a graph.

        Args:
            observation: The flat one.

        Returns:
            Its (M + K, F) float32 `nodes`, (E, G) float32 `edges`, and (E, 2) `edge_links` from one node to another.
        """
        return self._instance(self._core.graph(0), observation)

    def _instance(self, graph: CellGraph, obs: Array) -> spaces.GraphInstance:
        model = self._core.scenario.model
        seen = model.decode(obs)
        is_macro = np.arange(model.n_sources) >= model.n_cells
        network = np.tile(seen.network_features, (model.n_sources, 1))
        nodes = np.hstack([is_macro[:, None], model.counters(seen), graph.nodes, network], dtype=np.float32)
        return spaces.GraphInstance(nodes, graph.edges.astype(np.float32), graph.links.copy())


def _features(rows: Any) -> spaces.Box:
    return spaces.Box(-np.inf, np.inf, np.shape(rows)[1:], np.float32)
