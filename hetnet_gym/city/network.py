"""A city, and one slot of it."""

import io
import json
import math
import os
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hetnet_gym import checks, limits, storage
from hetnet_gym.arrays import Array, Batch, Floats
from hetnet_gym.city.params import CityParams, as_city_params, transmit_powers
from hetnet_gym.city.radio import Radio, partners, radio_of

_EDGE = 0.05  # the share of users that lie below the edge rate
_SAVED_CITY = storage.FileKind("city", format=1)
_ARRAYS = ("received", "source", "n_macro", "positions", "points", "azimuths", "cluster")


@dataclass(frozen=True, eq=False)
class CityState:
    """A solved slot, or a batch of them. Arrays over cells hold the small cells first."""

    load: Floats  # (..., M + K) ρ, above 1 in overload
    carried: Floats  # (..., M + K) users
    p_macro: Batch
    p_small: Batch
    penalty: Batch  # at a weight of 1
    blocked_share: Batch  # of all users
    server: Array = field(repr=False)  # (..., P) each point's cell
    _users: Floats = field(repr=False)
    _user_load: Floats = field(repr=False)  # (..., P) b / rate
    _city: "City" = field(repr=False)

    @property
    def p_het(self) -> Batch:
        """The watts that the network draws."""
        return self.p_macro + self.p_small

    @cached_property
    def edge_rate(self) -> Batch:
        """The 5th percentile over users of rate·(1 − ρ), in bit/s. It is 0 with no users."""
        radio = radio_in(self._city)
        spare = np.maximum(1 - np.take_along_axis(self.load, self.server, -1), 0)
        rate = self._city.params.rate / self._user_load * spare
        order = np.argsort(rate, axis=-1)
        below = np.cumsum(np.take_along_axis(self._users[..., radio.source] * radio.share, order, -1), axis=-1)
        at = np.take_along_axis(order, np.argmax(below >= _EDGE * below[..., -1:], axis=-1, keepdims=True), -1)
        return (np.take_along_axis(rate, at, -1)[..., 0] * (below[..., -1] > 0))[()]


