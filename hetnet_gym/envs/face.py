"""What every environment class has in common."""

from typing import TYPE_CHECKING, Any

from hetnet_gym import checks
from hetnet_gym.envs import actions, observation
from hetnet_gym.envs.core import Core
from hetnet_gym.model.params import Params
from hetnet_gym.scenarios.scenario import Scenario, make_scenario

if TYPE_CHECKING:
    from hetnet_gym.rendering.viewer import Viewer

RENDER_MODES = ["human", "rgb_array", "ansi"]
RENDER_FPS = 8


class Face:
    """Builds the core from an id and its keywords, and describes the scenario."""

    render_mode: str | None
    _viewer: "Viewer | None" = None

    def _build(self, env_id: Any, n_envs: int, render_mode: str | None, keywords: dict[str, Any]) -> tuple[Any, Any]:
        """Gives the observation space and the action space of one network."""
        self.render_mode = render_mode and checks.choice("render_mode", render_mode, RENDER_MODES)
        scenario = scenario_of(env_id, keywords)
        self._core = Core(scenario, n_envs)
        m = scenario.n_cells
        return observation.observation_space(m), actions.action_space(scenario.action_mode, m)

    @property
    def params(self) -> Params:
        """The physical parameters."""
        return self._core.scenario.params

    @property
    def n_cells(self) -> int:
        """M."""
        return self._core.scenario.n_cells

    @property
    def n_slots(self) -> int:
        """The slots in an episode."""
        return self._core.scenario.n_slots

    @property
    def cell_ids(self) -> tuple[str, ...]:
        """The name of each cell, from the user's files where there are any."""
        return self._core.scenario.cell_ids

    def _render(self, row: int) -> Any:
        if self.render_mode is None:
            return None
        if self._viewer is None:
            from hetnet_gym.rendering.viewer import Viewer

            self._viewer = Viewer(self.render_mode, RENDER_FPS)
        return self._viewer.show(self._core, row)

    def _close_viewer(self) -> None:
        if self._viewer:
            self._viewer.close()
        self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_viewer": None}


def cores_of(env: Any) -> list[Core]:
    """The cores behind any of our environments, however it is wrapped or vectorised, in row order."""
    inner = getattr(env, "unwrapped", env)
    if isinstance(inner, Core):
        return [inner]
    if isinstance(inner, Face):
        return [inner._core]
    try:
        return list(inner.get_attr("_core"))
    except AttributeError:
        raise ValueError(
            f"env is {checks.show(env)}; give a HetNet environment, such as gymnasium.make('HetNet/Daily20-v0')"
        ) from None


def scenario_of(env: Any, keywords: dict[str, Any] | None = None) -> Scenario:
    """The scenario of an id with its keywords, or of an environment that exists."""
    if isinstance(env, str):
        return make_scenario(env, keywords or {})
    if keywords:
        raise ValueError(f"{', '.join(keywords)} cannot change an env that exists; give an id with the keywords")
    return env if isinstance(env, Scenario) else cores_of(env)[0].scenario
