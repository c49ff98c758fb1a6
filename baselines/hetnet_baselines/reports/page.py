"""A report as one HTML page, with no script and no outside file. All users' text is escaped."""

import base64
import io
from collections.abc import Sequence
from html import escape
from itertools import cycle

import numpy as np

from hetnet_baselines.reports import tables, trade_offs
from hetnet_baselines.scores.results import Comparison, shown
from hetnet_gym.internal import Array, palette

_DASHES = ("none", "7 4", "2 3")
_FAINT = 'stroke="#c8c8c8" stroke-width="1"'
_LEAD = 0.15  # of the score: policies this close to the best are the leaders
_ASLEEP = "#ffe9c2"
_STYLE = f"""
body{{font:16px/1.5 system-ui,sans-serif;color:#1b1b1b;background:#fff;max-width:70rem;margin:0 auto;padding:1rem}}
h1{{font-size:1.4rem}} h2{{font-size:1.15rem;margin:2rem 0 .3rem}} h1,p,li,figcaption{{overflow-wrap:anywhere}}
p{{margin:.3rem 0;color:#444}} .scroll{{overflow-x:auto}}
table{{border-collapse:collapse;font-size:.88rem;font-variant-numeric:tabular-nums}}
th,td{{padding:.3rem .55rem;text-align:right;white-space:nowrap;border-bottom:1px solid #ddd}}
tr>:first-child{{text-align:left;position:sticky;left:0;background:#fff;white-space:normal;overflow-wrap:anywhere;
min-width:6.5rem;max-width:14rem}}
.ranking{{display:grid;grid-template-columns:fit-content(35%) 1fr auto;gap:.35rem .6rem;align-items:center;
margin:.8rem 0;font-size:.9rem;overflow-wrap:anywhere}} .ranking svg{{width:100%;height:16px;background:#eee}}
.chart{{display:grid;grid-template-columns:auto 1fr;gap:0 .4rem;font-size:.85rem}}
.chart>svg{{width:100%;height:20rem;border:1px solid #ccc;box-sizing:border-box}}
.pair{{display:grid;grid-template-columns:repeat(auto-fit,minmax(17rem,1fr));gap:1rem 2rem}}
.pair figcaption{{text-align:center;font-size:.9rem}}
.ticks{{display:flex;justify-content:space-between;font-size:.8rem;color:#444}}
.up{{flex-direction:column-reverse;text-align:right;line-height:0}}
.legend{{display:flex;flex-wrap:wrap;gap:.1rem 1.2rem;list-style:none;padding:0;font-size:.9rem}}
.maps{{display:grid;grid-template-columns:repeat(auto-fill,minmax(17rem,1fr));gap:1rem}} figure{{margin:0}}
img{{width:100%;height:11rem;image-rendering:pixelated;display:block;border:1px solid #ccc;box-sizing:border-box}}
.key{{display:inline-block;width:.9em;height:.9em;border:1px solid #999;background:{_ASLEEP}}}
.on{{background:{palette.BLUE}}} pre{{white-space:pre-wrap;overflow-wrap:anywhere;background:#f4f4f4;padding:.7rem}}
"""


def render(report: Comparison) -> str:
    """The whole page."""
    title = escape(tables.title(report))
    sections = [
        "<h2>Ranking</h2>",
        _ranking(report),
        _table(tables.rows(report)),
        *(f"<p>{escape(line)}</p>" for line in tables.footnotes(report)),
        _days(report),
        "<h2>Energy</h2>",
        _energy(report),
        trade_offs.section(report),
    ]
    if all(result.power for result in report.policies.values()):
        sections += [_power(report), _sleep(report)]
    sections.append(f"<h2>Repeat it</h2><pre>{escape(report.command)}</pre><p>hetnet-gym {escape(report.version)}</p>")
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>\n"
        + "\n".join(sections)
        + "\n</body></html>\n"
    )


def summary(report: Comparison) -> str:
    """The table with its footnotes, for a notebook."""
    notes = "<br>".join(map(escape, tables.footnotes(report)))
    return f"<p><b>{escape(tables.title(report))}</b></p>{_table(tables.rows(report))}<p><small>{notes}</small></p>"


