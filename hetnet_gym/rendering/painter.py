"""A snapshot as pixels: the headline and the day's power, around a map that the model draws."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hetnet_gym.arrays import Array
from hetnet_gym.rendering.palette import BLACK, GREY
from hetnet_gym.rendering.snapshot import Snapshot
from hetnet_gym.rendering.style import figure

FONT = 10
KEY_STYLE: dict[str, Any] = {"frameon": False, "fontsize": FONT, "handletextpad": 0.3, "columnspacing": 0.9}


class Painter(ABC):
    """A 480 × 720 frame. What stays the same in an episode is drawn once."""

    def __init__(self, title: str = "") -> None:
        self._title = title
        self._figure = figure(4.8, 7.2, layout=None)
        self._canvas: Any = self._figure.canvas
        self._episode: object = None

    @abstractmethod
    def _set_up_map(self, now: Snapshot, chart: Axes) -> list[Artist]:
        """Draw what an episode keeps, and give the artists that move."""

    @abstractmethod
    def _update_map(self, now: Snapshot) -> None:
        """Move them."""

    @abstractmethod
    def _power_range(self, now: Snapshot) -> tuple[float, float]:
        """The watts that the day's chart must have room for."""

    def draw(self, now: Snapshot) -> Array:
        """(720, 480, 3) uint8."""
        if now.episode is not self._episode:
            self._set_up(now)
        self._update_map(now)
        self._headline.set_text(now.headline)
        hours = now.episode.start_hour + now.slot_hours * (np.arange(len(now.p_het)) + 0.5)
        self._power.set_data(hours, now.p_het)
        self._power.set_markevery([-1])
        self._always_on.set_data(hours, now.p_always_on[: len(hours)])

        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self._figure.draw_artist(artist)
        return np.asarray(self._canvas.buffer_rgba())[..., :3].copy()

    def _set_up(self, now: Snapshot) -> None:
        self._episode = episode = now.episode
        picture = self._figure
        picture.clear()
        picture.text(0.5, 0.972, self._title, ha="center", size=13, weight="bold", parse_math=False)
        self._headline = picture.text(0.5, 0.94, "", ha="center", size=12)
        chart = picture.add_axes((0.05, 0.335, 0.9, 0.6))
        chart.set_axis_off()
        self._moving = self._set_up_map(now, chart)

        day = picture.add_axes((0.15, 0.062, 0.8, 0.165))
        least, most = self._power_range(now)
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
        day.legend(loc="upper center", ncols=2, borderaxespad=0, **KEY_STYLE)

        self._moving += [self._headline, self._always_on, self._power]
        for artist in self._moving:
            artist.set_visible(False)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(picture.bbox)
        for artist in self._moving:
            artist.set_visible(True)
