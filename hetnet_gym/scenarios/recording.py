"""Keywords as stored files record them, and the way back. Bulk data is recorded by its shape and digest."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass
from typing import Any

import numpy as np

from hetnet_gym import user_code
from hetnet_gym.city.network import City, arrays_of
from hetnet_gym.city.params import CityParams
from hetnet_gym.readers.records import Sites, Traffic

_MOST_VALUES = 4000
_UNRECORDED = ("origin", "antennas", "unused")


def as_json(value: Any) -> Any:
    """A keyword's value. An absent number is null."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, City):
        small = all(np.size(array) <= _MOST_VALUES for array in arrays_of(value).values())
        return as_json(arrays_of(value) | {"params": value.params} if small else value.received)
    if isinstance(value, Sites | Traffic):
        return as_json(value.positions if isinstance(value, Sites) else value.load)
    if is_dataclass(value) and not callable(value):
        return as_json(asdict(value))  # type: ignore[arg-type]
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if callable(value):
        return user_code.name_of(value) or {"function": getattr(value, "__qualname__", type(value).__name__)}
    if isinstance(value, list | tuple) and all(isinstance(item, str | int | os.PathLike) for item in value):
        return [as_json(item) for item in value]
    array = np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
    if array.dtype == object and all(isinstance(item, int | float | None) for item in array.flat):
        array = array.astype(float)
    if array.dtype.kind in "biufU" and array.size <= _MOST_VALUES:
        return (np.where(np.isnan(array), None, array) if array.dtype.kind == "f" else array).tolist()  # type: ignore[call-overload]
    content = array.astype(str) if array.dtype == object else array
    return {"shape": list(array.shape), "sha256": hashlib.sha256(content.tobytes()).hexdigest()}


def same_keywords(first: object, second: object) -> bool:
    """Whether two records of keywords agree. A city's `params` may lack the fields that a later release added."""
    return _completed(first) == _completed(second)


def _completed(value: object) -> object:
    if not isinstance(value, dict):
        return value
    if "spectrum" in value and "burst_chance" in value:  # a whole CityParams
        return as_json(CityParams()) | value
    return {key: _completed(item) for key, item in value.items()}


def is_frame(value: Any) -> bool:
    """Whether it is a DataFrame, whose names and times an array would lose."""
    return hasattr(value, "columns") and hasattr(value, "iloc")


def record(read: Sites | Traffic, with_antennas: bool = False) -> Any:
    """What a reader gave, whole if it is small."""
    bulk = as_json(read)
    if isinstance(bulk, dict):
        return bulk
    values = {item.name: getattr(read, item.name) for item in fields(read) if item.name not in _UNRECORDED}
    if isinstance(read, Sites) and with_antennas and read.antennas:
        values["antennas"] = {role: as_json(np.array(one, float)) for role, one in read.antennas.items()}
    lists = {key: list(value) for key, value in values.items() if isinstance(value, tuple)}
    lists |= {key: value.tolist() for key, value in values.items() if isinstance(value, np.ndarray)}
    return values | lists


def traffic_keywords(traffic: Traffic) -> dict[str, Any]:
    """The keywords that give this traffic again: its content, or else the file that it was read from."""
    stored = record(traffic)
    if "sha256" not in stored:
        return {"traffic": stored}
    if traffic.origin and traffic.origin[0] == traffic.digest():
        return as_json(traffic.origin[1])
    return {"traffic": stored, "slot_minutes": traffic.slot_minutes}


def is_whole(value: Any) -> bool:
    """False for what was recorded only by its digest or its name."""
    return not (isinstance(value, Mapping) and value.keys() & {"sha256", "function"})


def require_whole(key: str, value: Any) -> None:
    """Refuse what was recorded only by its digest or its name."""
    if not is_whole(value):
        raise ValueError(f"{key} was given as an object that no stored file holds; pass the same {key} again")


def restore(key: str, value: Any, kind: Any) -> Any:
    """A `record` as the reader's result again. Any other value is left as it is."""
    if not isinstance(value, Mapping):
        return value
    try:
        lists = {name: item for name, item in value.items() if isinstance(item, list)}
        texts = {
            name: tuple(lists.pop(name)) for name in ("cells", "ids", "all_ids", "centre", "warnings") & lists.keys()
        }
        return kind(**{**value, **texts, **{name: np.array(item) for name, item in lists.items()}})
    except TypeError:
        raise ValueError(f"{key} is a dict; give a path, an array or a DataFrame") from None
