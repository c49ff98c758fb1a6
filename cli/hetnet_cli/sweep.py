"""hetnet-gym sweep"""

from pathlib import Path
from typing import Annotated, Any

import typer

from hetnet_baselines import sweep
from hetnet_baselines.reports.tables import with_interval
from hetnet_baselines.sweeps import Chosen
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
    resume: Annotated[bool, typer.Option("--resume", help="Add points to a finished sweep.")] = False,
    overwrite: options.Overwrite = False,
    ray: options.Ray = None,
) -> None:
    """Compare policies at each value of a keyword, and draw the result.

    Rules are tuned again at each point. After an interruption, the same command goes on from the finished points.
    """
    values = options.swept(over)

    def at(env: Any) -> Chosen:
        return Chosen(*policies.chosen(policy, baselines, against, env))

    try:
        with progress_bar() as progress:
            table = sweep(
                env_id,
                values,
                at,
                episodes,
                out=out,
                against=against,
                deterministic=not stochastic,
                resume=resume,
                overwrite=overwrite,
                ray=ray,
                progress=progress,
                **options.keywords(settings),
            )
    except KeyboardInterrupt:
        say("Stopped. The finished points are kept: run the same command, without --overwrite, to go on.")
        raise typer.Exit(INTERRUPTED) from None
    rows = [[*values, "policy", "score [95%]", "P_het W"]]
    for row in table.astype(object).where(table.notna(), None).to_dict("records"):
        interval = None if row["score_low"] is None else (row["score_low"], row["score_high"])
        label = row["policy"] + "*" * row["sees_future"] + " (!)" * bool(row.get("flags"))
        rows.append(
            [*(str(row[key]) for key in values), label, with_interval(row["score"], interval), f"{row['p_het']:.1f}"]
        )
    show_table(rows)
    for mark, meaning in (("*", "sees the future."), ("(!)", "has a note in the CSV's column flags.")):
        if any(mark in row[-3] for row in rows):
            say(f"{mark} {meaning}")
    say(f"Wrote {out / 'sweep.csv'}, with sweep.png and sweep.pdf beside it.")
