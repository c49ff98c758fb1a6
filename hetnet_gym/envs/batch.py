"""What the two vector environments, Gymnasium's and SB3's, have in common."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
from gymnasium.utils import seeding

from hetnet_gym.arrays import Floats
from hetnet_gym.envs.face import Face
from hetnet_gym.scenarios.episode import Episode


class BatchFace(Face):
    """Gives each row the generator that a single env with its seed would have."""

    def _build(self, env_id: Any, n_envs: int, render_mode: str | None, keywords: dict[str, Any]) -> tuple[Any, Any]:
        self._rngs: dict[int, tuple[np.random.Generator, int]] = {}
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
    def episodes(self) -> tuple[Episode, ...]:
        """The present episode of each network."""
        return tuple(self._core.episode(row) for row in range(self._core.n_envs))

    def cell_rewards(self) -> Floats:
        """(N, M) watts: what each cell's choice saved in the last step, the others held fixed."""
        return self._core.cell_rewards()

    def _attribute(self, name: str, row: int) -> Any:
        """An attribute as the single env in this row would give it."""
        if name not in self._ATTRIBUTES:
            raise AttributeError(f"a HetNet env has no attribute {name!r}")
        return self._ATTRIBUTES[name](self, row)

    _ATTRIBUTES: ClassVar[dict[str, Callable[[Any, int], Any]]] = {
        "episode": lambda self, row: self._core.episode(row),
        "np_random": lambda self, row: self._generator(row)[0],
        "np_random_seed": lambda self, row: self._generator(row)[1],
        "observation_space": lambda self, row: self._spaces[0],
        "action_space": lambda self, row: self._spaces[1],
        "action_masks": lambda self, row: partial(self._core.action_masks, row),
        "cell_rewards": lambda self, row: lambda: self.cell_rewards()[row],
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
