"""Solving a city's slots, and what a solved slot holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hetnet_gym import limits
from hetnet_gym.arrays import Array, Batch, Floats
from hetnet_gym.city import threads
from hetnet_gym.city.radio import Radio, Solution

_EDGE = 0.05  # the share of users that lie below the edge rate


@dataclass(frozen=True, eq=False)
class CityState:
    """A solved slot, or a batch of them, as `City.solve` gives it. Arrays over cells hold the small cells first.

    Attributes:
        load: (..., M + K) the share of its resources that each cell needs, which is above 1 in overload.
        carried: (..., M + K) the users that each cell carries.
        p_macro: (...) the watts that the macro cells draw.
        p_small: (...) the watts that the small cells draw.
        penalty: (...) the watts charged for overload, at a weight of 1.
        blocked_share: (...) the share of all users that are turned away.
        server: (..., P) the cell that serves each point.
    """

    load: Floats
    carried: Floats
    p_macro: Batch
    p_small: Batch
    penalty: Batch
    blocked_share: Batch
    server: Array = field(repr=False)
    _users: Floats = field(repr=False)  # (..., M + K) in each source
    _user_load: Floats = field(repr=False)  # (..., P) the share of its cell that one user takes
    _radio: Radio = field(repr=False)  # for its points and its constants

    @property
    def p_het(self) -> Batch:
        """(...) the watts that the network draws."""
        return self.p_macro + self.p_small

    @cached_property
    def below_min_sinr(self) -> Batch:
        """(...) the share of users whose SINR is below `min_sinr`. The model serves them as if it were not."""
        from hetnet_gym.city import kernel

        at_the_floor = self._user_load >= kernel.user_load(self._radio.link, 0.0) * (1 - 1e-12)
        users = self._users_by_point
        return (users * at_the_floor).sum(axis=-1) / np.maximum(users.sum(axis=-1), 1e-300)

    @cached_property
    def _users_by_point(self) -> Floats:
        return self._users[..., self._radio.source] * self._radio.share

    @cached_property
    def edge_rate(self) -> Batch:
        """(...) the 5th percentile over users of rate·(1 − load), in bit/s. It is 0 with no users."""
        radio = self._radio
        spare = np.maximum(1 - np.take_along_axis(self.load, self.server, -1), 0)
        rate = radio.rate / self._user_load * spare
        users = self._users_by_point
        slowest_first = np.argsort(rate, axis=-1)
        users_so_far = np.cumsum(np.take_along_axis(users, slowest_first, -1), axis=-1)
        all_users = users_so_far[..., -1:]
        place = np.argmax(users_so_far >= _EDGE * all_users, axis=-1, keepdims=True)
        point = np.take_along_axis(slowest_first, place, -1)
        edge = np.take_along_axis(rate, point, -1) * (all_users > 0)
        return edge[..., 0][()]


class FlatSlots(NamedTuple):
    """A batch of B slots along one axis, in arrays of their own."""

    shape: tuple[int, ...]  # the batch axes that they had
    users: Floats  # (B, M + K)
    on: Array  # (B, M + K), with the macro cells on


def flatten(users: Floats, on: Array) -> FlatSlots:
    """Broadcast (..., M + K) users against (..., M) states."""
    shape = np.broadcast_shapes(users.shape[:-1], on.shape[:-1])
    n_sources = users.shape[-1]
    limits.check_slots(math.prod(shape), 2 * n_sources, "pricing")
    all_users = np.empty((*shape, n_sources))
    all_users[:] = users
    all_on = np.ones((*shape, n_sources), bool)
    all_on[..., : on.shape[-1]] = on
    return FlatSlots(shape, all_users.reshape(-1, n_sources), all_on.reshape(-1, n_sources))


def solved_values(radio: Radio) -> int:
    """What solving one slot holds, as `limits.MAX_VALUES` counts."""
    n_sources, n_points = radio.gain.shape
    return n_points + 4 * n_sources


def solve(radio: Radio, users: Floats, on: Array, start: Batch = 0.0, tolerance: float | None = None) -> CityState:
    """`City.solve` for checked input, starting from any loads. A `tolerance` on the loads trades precision for time."""
    from hetnet_gym.city import kernel

    slots = flatten(users, on)
    solution = _blank(radio, slots, start)
    kernel.solve(radio, slots.users, slots.on, 0, len(slots.on), tolerance or kernel.TOLERANCE, *solution)
    return _state_of(radio, slots, solution)


def solve_each(radios: Sequence[Radio], users: Floats, on: Array, n_threads: int) -> CityState:
    """`solve` for slots that share one map, or each have their own with the same points and constants."""
    from hetnet_gym.city import kernel

    slots = flatten(users, on)
    solution = _blank(radios[0], slots, start=0.0)

    def solve_rows(rows: range) -> None:
        if len(radios) == 1:
            kernel.solve(radios[0], slots.users, slots.on, rows.start, rows.stop, kernel.TOLERANCE, *solution)
            return
        for row in rows:
            kernel.solve(radios[row], slots.users, slots.on, row, row + 1, kernel.TOLERANCE, *solution)

    threads.share_out(solve_rows, len(slots.on), n_threads)
    return _state_of(radios[0], slots, solution)


def _blank(radio: Radio, slots: FlatSlots, start: Batch) -> Solution:
    n_slots, n_sources = slots.on.shape
    limits.check_slots(n_slots, solved_values(radio), "solving")
    load = np.empty((*slots.shape, n_sources))
    load[:] = start
    return Solution(
        load=load.reshape(n_slots, n_sources),
        offered=np.zeros((n_slots, n_sources)),
        server=np.empty((n_slots, len(radio.source)), np.int32),
        user_load=np.empty((n_slots, len(radio.source))),
        bill=np.empty((n_slots, 3)),
    )


def _state_of(radio: Radio, slots: FlatSlots, solution: Solution) -> CityState:
    def batched(array: Array) -> Array:
        return array.reshape(*slots.shape, array.shape[1])

    load = batched(solution.load)
    offered = batched(solution.offered)
    bill = batched(solution.bill)
    carried = offered / np.maximum(load, 1)
    return CityState(
        load=load,
        carried=carried,
        p_macro=bill[..., 0][()],
        p_small=bill[..., 1][()],
        penalty=bill[..., 2][()],
        blocked_share=(offered - carried).sum(-1) / np.maximum(offered.sum(-1), 1e-300),
        server=batched(solution.server),
        _users=batched(slots.users),
        _user_load=batched(solution.user_load),
        _radio=radio,
    )
