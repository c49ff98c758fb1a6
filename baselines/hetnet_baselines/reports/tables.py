"""A report as rows: for the terminal, a page, a spreadsheet and a paper."""

import re
import shutil
from collections.abc import Sequence
from typing import Any

from hetnet_baselines.scores.results import Comparison, Result, shown

_FIGURES = ("cost", "p_het", "energy_kwh", "violation_rate", "blocked_share", "switches", "seconds_per_decision")
_WHERE_PRESENT = ("n_overloaded", "bits_per_joule", "edge_rate", "wrapped_return", "wrappers", "flags", "members")
_FEW_SEEDS = 5
_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def title(report: Comparison) -> str:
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


def marked(name: str, result: Result) -> str:
    """A policy's label, with a star if it sees the future, and an exclamation mark if it is flagged."""
    return name + "*" * result.sees_future + " (!)" * bool(result.flags)


def rows(report: Comparison) -> list[list[str]]:
    """The heading and one row per policy. A column with nothing to say is left out."""

    def figure(value: float | None, scale: float, form: str) -> str:
        return "" if value is None else format(value * scale, form)

    table = [
        {
            "policy": marked(name, result),
            "score [95%]": with_interval(result.score, result.score_interval),
            f"vs {report.against} [95%]": with_interval(result.gain, result.gain_interval, "+")
            * (name != report.against),
            "seeds": "{}: {:.4f} to {:.4f}".format(len(result.members), *result.score_range)
            if result.score_range
            else "",
            "cost W": f"{result.cost:.1f}",
            "P_het W": f"{result.p_het:.1f}",
            "violations": f"{result.violation_rate:.2%}",
            "overloaded": figure(result.n_overloaded, 1, ".3f"),
            "blocked": f"{result.blocked_share:.2%}",
            "kbit/J": figure(result.bits_per_joule, 1e-3, ".2f"),
            "edge Mbit/s": figure(result.edge_rate, 1e-6, ".2f"),
            "switches": f"{result.switches:.2f}",
            "wrapped return": figure(result.wrapped_return, 1, ".6g"),
            "ms/decision": f"{result.seconds_per_decision * 1e3:.3f}",
        }
        for name, result in shown(report).items()
    ]
    head = [key for k, key in enumerate(table[0]) if k < 3 or any(row[key] for row in table)]
    return [head, *([row[key] for key in head] for row in table)]


def footnotes(report: Comparison) -> list[str]:
    """What a reader must know beside the table."""
    results = shown(report)
    floor = "the best that a search finds, so not proven" if report.floor == "search" else "exact"
    lines = [f"Score: the share of the possible saving over always-on. The floor is {floor}. Switches are per slot."]
    lines += [f"* {name} {result.note}." for name, result in results.items() if result.sees_future]
    lines += [f"(!) {name}: {'; '.join(result.flags)}." for name, result in results.items() if result.flags]
    through: dict[str, list[str]] = {}
    for name, result in results.items():
        through.setdefault(", ".join(result.wrappers), []).append(name)
        if result.members:
            lines.append(_seeds_note(report, name))
    if any(through):
        ways = (
            f"{', '.join(names)} played {f'through {way}' if way else 'the bare env'}" for way, names in through.items()
        )
        lines.append("; ".join(ways) + ".")
    settings = [
        f"{name} " + ", ".join(f"{key} = {value:g}" for key, value in result.settings.items())
        for name, result in results.items()
        if result.settings
    ]
    lines += [f"Settings: {'; '.join(settings)}."] * bool(settings)
    lines += [f"Data: {warning}." for warning in report.data_warnings]
    filled = ", ".join(f"{share:.1%} of {split}" for split, share in report.filled.items())
    return lines + [f"Values filled in: {filled}."] * bool(filled) + report.notes


def _seeds_note(report: Comparison, name: str) -> str:
    members = report[name].members
    if len(members) == 1:
        return f"{name} is the one seed {members[0]}. Its intervals cover episodes, and say nothing of other seeds."
    scores = ", ".join(f"{label} {with_interval(report[label].score, None)}" for label in members)
    note = f"{name} is the mean of {scores}. Its intervals cover seeds and episodes"
    if len(members) < _FEW_SEEDS:
        return f"{note}, at less than 95% if so few seeds differ much."
    return f"{note}."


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


def as_text(report: Comparison) -> str:
    """The table for a terminal, in two parts if the terminal is too narrow for one."""
    table = rows(report)
    parts = [table]
    if max(map(len, align(table))) > shutil.get_terminal_size(fallback=(1000, 0)).columns:
        parts = [[row[:3] for row in table], [row[:1] + row[3:] for row in table]]
    lines = [title(report), ""]
    for head, *body in map(align, parts):
        lines += [head, "-" * len(head), *body, ""]
    return "\n".join(lines + footnotes(report))


def records(report: Comparison) -> tuple[list[str], list[list[Any]]]:
    """The columns, and every policy's figures in full precision."""
    results = report.policies.values()
    extra = [key for key in _WHERE_PRESENT if any(getattr(result, key) not in (None, []) for result in results)]
    ranged = any(result.score_range for result in results)
    columns = ["policy", "score", "score_low", "score_high", "against", "gain", "gain_low", "gain_high"]
    table: list[list[Any]] = [
        [name, result.score, *(result.score_interval or (None, None))]
        + [report.against, result.gain, *(result.gain_interval or (None, None))]
        + [*(getattr(result, key) for key in _FIGURES), result.sees_future, result.note]
        + ["; ".join(value) if isinstance(value := getattr(result, key), list) else value for key in extra]
        + [*(result.score_range or (None, None))] * ranged
        for name, result in report.policies.items()
    ]
    return [*columns, *_FIGURES, "sees_future", "note", *extra, *["score_min", "score_max"] * ranged], table


def as_latex(report: Comparison) -> str:
    """The table without its timings, which a paper cannot compare, and with its footnotes below."""

    def text(words: str) -> str:
        escaped = "".join(_LATEX.get(character, character) for character in " ".join(words.split()))
        return "{}" * escaped.startswith(("[", "*")) + escaped  # either would be read as part of the \\ before it

    def number(figure: str) -> str:
        return re.sub(r"-(?=\d)", "$-$", text(figure))

    head, *body = (row[:-1] for row in rows(report))
    lines = [f"% {' '.join(title(report).split())}", r"\begin{tabular}{l" + "r" * (len(head) - 1) + "}", r"\hline"]
    lines += [" & ".join(map(text, head)) + r" \\", r"\hline"]
    lines += [" & ".join([text(label), *map(number, figures)]) + r" \\" for label, *figures in body]
    lines.append(r"\hline")
    lines += [
        rf"\multicolumn{{{len(head)}}}{{p{{0.9\linewidth}}}}{{\footnotesize {text(note)}}} \\"
        for note in footnotes(report)
    ]
    return "\n".join([*lines, r"\end{tabular}"]) + "\n"
