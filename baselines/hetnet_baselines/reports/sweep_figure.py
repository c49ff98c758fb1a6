"""A sweep as a figure for a paper."""

from typing import Any

import numpy as np

from hetnet_gym.internal import checks, palette, style

_MARKERS = "os^Dv"
_PANELS = {"score": "score", "p_het": "power (W)"}


def draw(table: Any, keys: list[str]) -> Any:
    """The score and the power against the first keyword, with a row of panels for each value of the others."""
    table = table[table["shown"]].astype(
        {column: float for key in _PANELS for column in (key, f"{key}_low", f"{key}_high")}
    )
    others = table[keys[1:]].astype(str).agg(", ".join, axis=1) if keys[1:] else table["policy"].map(lambda _: "")
    groups = list(table.groupby(others, sort=False))
    picture = style.figure(9, 3.4 * len(groups))
    axes = picture.subplots(len(groups), len(_PANELS), squeeze=False)
    values = list(dict.fromkeys(table[keys[0]]))
    numeric = all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)
    order = list(table.groupby("policy", sort=False)["cost"].mean().sort_values(kind="stable").index)
    for row, (name, part) in zip(axes, groups, strict=True):
        part = part.assign(x=part[keys[0]] if numeric else part[keys[0]].map(values.index)).sort_values("x")
        for panel, (key, words) in zip(row, _PANELS.items(), strict=True):
            lines = [_line(panel, part[part["policy"] == policy], key, k) for k, policy in enumerate(order)]
            panel.set_xlabel(keys[0], parse_math=False)
            panel.set_ylabel(words)
            panel.set_title(f"{', '.join(keys[1:])} = {name}" if name else "", size=10, parse_math=False)
            panel.grid(color="#e6e6e6")
            if not numeric:
                panel.set_xticks(
                    range(len(values)), [checks.show(value).strip("'") for value in values], parse_math=False
                )
            elif len(values) > 2 and min(values) > 0 and max(values) >= 100 * min(values):
                panel.set_xscale("log")
            else:
                panel.locator_params("x", nbins=4)
        if part["score"].min() < 0 < part["score"].max():  # a hopeless policy must not set the scale
            row[0].set_ylim(max(part["score"].min(), -0.25) - 0.03, max(part["score"].max(), 1) + 0.03)
    marks = table.groupby("policy")["mark"].agg(lambda texts: max(texts, key=len))
    legend = picture.legend(lines, [""] * len(lines), loc="outside right upper", frameon=False)
    for text, policy in zip(legend.get_texts(), order, strict=True):
        text.set(text=policy + marks[policy], parse_math=False)
    return picture


def _line(panel: Any, rows: Any, key: str, k: int) -> Any:
    x, colour = np.asarray(rows["x"], float), palette.SERIES[k % len(palette.SERIES)]
    panel.fill_between(x, rows[f"{key}_low"], rows[f"{key}_high"], color=colour, alpha=0.2, linewidth=0)
    dashes = "--" if rows["sees_future"].any() else "-"
    return panel.plot(x, rows[key], dashes, marker=_MARKERS[k % len(_MARKERS)], color=colour, markersize=4)[0]
