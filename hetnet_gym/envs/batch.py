"""What the two vector environments, Gymnasium's and SB3's, have in common."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.utils import seeding

from hetnet_gym.arrays import Floats
from hetnet_gym.envs.base import RENDER_FPS, RENDER_MODES, BaseEnv
from hetnet_gym.envs.spec import storable


class BatchEnv(BaseEnv):
    """Gives each row the generator and the attributes that a single env with its seed would have."""

    def _build(self, env_id: Any, n_envs: int, render_mode: str | None, keywords: dict[str, Any]) -> tuple[Any, Any]:
        self._rngs: dict[int, tuple[np.random.Generator, int]] = {}
        self._assigned: dict[tuple[str, int], Any] = {}
        self._spaces = super()._build(env_id, n_envs, render_mode, keywords)
        return self._spaces

    def _generator(self, row: int) -> tuple[np.random.Generator, int]:
        if row not in self._rngs:
            self._rngs[row] = seeding.np_random()
        return self._rngs[row]

    def _start(self, requests: Mapping[int, tuple[int | None, Mapping[str, Any] | None]]) -> None:
        """Reset rows, each with its seed and options. A refused request changes nothing."""
        episodes = {row: self._core.replay_option(options) for row, (_, options) in requests.items()}
        self._rngs |= {row: seeding.np_random(seed) for row, (seed, _) in requests.items() if seed is not None}
        self._core.reset({row: episode or self._generator(row)[0] for row, episode in episodes.items()})
        self._core.last = None

    def _restart(self, rows: Iterable[int]) -> None:
        """Draw the next episode of rows that have ended."""
        self._core.reset({row: self._generator(row)[0] for row in rows})

    @property
    def episodes(self) -> tuple[Any, ...]:
        """The present episode of each network."""
        return tuple(self._episode(row) for row in range(self._core.n_envs))

    def cell_rewards(self) -> Floats:
        """(N, M) watts: what each cell's choice saved in the last step, the others held fixed."""
        return self._core.cell_rewards().copy()

    def _attribute(self, name: str, row: int) -> Any:
        """An attribute as the single env in this row would give it."""
        if (name, row) in self._assigned:
            return self._assigned[name, row]
        if name not in self._ATTRIBUTES:
            raise AttributeError(f"a HetNet env has no attribute {name!r}")
        return self._ATTRIBUTES[name](self, row)

    def _assign(self, name: str, row: int, value: Any) -> None:
        """Set an attribute of a row's single env, so that it takes effect or is refused."""
        self._refuse_setting(name)
        if name == "np_random":
            self._rngs[row] = value, -1
        elif name in self._ATTRIBUTES:
            raise AttributeError(f"{name} is fixed once the env is made")
        else:
            self._assigned[name, row] = value

    def _single_spec(self, row: int) -> Any:
        scenario = self._core.scenario
        spec = replace(gymnasium.spec(scenario.env_id), kwargs={"env_id": scenario.env_id} | scenario.given)
        return storable(spec, scenario)

    _ATTRIBUTES: ClassVar[dict[str, Callable[[Any, int], Any]]] = {
        "episode": lambda self, row: self._episode(row),
        "spec": _single_spec,
        "metadata": lambda self, row: {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS},
        "city": lambda self, row: self.city,
        "decode": lambda self, row: self.decode,
        "np_random": lambda self, row: self._generator(row)[0],
        "np_random_seed": lambda self, row: self._generator(row)[1],
        "observation_space": lambda self, row: self._spaces[0],
        "action_space": lambda self, row: self._spaces[1],
        "action_masks": lambda self, row: partial(self._core.action_masks, row),
        "cell_rewards": lambda self, row: lambda: self._core.cell_rewards()[row].copy(),
        "render": lambda self, row: partial(self._render, row),
        "params": lambda self, row: self.params,
        "n_cells": lambda self, row: self.n_cells,
        "n_slots": lambda self, row: self.n_slots,
        "cell_ids": lambda self, row: self.cell_ids,
        "render_mode": lambda self, row: self.render_mode,
    }

    def _show(self) -> None:
        """A window shows the first network alone."""
        if self.render_mode == "human":
            self._render(0)
