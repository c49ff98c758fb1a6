"""A snapshot as pixels. On and asleep differ in fill as well as in colour."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from hetnet_gym.arrays import Array
from hetnet_gym.model import power
from hetnet_gym.rendering.palette import BLACK, BLUE, GREY, RED
from hetnet_gym.rendering.snapshot import Snapshot
from hetnet_gym.rendering.style import figure
from hetnet_gym.scenarios.episode import Episode

_MARKER_AREA = 3300  # points² for the busiest cell, were it alone
_FONT = 10


class Picture:
    """A 480 × 720 frame. What stays the same in an episode is drawn once."""

    def __init__(self, title: str = "") -> None:
        self._title = title
        self._figure = figure(4.8, 7.2, layout=None)
        self._canvas: Any = self._figure.canvas
        self._episode: Episode | None = None

    def draw(self, now: Snapshot) -> Array:
        """(720, 480, 3) uint8."""
        if now.episode is not self._episode:
            self._set_up(now)
        area = self._largest * (0.08 + 0.92 * np.minimum(now.users / self._busy, 1))
        for markers, chosen in ((self._awake, now.on), (self._asleep, ~now.on)):
            markers.set_offsets(now.episode.positions[chosen])
            markers.set_sizes(area[chosen])
        self._headline.set_text(now.headline)
        self._bar.set(width=now.p_transmit, facecolor=RED if now.blocked_share else GREY)
        self._bar_text.set_text(now.transmit_text)
        hours = now.episode.start_hour + now.slot_hours * (np.arange(len(now.p_het)) + 0.5)
        self._power.set_data(hours, now.p_het)
        self._power.set_markevery([-1])
        self._always_on.set_data(hours, now.p_always_on)

        canvas = self._canvas
        canvas.restore_region(self._background)
        for artist in self._moving:
            self._figure.draw_artist(artist)
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()

    def _set_up(self, now: Snapshot) -> None:
        episode, picture = now.episode, self._figure
        params, m = episode.params, episode.n_cells
        self._episode = episode
        self._busy = np.percentile(episode.density, 98) * params.cell_area or 1.0
        self._largest = min(_MARKER_AREA / m ** (2 / 3), 330)
        picture.clear()
        picture.text(0.5, 0.972, self._title, ha="center", size=13, weight="bold", parse_math=False)
        self._headline = picture.text(0.5, 0.94, "", ha="center", size=12)

        chart = picture.add_axes((0.05, 0.335, 0.9, 0.6))
        reach = 1.05 * params.macro_radius
        chart.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
        chart.set_axis_off()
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
        style = {"frameon": False, "fontsize": _FONT, "handletextpad": 0.3, "columnspacing": 0.9}
        picture.legend(handles=keys, loc="center", bbox_to_anchor=(0.5, 0.322), ncols=4, handlelength=1, **style)

        gauge = picture.add_axes((0.15, 0.245, 0.8, 0.018))
        gauge.set(xlim=(0, params.max_transmit_power), xticks=[], yticks=[], ylim=(0, 1))
        (self._bar,) = gauge.barh(0.5, 0, 1)
        self._bar_text = picture.text(0.15, 0.272, "", size=_FONT)

        day = picture.add_axes((0.15, 0.062, 0.8, 0.165))
        # From every cell asleep with an idle macro station, to every cell on with it at P_max.
        least, most = power.bill(params, m, np.array([m, 0]), np.array([-1000.0, 0.0])).p_het
        span = most - least
        end = episode.start_hour + episode.n_slots * now.slot_hours
        day.set(xlim=(episode.start_hour, end), ylim=(least - 0.04 * span, most + 0.25 * span))  # room for the key
        day.set_xlabel("hour", labelpad=1)
        day.set_ylabel("power (kW)")
        day.yaxis.set_major_formatter(lambda watts, _: f"{watts / 1000:g}")
        day.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 3, 6, 10]))
        day.yaxis.set_major_locator(MaxNLocator(4))
        (self._always_on,) = day.plot([], [], "--", color=GREY, label="always on")
        (self._power,) = day.plot([], [], "-o", color=BLACK, markersize=4, label="this policy")
        day.legend(loc="upper center", ncols=2, borderaxespad=0, **style)

        self._moving = [self._awake, self._asleep, macro, self._headline, self._bar, self._bar_text]
        self._moving += [self._always_on, self._power]
        for artist in self._moving:
            artist.set_visible(False)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(picture.bbox)
        for artist in self._moving:
            artist.set_visible(True)