def _table(rows: Sequence[Sequence[str]]) -> str:
    lines = (
        "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in row) + "</tr>"
        for row, tag in zip(rows, ["th"] + ["td"] * (len(rows) - 1), strict=True)
    )
    return f'<div class="scroll"><table>{"".join(lines)}</table></div>'


def _ranking(report: Comparison) -> str:
    """A bar from 0 to 1 per policy, with its interval."""
    rows = []
    for name, result in shown(report).items():
        score, low, high = 100 * np.clip([result.score or 0, *(result.score_interval or (0, 0))], 0, 1)
        rows.append(
            f'<span>{escape(tables.marked(name, result))}</span><svg aria-hidden="true">'
            f'<rect width="{score:.2f}%" height="16" fill="{palette.GREY if result.sees_future else palette.SKY}"/>'
            + (f'<rect x="{low:.2f}%" y="4" width="{max(high - low, 0.3):.2f}%" height="8"/>' if high else "")
            + f"</svg><span>{tables.with_interval(result.score, None)}</span>"
        )
    caption = "<p>Bars run from always-on (0) to the floor (1). The black mark is the 95% interval.</p>"
    return f'{caption}<div class="ranking">{"".join(rows)}</div>'


def _days(report: Comparison) -> str:
    results = {name: result for name, result in shown(report).items() if result.day_scores}
    if not results:
        return ""
    n_days = len(next(iter(results.values())).day_scores)
    rows = [["policy", *(f"day {day + 1}" for day in range(n_days))]]
    for name, result in results.items():
        rows.append([tables.marked(name, result), *(tables.with_interval(score, None) for score in result.day_scores)])
    return "<h2>Score, day by day</h2><p>A policy that learns the city gains from one day to the next.</p>" + _table(
        rows
    )


def _energy(report: Comparison) -> str:
    span = "day" if report.days or report.n_slots * report.slot_minutes == 1440 else "episode"
    rows = [["policy", f"kWh/{span}", "blocked"]]
    rows += [
        [tables.marked(name, r), f"{r.energy_kwh:.2f}", f"{r.blocked_share:.2%}"] for name, r in shown(report).items()
    ]
    return "<p>A policy can draw less by turning users away, so read the two columns together.</p>" + _table(rows)


def _hours(report: Comparison) -> str:
    minutes = 60 * report.start_hour + np.linspace(0, report.n_slots * report.slot_minutes, 5)
    day = report.n_slots * report.slot_minutes <= 1440
    labels = (f"{round(m) // 60 % 24:02}:{round(m) % 60:02}" if day else f"{m / 60:.0f} h" for m in minutes)
    return f'<div class="ticks">{"".join(f"<span>{label}</span>" for label in labels)}</div>'


def _power(report: Comparison) -> str:
    """The whole network's watts, then the leaders beside the reference, where they can be told apart."""
    results = shown(report)
    reference = report[report.against]
    scores = {name: result.score or 0.0 for name, result in results.items()}
    best = max([scores[name] for name, result in results.items() if not result.sees_future] or scores.values())
    hopeful = [name for name in results if scores[name] >= min(best, 0) - 1e-9]
    leaders = [name for name in results if scores[name] >= best - _LEAD][: len(palette.SERIES)]
    versus = escape(report.against)
    parts = [
        "<h2>Power over the day</h2><p>Watts drawn by the whole network, averaged over the episodes.</p>",
        _chart(report, {name: np.array(result.power) for name, result in results.items()}, hopeful),
        f"<h2>Power, less that of {versus}</h2><p>Watts. Below the zero line, a policy draws less.</p>",
        _chart(
            report,
            {name: np.subtract(r.power, reference.power) for name, r in results.items()},
            leaders,
            from_zero=True,
        ),
    ]
    if all(result.slot_costs for result in results.values()):
        hours = report.slot_minutes / 60
        owed = {name: hours * np.cumsum(np.subtract(r.slot_costs, reference.slot_costs)) for name, r in results.items()}
        parts += [
            f"<h2>Cost so far, less that of {versus}</h2><p>Watt-hours since the episode began, with the switches "
            "and the penalty. The lowest line at the end has the best score.</p>",
            _chart(report, owed, leaders, from_zero=True),
        ]
    return "".join(parts)


