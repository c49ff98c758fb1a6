"""hetnet-gym inspect"""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from hetnet_cli import options
from hetnet_cli.console import progress_bar, show_json, show_table
from hetnet_gym import read_sites, read_traffic
from hetnet_gym.internal import READING, TRACE_ID, checks, distances, is_site_list, make_scenario

_SITE_KEYWORDS = ("centre", "columns", "params", "decimal", "encoding", "merge")
_LISTED = 4
Facts = dict[str, tuple[Any, str]]  # a value for JSON, and the same in words


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A trace (a file, a folder or a pattern) or a site list.")
    ],
    kind: Annotated[str | None, typer.Option(metavar="traffic|sites", help="Default: found from the header.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A keyword of Trace-v0 or of read_sites, such as slot_minutes=10."
        ),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show how a trace or a site list is understood."""
    keywords = options.keywords(settings)
    if kind is None:
        centred = bool({"centre", "merge"} & keywords.keys()) and "sites" not in keywords
        kind = (
            "sites" if centred or is_site_list(file, keywords.get("encoding"), keywords.get("columns")) else "traffic"
        )
    with progress_bar():
        facts = (_sites if checks.choice("kind", kind, ("traffic", "sites")) == "sites" else _traffic)(file, keywords)
    if as_json:
        show_json({key: value for key, (value, _) in facts.items()})
    else:
        show_table([(key.replace("_", " "), text) for key, (_, text) in facts.items()])


def _columns(columns: dict[str, list[str]]) -> tuple[Any, str]:
    return columns, "; ".join(f"{role}: {checks.first_few(names, _LISTED)}" for role, names in columns.items())


def _warnings(texts: tuple[str, ...]) -> tuple[Any, str]:
    return list(texts), "; ".join(texts) or "none"


def _sites(file: Path, keywords: dict[str, Any]) -> Facts:
    checks.known_keys("keyword for a site list", keywords, _SITE_KEYWORDS)
    sites = read_sites(file, **keywords)
    distance = distances(sites.positions)
    return {
        "kind": ("sites", "a site list in " + ("degrees" if "lat" in sites.columns else "metres")),
        "columns": _columns(sites.columns),
        "centre": (sites.centre, "{:.6f}, {:.6f}".format(*sites.centre)),
        "rows": (len(sites.all_ids), f"{len(sites.all_ids):,}"),
        "cells": (len(sites.ids), f"{len(sites.ids):,} within the macro cell ({checks.first_few(sites.ids, _LISTED)})"),
        "distance": (
            [distance.min(), distance.max()],
            f"{distance.min():.0f} to {distance.max():.0f} m from the centre",
        ),
        "warnings": _warnings(sites.warnings),
    }


def _traffic(file: Path, keywords: dict[str, Any]) -> Facts:
    reading = {key: keywords.pop(key) for key in READING if key in keywords}
    traffic = read_traffic(file, **reading)
    absent, minutes = traffic.absent, traffic.slot_minutes
    slots = np.arange(len(absent), dtype=np.int32)[:, None]
    longest = int((slots - np.maximum.accumulate(np.where(absent, -1, slots))).max())
    gaps = f"{absent.sum():,} values interpolated ({absent.mean():.1%}), at most {longest:,} slots in a row"
    facts: Facts = {
        "kind": ("traffic", f"a {traffic.shape} table of traffic"),
        "columns": _columns(traffic.columns),
        "cells": (len(traffic.cells), f"{len(traffic.cells):,} ({checks.first_few(traffic.cells, _LISTED)})"),
        "slots": (len(absent), f"{len(absent):,}" + (f", from {traffic.start}" if traffic.start else "")),
        "slot_minutes": (
            minutes,
            f"{minutes:g}" if minutes else "unknown: add --set slot_minutes=N to see the days and the scale",
        ),
        "gaps": ({"values": int(absent.sum()), "longest": longest}, gaps if longest else "none"),
        "load": ([traffic.load.min(), traffic.load.max()], f"{traffic.load.min():.4g} to {traffic.load.max():.4g}"),
    }
    if not minutes:
        return facts | {"warnings": _warnings(traffic.warnings)}
    scenario = make_scenario(TRACE_ID, keywords | {"traffic": traffic, "split": "all"})
    trace, params = scenario.trace, scenario.model.params
    assert trace
    days = {split: len(numbers) for split, numbers in trace.days_by_split.items()}
    parts = (
        ", ".join(f"{number} {split}" for split, number in days.items() if split != "all")
        or "too few to split, so use split=all"
    )
    unused = len(trace.cells) % trace.n_slots
    demand: Any = scenario.model.demand_in(scenario.days(range(len(trace.days))), trace.lead)
    overload, filled = float(np.mean(demand.overloaded())), trace.filled_by_split
    gone = checks.first_few([*map(str, trace.left_out)], 12)
    return facts | {
        "days": (
            days,
            f"{days['all']} of {trace.n_slots} slots: {parts}"
            + (f"; the last {unused} slots are unused" if unused else ""),
        ),
        "left_out": (trace.left_out, f"days {gone}, counted from 0, which are mostly filled in" if gone else "no day"),
        "filled": (filled, ", ".join(f"{share:.1%} of {split}" for split, share in filled.items())),
        "scale": (
            trace.scale,
            f"a load of 1 is {trace.scale * params.cell_area:.4g} users, or {trace.scale:.4g} per m²",
        ),
        "model": (TRACE_ID, f"{TRACE_ID}, the paper's model; a city may differ, and warns when it is made"),
        "overload": (
            overload,
            f"{overload:.2%} of the slots need more than P_max even with every cell on, on {TRACE_ID}",
        ),
        "warnings": _warnings(scenario.warnings),
    }
