"""A city as pixels: sectors shaded by load, clusters of small cells, and a line from each hotspot to its server."""

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hetnet_gym.arrays import Floats
from hetnet_gym.city.network import City, radio_in
from hetnet_gym.city.text import overload, state_of
from hetnet_gym.rendering.painter import FONT, KEY_STYLE, Painter
from hetnet_gym.rendering.palette import BLACK, BLUE, GREY, ORANGE, RED
from hetnet_gym.rendering.snapshot import Snapshot

_OVERLOADED = "#f2a488"
_BUILDING = "#ddd3c3"
_FAN = 0.17  # of the distance between sites


def _shade(load: float) -> tuple[float, float, float, float]:
    return colormaps["Greys"](0.6 * min(load, 1.0))


class CityPainter(Painter):
    """A city without positions is drawn as a diagram, a site for each sector."""

    def _update_map(self, now: Snapshot) -> None:
        city = now.episode.city
        state = state_of(now)
        m = city.n_cells
        load = state.load
        self._sectors.set_facecolor([_OVERLOADED if share > 1 else _shade(share) for share in load[m:]])
        area = self._largest * (0.35 + 0.65 * np.minimum(load[:m], 1))
        self._awake.set_offsets(self._cells[:m][now.on])
        self._awake.set(sizes=area[now.on], facecolor=np.where(load[:m][now.on] > 1, RED, BLUE))
        self._asleep.set_offsets(self._cells[:m][~now.on])
        ends = np.stack([self._points, self._cells[state.server]], axis=1)
        # A point that is served around the edge of a wrapped layout gets no line across the map.
        shown = (city.source < m) & (np.hypot(*(ends[:, 0] - ends[:, 1]).T) < self._longest)
        self._links.set_segments(ends[shown])
        self._links.set_color(np.where(state.server[shown] < m, BLUE, ORANGE).tolist())
        self._status.set(text=overload(state), color=RED if (load > 1).any() else BLACK)

    def _set_up_map(self, now: Snapshot, chart: Axes) -> list[Artist]:
        city: City = now.episode.city
        m = city.n_cells
        spacing = city.params.site_distance
        self._cells, self._points = _places(city)
        self._largest = min(1100 / m**0.75, 160)
        self._longest = 1.3 * spacing
        outlines = _sector_outlines(city, self._cells[m:], spacing)
        corners = np.concatenate([*outlines, self._cells])
        if city.buildings is not None:
            outlines = _fans(city, self._cells[m:], _FAN * spacing)  # whole areas would hide the streets
            corners = np.concatenate([*outlines, self._cells, self._points[city.source < m]])
            colours = ListedColormap(["white", _BUILDING])
            chart.imshow(city.buildings, colours, origin="lower", extent=city.extent, vmin=0, vmax=1)  # type: ignore[arg-type]
        middle = (corners.max(0) + corners.min(0)) / 2
        reach = 0.52 * np.ptp(corners, axis=0).max()
        chart.set(xlim=middle[0] + [-reach, reach], ylim=middle[1] + [-reach, reach], aspect="equal")
        self._sectors = PolyCollection(outlines, edgecolor=GREY if city.buildings is None else BLACK, linewidth=0.5)
        self._links = LineCollection([], linewidth=0.5 if m > 20 else 0.8, alpha=0.6)
        chart.add_collection(self._sectors)
        chart.add_collection(self._links)
        (sites,) = chart.plot(*self._cells[m:].T, "^", color=BLACK, markersize=7, label="macro site")
        self._awake = chart.scatter([], [], linewidth=0)
        self._asleep = chart.scatter([], [], 0.5 * self._largest, facecolor="white", edgecolor=BLACK, linewidth=0.8)
        keys = [
            Line2D([], [], marker="o", linestyle="", color=BLUE, label="on"),
            Line2D([], [], marker="o", linestyle="", color=BLACK, markerfacecolor="white", label="asleep"),
            Line2D([], [], color=BLUE, label="served by a small cell"),
            Line2D([], [], color=ORANGE, label="served by a sector"),
            Patch(facecolor=_shade(0.8), edgecolor=GREY, label="darker: more load"),
            Patch(facecolor=_OVERLOADED, edgecolor=GREY, label="overloaded"),
        ]
        picture = self._figure
        picture.legend(handles=keys, loc="center", bbox_to_anchor=(0.5, 0.303), ncols=3, handlelength=1, **KEY_STYLE)
        self._status = picture.text(0.5, 0.244, "", ha="center", size=FONT)
        return [self._sectors, self._links, self._asleep, self._awake, sites, self._status]

    def _power_range(self, now: Snapshot) -> tuple[float, float]:
        """From an idle city with every small cell asleep, to the day's peak with all on."""
        radio = radio_in(now.episode.city)
        return radio.asleep.sum() + radio.base[len(radio.asleep) :].sum(), now.p_always_on.max()


def _places(city: City) -> tuple[Floats, Floats]:
    """Where the cells and the points are drawn."""
    cells = city.positions
    if cells is None:
        spacing = city.params.site_distance
        columns = int(np.ceil(city.n_macro**0.5))
        sites = 1.2 * spacing * np.column_stack(np.divmod(np.arange(city.n_macro), columns)[::-1])
        turn = np.arange(city.n_cells) * np.pi * (3 - 5**0.5)
        cells = np.vstack([sites[city.covering] + spacing / 3 * np.column_stack([np.cos(turn), np.sin(turn)]), sites])
    return cells, cells[city.source] if city.points is None or city.positions is None else city.points


def _angles(city: City, sites: Floats, k: int) -> Floats:
    """Across a sector's share of its site, in radians."""
    together = np.flatnonzero((sites == sites[k]).all(axis=1))
    if city.azimuths is None:
        facing = 30 + 360 * np.searchsorted(together, k) / len(together)
        return np.radians(facing + np.linspace(-180, 180, 73) / len(together))
    return np.radians(city.azimuths[k] + np.linspace(-180, 180, 73) / max(len(together), len(city.params.azimuths)))


def _fans(city: City, sites: Floats, radius: float) -> list[Floats]:
    fans = []
    for k, site in enumerate(sites):
        angle = _angles(city, sites, k)[6:-6]
        fans.append(np.vstack([site, site + radius * np.column_stack([np.cos(angle), np.sin(angle)])]))
    return fans


def _sector_outlines(city: City, sites: Floats, spacing: float) -> list[Floats]:
    """Each sector's share of its site's hexagon, cut back where another site is nearer."""
    outlines = []
    for k, site in enumerate(sites):
        others = sites - site
        angle = _angles(city, sites, k)
        way = np.column_stack([np.cos(angle), np.sin(angle)])
        reach = spacing / 2 / np.cos((angle + np.pi / 6) % (np.pi / 3) - np.pi / 6)
        toward = way @ others.T
        halfway = np.where(toward > 1e-9, (others**2).sum(1) / 2 / np.maximum(toward, 1e-9), np.inf).min(axis=1)
        edge = site + way * np.minimum(reach, halfway)[:, None]
        outlines.append(np.vstack([site, edge]) if np.ptp(angle) < 6 else edge)  # unless it is a full circle
    return outlines
