"""A snapshot in characters."""

import numpy as np

from hetnet_gym.rendering.snapshot import Snapshot

_ROWS, _COLUMNS, _BAR = 23, 47, 30
_LEVELS = "▁▂▃▄▅▆▇█"


def draw(now: Snapshot) -> str:
    """The map, the transmit power and the power so far."""
    params = now.episode.params
    north, east = np.meshgrid(np.linspace(1, -1, _ROWS), np.linspace(-1, 1, _COLUMNS), indexing="ij")
    grid = np.where(np.abs(np.hypot(east, north) - 1) < 0.03, "·", " ")
    unit = now.episode.positions / params.macro_radius
    columns = np.rint((unit[:, 0] + 1) / 2 * (_COLUMNS - 1)).astype(int)
    rows = np.rint((1 - unit[:, 1]) / 2 * (_ROWS - 1)).astype(int)
    marks = np.array(["z", "Z", "o", "O"])[2 * now.on + (now.users > np.median(now.users))]
    busiest_last = np.argsort(now.users, kind="stable")
    grid[rows[busiest_last], columns[busiest_last]] = marks[busiest_last]
    grid[_ROWS // 2, _COLUMNS // 2] = "▲"

    filled = round(_BAR * now.p_transmit / params.max_transmit_power)
    recent = now.p_het[-_COLUMNS:]
    level = ((recent - recent.min()) / (np.ptp(recent) or 1) * (len(_LEVELS) - 1)).astype(int)
    return "\n".join(
        [
            now.headline,
            *("".join(row).rstrip() for row in grid),
            "▲ macro station   o on   z asleep   capitals: the busier half",
            f"[{'#' * filled}{'-' * (_BAR - filled)}] {now.transmit_text}",
            f"{''.join(_LEVELS[k] for k in level)}  power, {recent.min():,.0f} to {recent.max():,.0f} W",
        ]
    )
