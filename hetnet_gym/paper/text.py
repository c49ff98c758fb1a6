"""The paper's network in characters."""

import numpy as np

from hetnet_gym.rendering.snapshot import Snapshot

_ROWS = 23
_COLUMNS = 47
_BAR = 30


def transmit(now: Snapshot) -> tuple[float, float, str]:
    """The transmit power, the share of users blocked, and both in words."""
    network = now.episode.network(now.slot)
    limit = now.episode.params.max_transmit_power
    watts = min(float(network.transmit_power(now.on)), limit)
    blocked = float(network.blocked_share(now.on))
    over = f": OVER, {blocked:.0%} blocked" if blocked else ""
    return watts, blocked, f"transmit power {watts:.3g} W of {limit:g} W{over}"


def draw(now: Snapshot) -> str:
    """The map, the transmit power and the power so far."""
    params = now.episode.params
    density = now.episode.density[now.slot]
    north, east = np.meshgrid(np.linspace(1, -1, _ROWS), np.linspace(-1, 1, _COLUMNS), indexing="ij")
    grid = np.where(np.abs(np.hypot(east, north) - 1) < 0.03, "·", " ")
    unit = now.episode.positions / params.macro_radius
    columns = np.rint((unit[:, 0] + 1) / 2 * (_COLUMNS - 1)).astype(int)
    rows = np.rint((1 - unit[:, 1]) / 2 * (_ROWS - 1)).astype(int)
    marks = np.array(["z", "Z", "o", "O"])[2 * now.on + (density > np.median(density))]
    busiest_last = np.argsort(density, kind="stable")
    grid[rows[busiest_last], columns[busiest_last]] = marks[busiest_last]
    grid[_ROWS // 2, _COLUMNS // 2] = "▲"

    watts, _, words = transmit(now)
    filled = round(_BAR * watts / params.max_transmit_power)
    return "\n".join(
        [
            now.headline,
            *("".join(row).rstrip() for row in grid),
            "▲ macro station   o on   z asleep   capitals: the busier half",
            f"[{'#' * filled}{'-' * (_BAR - filled)}] {words}",
            now.sparkline(_COLUMNS),
        ]
    )
