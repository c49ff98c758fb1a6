"""The paper's network as pixels. On and asleep differ in fill as well as in colour."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from hetnet_gym.paper import power
from hetnet_gym.paper.text import transmit
from hetnet_gym.rendering.painter import FONT, KEY_STYLE, Painter
from hetnet_gym.rendering.palette import BLACK, BLUE, GREY, RED
from hetnet_gym.rendering.snapshot import Snapshot

_MARKER_AREA = 3300  # points² for the busiest cell, were it alone


class PaperPainter(Painter):
    """The macro cell with its small cells, and a gauge of the transmit power."""

    def _update_map(self, now: Snapshot) -> None:
        area = self._largest * (0.08 + 0.92 * np.minimum(now.episode.density[now.slot] / self._busy, 1))
        for markers, chosen in ((self._awake, now.on), (self._asleep, ~now.on)):
            markers.set_offsets(now.episode.positions[chosen])
            markers.set_sizes(area[chosen])
        watts, blocked, words = transmit(now)
        self._bar.set(width=watts, facecolor=RED if blocked else GREY)
        self._bar_text.set_text(words)

    def _set_up_map(self, now: Snapshot, chart: Axes) -> list[Artist]:
        params = now.episode.params
        m = now.episode.n_cells
        picture = self._figure
        self._busy = np.percentile(now.episode.density, 98) or 1 / params.cell_area
        self._largest = min(_MARKER_AREA / m ** (2 / 3), 330)
        reach = 1.05 * params.macro_radius
        chart.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        chart.add_patch(Circle((0, 0), params.macro_radius, facecolor="white", edgecolor=GREY))
        (macro,) = chart.plot(0, 0, "^", color=BLACK, markersize=10, label="macro")
        self._awake = chart.scatter([], [], facecolor=BLUE, linewidth=0)
        self._asleep = chart.scatter([], [], facecolor="white", edgecolor=RED, linewidth=1.3 if m < 400 else 0.7)
        keys = [
            macro,
            Line2D([], [], marker="o", linestyle="", color=BLUE, label="on"),
            Line2D([], [], marker="o", linestyle="", color=RED, markerfacecolor="white", label="asleep"),
            Line2D([], [], linestyle="", label="size: users"),
        ]
        picture.legend(handles=keys, loc="center", bbox_to_anchor=(0.5, 0.322), ncols=4, handlelength=1, **KEY_STYLE)
        gauge = picture.add_axes((0.15, 0.245, 0.8, 0.018))
        gauge.set(xlim=(0, params.max_transmit_power), xticks=[], yticks=[], ylim=(0, 1))
        (self._bar,) = gauge.barh(0.5, 0, 1)
        self._bar_text = picture.text(0.15, 0.272, "", size=FONT)
        return [self._awake, self._asleep, macro, self._bar, self._bar_text]

    def _power_range(self, now: Snapshot) -> tuple[float, float]:
        """From every cell asleep with an idle macro station, to every cell on with it at P_max."""
        m = now.episode.n_cells
        least, most = power.bill(now.episode.params, m, np.array([m, 0]), np.array([-1000.0, 0.0])).p_het
        return least, most