def _chart(report: Comparison, series: dict[str, Array], scaled: list[str], from_zero: bool = False) -> str:
    """Only the policies in `scaled` set the scale and get a colour. The others are faint, and may leave the chart."""
    from matplotlib.ticker import MaxNLocator

    every = np.concatenate([series[name] for name in scaled])
    if from_zero:
        every = np.append(every, 0.0)
    ticks = MaxNLocator(5).tick_values(every.min() - 1e-3, every.max() + 1e-3)
    edges = np.linspace(0, 100, report.n_slots + 1)
    across = [0, *(edges[1:] + edges[:-1]) / 2, 100]
    thin = 'fill="none" vector-effect="non-scaling-stroke"'
    drawn = [
        f'<path d="M0 {y:.2f}H100" stroke="{"#888" if from_zero and abs(tick) < 1e-9 else "#e6e6e6"}" {thin}/>'
        for y, tick in zip(np.linspace(100, 0, len(ticks)), ticks, strict=True)
    ]
    strokes = zip(series, cycle(palette.SERIES), cycle(_DASHES))
    pens = {
        name: f'stroke="{colour}" stroke-dasharray="{dashes}" stroke-width="2"'
        for name, colour, dashes in strokes
        if name in scaled
    }
    faint = [name for name in series if name not in pens]
    for name in [*faint, *reversed(pens)]:
        row = np.clip(100 * (ticks[-1] - series[name]) / (ticks[-1] - ticks[0]), -1e4, 1e4)
        points = " ".join(f"{x:.2f},{y:.2f}" for x, y in zip(across, [row[0], *row, row[-1]], strict=True))
        drawn.append(f'<polyline points="{points}" {pens.get(name, _FAINT)} {thin}/>')
    keys = [(pen, tables.marked(name, report[name])) for name, pen in pens.items()]
    if faint:
        keys.append((_FAINT, "far behind: " + ", ".join(tables.marked(name, report[name]) for name in faint)))
    legend = (
        f'<li><svg width="28" height="10"><path d="M0 5H28" {pen}/></svg> {escape(text)}</li>' for pen, text in keys
    )
    return (
        f'<ul class="legend">{"".join(legend)}</ul><div class="chart">'
        f'<div class="ticks up">{"".join(f"<span>{round(tick, 9) + 0.0:,g}</span>" for tick in ticks)}</div>'
        '<svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" aria-label="a line per policy">'
        f"{''.join(drawn)}</svg><span></span>{_hours(report)}</div>"
    )


def _sleep(report: Comparison) -> str:
    asleep = {
        name: np.frombuffer("".join(result.asleep).encode(), np.uint8).reshape(len(report.cells), -1) == ord("1")
        for name, result in shown(report).items()
    }
    order = np.argsort(-sum(states.sum(axis=1) for states in asleep.values()), kind="stable")
    maps = (
        f'<figure><figcaption>{escape(tables.marked(name, report[name]))}</figcaption><img alt="cells by time" '
        f'src="data:image/png;base64,{_png(states[order])}">{_hours(report)}</figure>'
        for name, states in asleep.items()
    )
    rows = [["cell", *(tables.marked(name, report[name]) for name in asleep)]]
    rows += [[report.cells[cell], *(f"{states[cell].mean():.0%}" for states in asleep.values())] for cell in order]
    return (
        "<h2>Who slept</h2><p>The first episode, one row per cell, with the cells that slept most at the top.</p>"
        '<p><span class="key"></span> asleep <span class="key on"></span> on</p>'
        f'<div class="maps">{"".join(maps)}</div>'
        f"<details><summary>Share of the time asleep, by cell, in the same order</summary>{_table(rows)}</details>"
    )


def _png(asleep: Array) -> str:
    from PIL import Image

    image = Image.fromarray(asleep.astype(np.uint8))
    image.putpalette(bytes.fromhex(palette.BLUE[1:] + _ASLEEP[1:]))
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return base64.b64encode(buffer.getvalue()).decode()
