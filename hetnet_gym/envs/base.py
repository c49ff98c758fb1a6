"""What every environment class has in common."""

from dataclasses import fields
from typing import Any

from hetnet_gym import checks
from hetnet_gym.envs import actions
from hetnet_gym.envs.core import Core
from hetnet_gym.envs.spec import storable
from hetnet_gym.envs.viewer import Viewer
from hetnet_gym.scenarios.build import make_scenario
from hetnet_gym.scenarios.scenario import Scenario

RENDER_MODES = ["human", "rgb_array", "ansi"]
RENDER_FPS = 8


class BaseEnv:
    """Builds the core from an id and its keywords, and describes the scenario."""

    render_mode: str | None
    _viewer: Viewer | None = None

    def _build(self, env_id: Any, n_envs: int, render_mode: str | None, keywords: dict[str, Any]) -> tuple[Any, Any]:
        """Gives the observation space and the action space of one network."""
        self.render_mode = render_mode
        scenario = env_id if isinstance(env_id, Scenario) else make_scenario(env_id, keywords)
        self._core = Core(scenario, n_envs)
        return scenario.model.observation_space(), actions.action_space(scenario.action_mode, scenario.n_cells)

    @property
    def params(self) -> Any:
        """The physical parameters: a `Params`, or a city's `CityParams`."""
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

    @property
    def city(self) -> Any:
        """The `City` of a city's id. The paper's ids have none."""
        return self._core.scenario.model.city  # type: ignore[attr-defined]

    def decode(self, obs: Any) -> Any:
        """One observation or a batch in physical units. Values outside the observation space are clipped to it."""
        return self._core.scenario.model.decode(obs)

    def _episode(self, row: int) -> Any:
        self._core.looks += 1
        return self._core.episode(row)

    def _refuse_setting(self, name: str) -> None:
        """The core would never read it, so it must not seem to be set."""
        scenario = self._core.scenario
        if name in scenario.keyword_names or name in (field.name for field in fields(scenario.params)):
            raise AttributeError(f"{name} is fixed once the env is made; pass it when you make the env")

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "render_mode":
            value = value and checks.choice("render_mode", value, RENDER_MODES)
        elif name == "spec" and value is not None and hasattr(self, "_core"):
            value = storable(value, self._core.scenario)
        elif name[0] != "_" and hasattr(self, "_core") and type(self).__module__.startswith("hetnet_"):
            self._refuse_setting(name)  # a user's subclass may have attributes of any name
        super().__setattr__(name, value)

    def _render(self, row: int) -> Any:
        if self.render_mode is None:
            return None
        self._viewer = self._viewer or Viewer(RENDER_FPS)
        return self._viewer.show(self.render_mode, self._core, row)

    def _close_viewer(self) -> None:
        if self._viewer:
            self._viewer.close()
        self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_viewer": None}
