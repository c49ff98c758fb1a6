"""A city in characters."""

import numpy as np

from hetnet_gym.city.state import CityState
from hetnet_gym.rendering.snapshot import Snapshot

_BAR = 20


def state_of(now: Snapshot) -> CityState:
    """The slot that the snapshot shows."""
    return now.episode.city.solve(now.episode.users[now.slot], now.on)


def overload(state: CityState) -> str:
    """The cells beyond their limit, in words."""
    n = int(np.count_nonzero(state.load > 1))
    if not n:
        return f"no overload; the fullest cell is at {state.load.max():.0%}"
    cells = "1 cell" if n == 1 else f"{n} cells"
    return f"OVER: {cells}, {state.blocked_share:.1%} of users blocked"


def draw(now: Snapshot) -> str:
    """A line per sector, with its load and the small cells that it covers."""
    city = now.episode.city
    state = state_of(now)
    m = city.n_cells
    marks = np.where(state.load[:m] > 1, "!", np.where(now.on, "o", "z"))
    lines = [now.headline]
    for sector, load in enumerate(state.load[m:]):
        filled = round(_BAR * min(load, 1))
        cells = "".join(marks[city.covering == sector])
        lines.append(f"sector {sector:3} [{'#' * filled}{'-' * (_BAR - filled)}] {load:4.0%} {cells}".rstrip())
    return "\n".join([*lines, "o on   z asleep   ! overloaded", overload(state), now.sparkline(47)])
