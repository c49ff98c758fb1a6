"""hetnet-gym reproduce"""

from pathlib import Path
from typing import Annotated

import typer

from hetnet_baselines.internal import reproduce
from hetnet_cli import options
from hetnet_cli.console import progress_bar, say, show_list


def command(
    out: Annotated[Path, options.path_option("FOLDER", "Where the figures and their CSV files go.")],
    overwrite: options.Overwrite = False,
) -> None:
    """Compute the paper's results again, and check its claims."""
    with progress_bar() as progress:
        claims = reproduce(out, overwrite, progress)
    rows = [("yes" if claim.holds else "NO", f"{claim.claim}: {claim.computed}") for claim in claims]
    show_list([("holds", "claim: computed"), *rows])
    for claim in claims:
        if claim.remark:
            typer.echo(f"\n{claim.claim}: {claim.remark}")
    say(f"\nWrote the figures and their data to {out}.")
