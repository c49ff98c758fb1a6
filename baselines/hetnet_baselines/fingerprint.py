"""A digest of what an object holds, the same in every process. A sweep knows its policies by it.

A pickle would not do: its bytes change with the order of a set, and it holds a function by its name alone.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import singledispatch
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from hetnet_gym.internal import BaseEnv, scenario_of, user_code

_PLAIN = (str, bytes, int, float, complex, type(None), type(...), np.generic)


def fingerprint(value: object) -> str:
    """The digest. Where in doubt it differs, which only costs the time to play again."""
    digest = hashlib.sha256()
    met: dict[int, tuple[int, object]] = {}  # each is held, so that its id is not given to another
    pending = [value]
    while pending:
        item = pending.pop()
        if isinstance(item, _PLAIN):
            digest.update(repr(item).encode() + b";")
        elif id(item) in met:
            digest.update(f"again {met[id(item)][0]};".encode())
        else:
            if not isinstance(item, tuple | frozenset):  # whether equal ones are one object is an accident
                met[id(item)] = len(met), item
            parts = list(content_of(item))
            digest.update(f"{type(item).__name__} of {len(parts)};".encode())
            pending += parts
    return digest.hexdigest()


@singledispatch
def content_of(item: Any) -> Iterator[object]:
    """The parts that settle what an object does. A class may register fewer than it holds."""
    if hasattr(item, "detach") and hasattr(item, "numpy"):  # a tensor
        yield item.detach().cpu().double().numpy()
    elif hasattr(item, "get_parameters") and hasattr(item, "policy"):  # SB3's model, less its buffers and its env
        yield from (type(item), item.policy)
    else:
        yield type(item)
        try:
            recipe = item.__reduce_ex__(4)
        except Exception:  # a lock or an open file
            return
        for part in [recipe] if isinstance(recipe, str) else recipe:
            yield list(part) if isinstance(part, Iterator) else part


@content_of.register(list)
@content_of.register(tuple)
def _(item: list[object] | tuple[object, ...]) -> Iterator[object]:
    yield type(item)
    yield from item


@content_of.register(set)
@content_of.register(frozenset)
def _(item: set[object] | frozenset[object]) -> Iterator[object]:
    yield from sorted(item, key=repr)


@content_of.register(dict)
def _(item: dict[object, object]) -> Iterator[object]:
    yield from item.items()


@content_of.register(np.ndarray)
def _(item: np.ndarray) -> Iterator[object]:
    yield from (str(item.dtype), item.shape)
    yield item.tolist() if item.dtype == object else hashlib.sha256(item.tobytes()).digest()


@content_of.register
def _(item: BaseEnv) -> Iterator[object]:
    yield from (type(item), scenario_of(item).digest)


@content_of.register
def _(item: ModuleType) -> Iterator[object]:
    yield item.__name__
    if user_code.is_own(item) and item.__file__:
        yield Path(item.__file__).read_bytes()


@content_of.register
def _(item: type) -> Iterator[object]:
    yield item.__qualname__
    if user_code.is_own(item):
        yield item.__bases__
        yield {name: value for name, value in vars(item).items() if name not in _BOOKKEEPING}


# What Python, and pickle after its first use, keep in a class.
_BOOKKEEPING = ("__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl", "__doc__")


@content_of.register(staticmethod)
@content_of.register(classmethod)
def _(item: Any) -> Iterator[object]:
    yield item.__func__


@content_of.register
def _(item: property) -> Iterator[object]:
    yield item.fget


@content_of.register
def _(item: FunctionType) -> Iterator[object]:
    yield item.__qualname__
    yield item.__closure__  # a library's function may hold the user's values too
    if user_code.is_own(item):
        yield from (item.__code__, item.__defaults__, item.__kwdefaults__)
        yield {name: item.__globals__[name] for name in _names_in(item.__code__) if name in item.__globals__}


@content_of.register
def _(item: CellType) -> Iterator[object]:
    with suppress(ValueError):  # the variable has no value yet
        yield item.cell_contents


@content_of.register
def _(item: CodeType) -> Iterator[object]:
    yield from (item.co_code, item.co_consts, item.co_names)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