@dataclass(frozen=True, eq=False, init=False)
class City:
    """M small cells, K macro cells, and P points at which users stand.

    - `received`: the (M + K, P) watts that each point gets from each cell at full load, small cells first.
    - `source`: each point's source. Source m is the hotspot of small cell m, and M + k the background of sector k.
    - `positions` (M + K, 2) and `points` (P, 2), in metres, and the sectors' `azimuths` are for pictures.
    - `cluster`: (M,) small cells with the same number share a time shift in generated traffic.
    """

    received: Floats = field(repr=False)
    source: Array = field(repr=False)
    n_macro: int
    params: CityParams = field(repr=False)
    positions: Floats | None = field(repr=False)
    points: Floats | None = field(repr=False)
    azimuths: Floats | None = field(repr=False)
    cluster: Array = field(repr=False)
    _radio: Radio = field(repr=False)

    def __init__(
        self,
        received: ArrayLike,
        source: ArrayLike,
        n_macro: int,
        params: Any = None,
        *,
        spectrum: str | None = None,
        positions: ArrayLike | None = None,
        points: ArrayLike | None = None,
        azimuths: ArrayLike | None = None,
        cluster: ArrayLike | None = None,
    ) -> None:
        params = as_city_params(params)
        params = params if spectrum is None else replace(params, spectrum=spectrum)
        received, source, n_macro = _checked_map(received, source, n_macro, params)
        (n, p), radio = received.shape, radio_of(received, source, n_macro, params)
        self.__dict__.update(received=received, source=source, n_macro=n_macro, params=params, _radio=radio)
        self.__dict__.update(
            positions=_optional("positions", positions, (n, 2)),
            points=_optional("points", points, (p, 2)),
            azimuths=_optional("azimuths", azimuths, (n_macro,)),
        )
        named = self.covering if cluster is None else _optional("cluster", cluster, (n - n_macro,))
        self.__dict__["cluster"] = np.unique(named, return_inverse=True)[1]

    def __deepcopy__(self, memo: Any) -> "City":
        return self

    @property
    def n_cells(self) -> int:
        """M, the small cells."""
        return len(self.received) - self.n_macro

    @cached_property
    def covering(self) -> Array:
        """(M,): the sector, from 0 to K - 1, that is strongest at most of each small cell's hotspot."""
        votes = np.zeros((len(self.received), self.n_macro))
        np.add.at(votes, (self.source, self.received[self.n_cells :].argmax(axis=0)), 1)
        return votes[: self.n_cells].argmax(axis=1)

    @cached_property
    def _partners(self) -> Array:
        return partners(self._radio)

    def solve(self, users: ArrayLike, theta: ArrayLike) -> CityState:
        """The slot with `users` (..., M + K) in the sources and the small cells in the state `theta` (..., M)."""
        users = checks.numeric("users", users)
        theta = checks.numeric("theta", theta)
        try:
            shape = np.broadcast_shapes(users.shape[:-1], theta.shape[:-1])
        except ValueError:
            raise ValueError(
                f"users has shape {users.shape} and theta {theta.shape}; give matching batch axes"
            ) from None
        limits.check_slots(math.prod(shape), solved_values(self), "solving")
        on = checks.state(theta, self.n_cells)
        users = checks.densities("users", users, (*users.shape[:-1], len(self.received)), "numbers of users")
        return solve(self, users, on)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an .npz file, which the keyword `city` takes."""
        path = storage.user_path(path)
        storage.claim([path], overwrite)
        buffer = io.BytesIO()
        np.savez(buffer, **arrays_of(self), params=json.dumps(asdict(self.params)))
        storage.write(path, buffer.getvalue())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "City":
        """Read an .npz file whose arrays are named as the arguments are. `params` is JSON text."""
        with storage.user_path(path).open("rb") as file:
            try:
                with np.load(file, allow_pickle=False) as arrays:
                    limits.check_file(sum(member.file_size for member in arrays.zip.infolist()))
                    stored = {key: array.item() if array.shape == () else array for key, array in arrays.items()}
                stored["params"] = json.loads(stored.get("params", "null"))
            except Exception as error:  # zipfile, zlib and NumPy each have their own
                raise ValueError(f"{path} is not a readable .npz of plain arrays ({error}); see City.save") from None
        _SAVED_CITY.check({"format": 1} | stored, Path(path))  # format 1 has no number in the file
        stored.pop("format", None)
        return city_of(stored, str(path))


def radio_in(city: City) -> Radio:
    """The city as the compiled code reads it."""
    return city._radio


def partners_in(city: City) -> Array:
    """`radio.partners`, worked out once."""
    return city._partners


def arrays_of(city: City) -> dict[str, Any]:
    """The arguments that make the city again, but for `params`."""
    return {name: getattr(city, name) for name in _ARRAYS if getattr(city, name) is not None}


def with_params(city: City, params: CityParams) -> City:
    """The same paths under other parameters: a cell that sends more is received more strongly."""
    if params == city.params:
        return city
    change = transmit_powers(params, city.n_cells, city.n_macro)
    change /= transmit_powers(city.params, city.n_cells, city.n_macro)
    return City(**arrays_of(city) | {"received": city.received * change[:, None]}, params=params)


def city_of(arguments: Any, origin: str) -> City:
    """A city from stored arguments."""
    if missing := [name for name in _ARRAYS[:3] if name not in arguments]:
        raise ValueError(f"{origin} has no {missing[0]!r}; a city needs {', '.join(_ARRAYS[:3])}")
    checks.known_keys(f"array in {origin}", arguments, (*_ARRAYS, "params", "spectrum"))
    return City(**arguments)


def solved_values(city: City) -> int:
    """What solving one slot holds, as `limits.MAX_VALUES` counts."""
    return len(city.source) + 4 * len(city.received)


def flatten(city: City, users: Floats, on: Array) -> tuple[tuple[int, ...], Floats, Array]:
    """The common batch axes, and new (B, M + K) arrays of users and of states with the macro cells on."""
    shape, n = np.broadcast_shapes(users.shape[:-1], on.shape[:-1]), len(city.received)
    limits.check_slots(math.prod(shape), 2 * n, "pricing")
    every, awake = np.empty((*shape, n)), np.ones((*shape, n), bool)
    every[:], awake[..., : city.n_cells] = users, on
    return shape, every.reshape(-1, n), awake.reshape(-1, n)


def solve(city: City, users: Floats, on: Array, start: Batch = 0.0) -> CityState:
    """`City.solve` for checked input, starting from any loads."""
    from hetnet_gym.city import kernel

    shape, users, on = flatten(city, users, on)
    limits.check_slots(len(on), solved_values(city), "solving")
    load = np.empty((*shape, on.shape[1]))
    load[:] = start
    by_point = len(on), len(city.source)
    solved = np.zeros(on.shape), np.empty(by_point, np.int32), np.empty(by_point), np.empty((len(on), 3))
    kernel.solve(city._radio, users, on, load.reshape(on.shape), *solved)
    users, offered, server, user_load, bill = (array.reshape(*shape, array.shape[1]) for array in (users, *solved))
    carried = offered / np.maximum(load, 1)
    blocked = (offered - carried).sum(-1) / np.maximum(offered.sum(-1), 1e-300)
    p_macro, p_small, penalty = (bill[..., k][()] for k in range(3))
    return CityState(load, carried, p_macro, p_small, penalty, blocked, server, users, user_load, city)


def _optional(name: str, value: Any, shape: tuple[int, ...]) -> Any:
    if value is None:
        return None
    array = checks.floats(name, value)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"{name} has shape {array.shape}; give finite numbers of shape {shape}")
    array.flags.writeable = False
    return array


def _checked_map(received: Any, source: Any, n_macro: Any, params: CityParams) -> tuple[Floats, Array, int]:
    received, source = checks.numeric("received", received), checks.numeric("source", source)
    if received.ndim != 2 or len(received) < 2 or source.shape != received.shape[1:]:
        turned = "; it looks transposed" if received.ndim == 2 and source.shape == received.shape[:1] else ""
        raise ValueError(
            f"received has shape {received.shape} and source {source.shape}; give a row per cell and a column "
            f"per point, (M + K, P), and a source per point, (P,){turned}"
        )
    limits.check_city(*received.shape)
    n, received = len(received), received.astype(np.float64)
    n_macro = checks.integer("n_macro", n_macro, 1, n - 1)
    most = max(params.macro_transmit_power, np.max(params.small_transmit_power))
    for wrong, mend in (
        (np.isnan(received) | (received == np.inf), "give finite watts, and 0 where a cell is not heard"),
        (received < 0, "that looks like dB or dBm, so give watts: 10 ** (dBm / 10 - 3)"),
        (received > most, f"that is more than any cell sends ({most:g} W); give watts, not dB or a path loss"),
    ):
        if wrong.any():
            cell, point = np.argwhere(wrong)[0]
            raise ValueError(f"received holds {checks.show(received[cell, point])} at [{cell}, {point}]; {mend}")
    if (lost := received[n - n_macro :].max(axis=0) < 1e-20 * params.noise).any():
        raise ValueError(
            f"no macro cell reaches point {lost.argmax()}, so nothing serves it when the small cells sleep; "
            f"leave the point out, and put the macro cells in the last {n_macro} rows of received"
        )
    if (wrong := ~np.isin(source, np.arange(n))).any():
        raise ValueError(f"source holds {checks.show(source[wrong][0])}; give whole numbers from 0 to {n - 1}")
    source = source.astype(np.int64)
    if (empty := np.bincount(source, minlength=n) == 0).any():
        raise ValueError(f"source {empty.argmax()} has no point; give each of the {n} cells' sources at least one")
    received.flags.writeable = source.flags.writeable = False
    return received, source, n_macro
