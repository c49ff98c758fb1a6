"""hetnet-gym demo"""

from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import Annotated

import typer

from hetnet_baselines import evaluate
from hetnet_baselines.internal import MAX_EPISODES, REPORT_FILES, default_policies
from hetnet_cli import options
from hetnet_cli.console import progress_bar, save_and_show, say
from hetnet_gym.internal import checks, scenario_of, storage

_ENV_ID = "HetNet/Daily144-v0"


def command(
    out: Annotated[Path | None, options.path_option("FOLDER", "Default: a new folder under runs/.")] = None,
    steps: Annotated[int, typer.Option(metavar="N", parser=options.count, help="Env steps of training.")] = 14_000,
    episodes: Annotated[int, typer.Option(metavar="N", parser=options.count, help="Test episodes.")] = 20,
) -> None:
    """Train briefly, then rank the agent beside the baselines."""
    folders = (Path("runs", name) for name in chain(["demo"], (f"demo-{k}" for k in count(2))))
    out = out or next(folder for folder in folders if not folder.exists())
    checks.integer("episodes", episodes, 1, MAX_EPISODES)
    if out.is_dir() and any(out.iterdir()):
        raise FileExistsError(f"{out} is not empty; choose another folder, or leave --out out")
    storage.claim([out / name for name in REPORT_FILES], overwrite=False)
    say(f"Training an agent on {_ENV_ID}, then comparing it with the baselines. This takes about a minute.")
    with progress_bar() as progress:
        from hetnet_agents import train

        agent = train(_ENV_ID, out, steps=steps, progress=progress)
        entrants = {"agent": agent} | {name: name for name in default_policies(scenario_of(_ENV_ID))}
        report = evaluate(_ENV_ID, entrants, episodes, jobs=-1, progress=progress)
    report = replace(report, command=options.command_line("demo", steps=steps, episodes=episodes))
    save_and_show(report, out, overwrite=False)
    say(f"The agent is in {out}. Open {out / 'report.html'} for the pictures.")
