"""The experiments as figures. Lines differ in dash or marker as well as in colour."""

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hetnet_baselines.paper.experiments import Table
from hetnet_gym.internal import palette, style

_DENSITY = "macro user density λ0 (10⁻³ users per m²)"
_LINES: dict[str, dict[str, Any]] = {
    "algorithm2": {"color": palette.BLUE, "label": "Algorithm 2", "linewidth": 2.5},
    "always_on": {"color": palette.RED, "label": "always on", "linestyle": "--"},
    "probability": {"color": palette.GREEN, "label": "probability-based", "linestyle": "-."},
    "optimum": {"color": palette.BLACK, "label": "optimum", "linestyle": "", "marker": "o", "markersize": 3},
}


def _axes(title: str, ylabel: str, xlabel: str = _DENSITY) -> Axes:
    axes = style.figure(6.4, 4.2).subplots()
    axes.set(title=title, xlabel=xlabel, ylabel=ylabel)
    axes.grid(color="#e6e6e6")
    return axes


def _finished(axes: Axes) -> Figure:
    axes.legend()
    return cast(Figure, axes.figure)


def table2(table: Table) -> Figure:
    """Our ratios beside the published ones."""
    axes = _axes("Table II: exhaustive search over Algorithm 2, 20 cells", "ratio of total power")
    density = table["macro_density"] * 1e3
    axes.plot(density, table["ratio"], "o-", color=palette.BLUE, label="computed, mean of 50 networks")
    axes.plot(density, table["worst_ratio"], "v:", color=palette.BLACK, markersize=4, label="computed, worst network")
    axes.plot(density, table["published_ratio"], "s--", color=palette.ORANGE, label="published")
    axes.axhline(0.99, color=palette.GREY, linewidth=1, label="a loss of 1%")
    axes.ticklabel_format(useOffset=False)
    axes.legend(loc=(0.03, 0.12))
    return cast(Figure, axes.figure)


def figure2(sweep: Table, saturation: Table) -> Figure:
    """Total power, and below it the users turned away."""
    picture = style.figure(6.4, 5.8)
    power, blocked = picture.subplots(2, sharex=True, height_ratios=(3, 1))
    for scheme, line in _LINES.items():
        power.plot(sweep["macro_density"] * 1e3, sweep[f"{scheme}_total"], **line)
        blocked.plot(sweep["macro_density"] * 1e3, 100 * sweep[f"{scheme}_blocked"], **line)
    onset = dict(zip(saturation["scheme"], saturation["macro_density"] * 1e3, strict=True))
    for scheme, who, height in (
        ("probability", "probability-based\nsaturates", 2620),
        ("algorithm2", "the others\nsaturate", 1650),
    ):
        for axes in (power, blocked):
            axes.axvline(onset[scheme], color=palette.GREY, linestyle=":")
        power.text(onset[scheme] - 0.02, height, f"{who} at {onset[scheme]:.2f}", ha="right", va="center")
    power.set(title="Figure 2: total power at 144 cells", ylabel="total power (W)")
    power.legend(loc="lower center", bbox_to_anchor=(0.6, 0))
    blocked.set(xlabel=_DENSITY, ylabel="macro users\nblocked (%)")
    return picture


def figure3(sweep: Table) -> Figure:
    """The macro station's power and the small cells'."""
    axes = _axes("Figure 3: who draws the power under Algorithm 2", "power (W)")
    axes.axvspan(0.4, 1.2, color="#f0f0f0", label="macro power falls, in the paper")
    axes.plot(sweep["macro_density"] * 1e3, sweep["algorithm2_macro"], color=palette.BLUE, label="macro station")
    axes.plot(sweep["macro_density"] * 1e3, sweep["algorithm2_small"], "--", color=palette.RED, label="144 small cells")
    return _finished(axes)


def simulation(table: Table) -> Figure:
    """The closed form and the simulation, and below them their ratio."""
    picture = style.figure(6.4, 5.2)
    power, ratio = picture.subplots(2, sharex=True, height_ratios=(2, 1))
    density = table["macro_density"] * 1e3
    closed = table["closed_form"]
    power.semilogy(density, closed, color=palette.BLUE, label="Theorem 1")
    power.plot(density, table["simulated"], "o", color=palette.BLACK, label="simulated users")
    power.set(title="Transmit power with 10 of 20 cells asleep", ylabel="transmit power (W)")
    power.legend()
    ratio.axhline(1, color=palette.BLUE)
    ratio.errorbar(
        density, table["simulated"] / closed, 1.96 * table["standard_error"] / closed, fmt="o", color=palette.BLACK
    )
    ratio.set(xlabel=_DENSITY, ylabel="simulated over\nTheorem 1, 95%")
    return picture


def binding_limit(table: Table) -> Figure:
    """Every network's loss, in rising order."""
    axes = _axes("Algorithm 2 where P_max binds", "power above the optimum (%)", "share of the networks (%)")
    for case, colour, dash in zip(
        dict.fromkeys(table["case"]), (palette.BLUE, palette.GREEN, palette.RED), ("-", "-.", "--"), strict=True
    ):
        loss = np.sort(table["loss"][table["case"] == case])
        axes.plot(
            np.linspace(0, 100, len(loss)), 100 * loss, dash, color=colour, label=f"{case}: at most {loss[-1]:.2%}"
        )
    return _finished(axes)
