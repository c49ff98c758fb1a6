"""A report as rows: for the terminal, for a page, and for a spreadsheet."""

import shutil
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from hetnet_gym import storage

if TYPE_CHECKING:
    from hetnet_baselines.evaluation.report import Report, Result

_FIGURES = ("cost", "p_het", "energy_kwh", "violation_rate", "blocked_share", "switches", "seconds_per_decision")


def title(report: "Report") -> str:
    """What was played."""
    unit = ("day" if report.days else "episode") + ("" if report.episodes == 1 else "s")
    split = "" if report.split == "all" else f"{report.split} "
    return f"{report.env}: {len(report.cells):,} cells, {report.episodes:,} {split}{unit}"


def with_interval(value: float | None, interval: Sequence[float] | None, sign: str = "") -> str:
    """Such as `0.912 [0.909, 0.915]`."""
    if value is None:
        return "n/a"
    text = [f"{round(item, 4) + 0.0:{sign}.{4 if abs(item) < 10 else 1}f}" for item in (value, *(interval or ()))]
    return text[0] + (f" [{text[1]}, {text[2]}]" if interval else "")


def marked(name: str, result: "Result") -> str:
    """A policy's label, starred if it sees the future."""
    return name + ("*" if result.sees_future else "")


def rows(report: "Report") -> list[list[str]]:
    """The heading and one row per policy."""
    table = [
        ["policy", "score [95%]", f"vs {report.against} [95%]", "cost W", "P_het W"]
        + ["violations", "blocked", "switches", "ms/decision"]
    ]
    for name, result in report.policies.items():
        table.append(
            [
                marked(name, result),
                with_interval(result.score, result.score_interval),
                "" if name == report.against else with_interval(result.gain, result.gain_interval, "+"),
                f"{result.cost:.1f}",
                f"{result.p_het:.1f}",
                f"{result.violation_rate:.2%}",
                f"{result.blocked_share:.2%}",
                f"{result.switches:.2f}",
                f"{result.seconds_per_decision * 1e3:.3f}",
            ]
        )
    return table


def footnotes(report: "Report") -> list[str]:
    """What a reader must know beside the table."""
    lines = ["Score: the share of the possible saving over always-on. Switches are per slot."]
    lines += [f"* {name} {result.note}." for name, result in report.policies.items() if result.sees_future]
    settings = [
        f"{name} {key} = {value:g}"
        for name, result in report.policies.items()
        for key, value in result.settings.items()
    ]
    return lines + ([f"Settings: {'; '.join(settings)}."] if settings else []) + report.notes


def align(table: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Lines of columns, the first `left` flush left and the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        "  ".join(
            text.ljust(width) if k < left else text.rjust(width)
            for k, (text, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in table
    ]


def as_text(report: "Report") -> str:
    """The table for a terminal, in two parts if the terminal is too narrow for one."""
    table = rows(report)
    parts = [table]
    if max(map(len, align(table))) > shutil.get_terminal_size(fallback=(1000, 0)).columns:
        parts = [[row[:3] for row in table], [row[:1] + row[3:] for row in table]]
    lines = [title(report), ""]
    for head, *body in map(align, parts):
        lines += [head, "-" * len(head), *body, ""]
    return "\n".join(lines + footnotes(report))


def as_csv(report: "Report") -> str:
    """Every figure in full precision."""
    columns = ["policy", "score", "score_low", "score_high", "against", "gain", "gain_low", "gain_high"]
    table: list[list[Any]] = [
        [name, result.score, *(result.score_interval or (None, None))]
        + [report.against, result.gain, *(result.gain_interval or (None, None))]
        + [*(getattr(result, key) for key in _FIGURES), result.sees_future, result.note]
        for name, result in report.policies.items()
    ]
    return storage.to_csv([*columns, *_FIGURES, "sees_future", "note"], table)
