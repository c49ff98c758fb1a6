"""Names for the array types in signatures, and operations that are quick on one network and on many.

On a scalar, some NumPy calls take ten times as long as the arithmetic, and a single env makes
many of them per step. Each helper here gives the same bits by either branch.
"""

from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
# One number per network: an array with the batch axes, or a NumPy scalar where there are none.
Batch: TypeAlias = Any

# Whatever NumPy takes between square brackets.
Index: TypeAlias = int | slice | Array | tuple[int | slice | Array | None, ...]

_ZERO = np.float64(0)
_ONE = np.float64(1)


def at_least(values: Batch, low: float) -> Batch:
    """`np.maximum`."""
    if isinstance(values, np.ndarray):
        return np.maximum(values, low)
    return values if values > low else np.float64(low)


def indicator(flags: Batch) -> Batch:
    """1.0 where true and 0.0 elsewhere."""
    if isinstance(flags, np.ndarray):
        return flags.astype(np.float64)
    return _ONE if flags else _ZERO


def some(values: Batch) -> bool:
    """`np.any`."""
    return bool(values.any() if isinstance(values, np.ndarray) else values)


def count(flags: Array) -> Batch:
    """How many are true along the last axis, as float64."""
    if flags.ndim == 1:
        return np.float64(np.count_nonzero(flags))
    return np.einsum("...m->...", flags, dtype=np.int32).astype(np.float64)


def total(values: Floats) -> Batch:
    """The sum along the last axis."""
    return np.vecdot(values, _ones(values.shape[-1]))


@lru_cache(maxsize=8)
def _ones(size: int) -> Floats:
    return np.ones(size)
