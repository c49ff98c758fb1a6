"""The three render modes."""

import logging
from typing import TYPE_CHECKING

from hetnet_gym.arrays import Array
from hetnet_gym.envs.core import Core
from hetnet_gym.protocol import Painter

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Viewer:
    """Draws rows of a core as text, as pixels, or into a window."""

    def __init__(self, fps: int) -> None:
        self._fps = fps
        self._painter: Painter | None = None
        self._window: Figure | None = None
        self._no_display = False

    def show(self, mode: str, core: Core, row: int) -> Array | str | None:
        """What `render` returns."""
        now = core.snapshot(row)
        model = core.scenario.model
        if mode == "ansi":
            return model.text(now)
        self._painter = self._painter or model.painter("")
        if mode == "rgb_array":
            return self._painter.draw(now)
        if not self._no_display:
            self._present(self._painter.draw(now))
        return None

    def _present(self, frame: Array) -> None:
        from matplotlib import pyplot

        if self._window is None:
            height, width, _ = frame.shape
            window = pyplot.figure("hetnet-gym", (width / 100, height / 100), dpi=100)
            if window.canvas.required_interactive_framework is None:
                pyplot.close(window)
                self._no_display = True
                logging.getLogger("hetnet_gym").warning(
                    'no window can be opened here; use render_mode="rgb_array" or "ansi"'
                )
                return
            axes = window.add_axes((0, 0, 1, 1))
            axes.set_axis_off()
            self._window = window
            self._image = axes.imshow(frame)
            window.show()
        if pyplot.fignum_exists(self._window.number):  # the user may have closed it
            self._image.set_data(frame)
            self._window.canvas.draw_idle()
            self._window.canvas.start_event_loop(1 / self._fps)

    def close(self) -> None:
        """Close the window, if one is open."""
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
