"""hetnet-gym render"""

from pathlib import Path
from typing import Annotated

import typer

from hetnet_baselines.evaluation.episodes import MAX_EPISODES, EpisodeSet, scenario_and_split
from hetnet_cli import options, policies
from hetnet_cli.console import progress_bar, say
from hetnet_gym import checks, storage


def command(
    env_id: options.EnvId,
    out: Annotated[Path, typer.Option(metavar="GIF", help="The file to write.")],
    policy: Annotated[
        list[str] | None,
        typer.Option(
            "--policy",
            metavar="POLICY",
            help=f"{options.POLICY_HELP} Give two to see them side by side. Default: algorithm2.",
        ),
    ] = None,
    episode: Annotated[int, typer.Option(metavar="N", help="Which test episode, counted from 0.")] = 0,
    frames: Annotated[int, typer.Option(metavar="N", min=1, max=500, help="At most this many frames.")] = 200,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a GIF of one policy, or of two on the same day."""
    from hetnet_baselines.evaluation.film import film

    if out.suffix.lower() != ".gif":
        raise ValueError(f"--out is {out}; give a file name that ends in .gif")
    storage.claim([out], overwrite)
    with progress_bar() as progress:
        episodes = EpisodeSet.of(*scenario_and_split(env_id, options.keywords(settings)), MAX_EPISODES)
        checks.integer("--episode", episode, 0, episodes.count - 1)
        entrants = policies.resolve(policy or ["algorithm2"], episodes.scenario)
        if len(entrants) > 2:
            raise ValueError(f"there are {len(entrants)} policies ({', '.join(entrants)}); give one or two")
        storage.write(out, film(episodes, episode, entrants, frames, progress))
    say(f"Wrote {out}.")
