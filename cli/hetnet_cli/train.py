"""hetnet-gym train"""

from pathlib import Path
from typing import Annotated

import typer

from hetnet_baselines.evaluation.tables import with_interval
from hetnet_cli import options
from hetnet_cli.console import progress_bar, say
from hetnet_gym.scenarios.scenario import make_scenario

_INTERRUPTED = 130


def command(
    env_id: options.EnvId,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The run folder to write.")],
    algo: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="cell-ppo (the default), equivariant-ppo, ppo, a2c, or dqn (the default in toggle mode).",
        ),
    ] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", help="Env steps. The default takes a few minutes.")] = None,
    seed: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Default: 0. With several, each run goes to FOLDER/seed-N.")
    ] = None,
    settings: options.Settings = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the folder's last checkpoint.")] = False,
    overwrite: options.Overwrite = False,
    tensorboard: Annotated[bool, typer.Option("--tensorboard", help="Also log to FOLDER/tensorboard.")] = False,
    ray: options.Ray = None,
) -> None:
    """Train an agent, and keep the best one that validation sees."""
    keywords = options.keywords(settings)
    # A resumed run knows its own keywords.
    env = env_id if resume and not keywords else make_scenario(env_id, keywords)
    try:
        with progress_bar() as progress:
            from hetnet_agents import train_seeds

            agents = train_seeds(
                env,
                out,
                seed,
                algo=algo,
                steps=steps,
                resume=resume,
                overwrite=overwrite,
                tensorboard=tensorboard,
                ray=ray,
                progress=progress,
            )
    except KeyboardInterrupt:
        again = options.command_line(
            "train", env_id, out=out, algo=algo, steps=steps, seed=seed, set=settings, resume=True
        )
        say(f"Stopped. To go on from the last checkpoint: {again}")
        raise typer.Exit(_INTERRUPTED) from None
    for folder, agent in agents.items():
        run = agent.run
        best = f"validation score {with_interval(run['validation_score'], None)} at step {run['best_step']:,}"
        typer.echo(f"{folder}: {run['algo']}, {run['steps_done']:,} steps, {best}")
    settings = settings or options.settings(run["keywords"])
    say("Next: " + options.command_line("compare", env_id, policy=out, baselines=True, set=settings))
