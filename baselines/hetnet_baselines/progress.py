"""How long work reports to whoever shows it. Only the command line prints."""

from collections.abc import Callable
from typing import TypeAlias

#: Called as `progress(label, done, total)`: what is being done, the units done, and the units in all.
Progress: TypeAlias = Callable[[str, int, int], None]


def silent(label: str, done: int, total: int) -> None:
    """Report to no one."""
