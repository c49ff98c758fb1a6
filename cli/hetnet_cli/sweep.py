"""hetnet-gym sweep"""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from hetnet_baselines import sweep
from hetnet_baselines.internal import tables
from hetnet_cli import options, policies
from hetnet_cli.console import INTERRUPTED, progress_bar, say, show_table


def command(
    env_id: options.EnvId,
    over: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=A,B,C", help="An environment keyword and its values. Several give every combination."
        ),
    ],
    out: Annotated[Path, options.path_option("FOLDER", "For sweep.csv, sweep.png, sweep.pdf and the reports.")],
    policy: options.Policies = None,
    baselines: options.Baselines = False,
    episodes: options.Episodes = None,
    against: options.Against = None,
    settings: options.Settings = None,
    stochastic: options.Stochastic = False,
    kpi: options.Kpi = None,
    resume: Annotated[bool, typer.Option("--resume", help="Add points to a finished sweep.")] = False,
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = None,
    no_cache: options.NoCache = False,
    ray: options.Ray = None,
) -> None:
    """Compare policies at each value of a keyword, and draw the result.

    Rules are tuned again at each point. After an interruption, the same command goes on from the finished points.
    """
    values = options.swept(over)

    try:
        with progress_bar() as progress:
            table = sweep(
                env_id,
                values,
                partial(policies.chosen, policy, baselines, against),
                episodes,
                out=out,
                against=against,
                deterministic=not stochastic,
                kpi=options.kpi(kpi),
                jobs=options.jobs(jobs, ray),
                cache=not no_cache,
                resume=resume,
                overwrite=overwrite,
                ray=ray,
                progress=progress,
                **options.keywords(settings),
            )
    except KeyboardInterrupt:
        say("Stopped. The finished points are kept: run the same command, without --overwrite, to go on.")
        raise typer.Exit(INTERRUPTED) from None
    _show(table.astype(object).where(table.notna(), None).to_dict("records"), list(values))
    say(f"Wrote {out / 'sweep.csv'}, with sweep.png and sweep.pdf beside it.")


def _show(records: list[dict[str, Any]], keys: list[str]) -> None:
    rows = [[*keys, "policy", "score [95%]", "P_het W"]]
    for record in records:
        point = [str(record[key]) for key in keys]
        label = tables.with_marks(
            record["policy"], record["sees_future"], bool(record.get("flags")), bool(record.get("broken"))
        )
        interval = None if record["score_low"] is None else (record["score_low"], record["score_high"])
        rows.append([*point, label, tables.with_interval(record["score"], interval), f"{record['p_het']:.1f}"])
    show_table(rows, n_labels=len(keys) + 1)
    if any(record["sees_future"] for record in records):
        say("* sees the future.")
    if any(record.get("flags") for record in records):
        say("(!) has a note in the CSV's column flags.")
    if any(record.get("broken") for record in records):
        say("(x) breaks a limit.")
