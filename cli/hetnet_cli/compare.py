"""hetnet-gym compare"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from hetnet_baselines import evaluate
from hetnet_baselines.catalog import DEFAULT_POLICIES
from hetnet_baselines.evaluation.episodes import scenario_and_split
from hetnet_baselines.evaluation.report import FILES
from hetnet_cli import options, policies
from hetnet_cli.console import progress_bar, say
from hetnet_gym import storage
from hetnet_gym.scenarios.scenario import Scenario


def command(
    env_id: options.EnvId,
    policy: Annotated[
        list[str] | None,
        typer.Option(
            "--policy", metavar="POLICY", help=f"{options.POLICY_HELP} Default: the baselines and 'pretrained'."
        ),
    ] = None,
    baselines: Annotated[bool, typer.Option("--baselines", help="Add the baselines to the policies named.")] = False,
    episodes: Annotated[
        int | None, typer.Option(metavar="N", help="Default: 100, or each test day of a trace.")
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="POLICY", help="What the paired gains refer to. Default: algorithm2.")
    ] = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Also write report.json, report.csv and report.html.")
    ] = None,
    overwrite: options.Overwrite = False,
    ray: options.Ray = None,
) -> None:
    """Rank policies on the same test episodes.

    Use --set split=validation while you tune a policy.
    """
    if out:
        storage.claim([out / name for name in FILES], overwrite)
    with progress_bar() as progress:
        scenario, split = scenario_and_split(env_id, options.keywords(settings))
        texts = [*(policy or _shipped(scenario)), *(DEFAULT_POLICIES if baselines or not policy else ())]
        entrants = policies.resolve(texts, scenario)
        report = evaluate(scenario, entrants, episodes, split=split, against=against, ray=ray, progress=progress)
    asked = {"policy": policy, "baselines": baselines, "episodes": episodes, "against": against, "set": settings}
    report = replace(report, command=options.command_line("compare", env_id, **asked))
    if out:  # first, so that a closed pipe cannot lose it
        report.save(out, overwrite=overwrite)
    typer.echo(report.to_json() if as_json else report)
    if out:
        say(f"Wrote {out / 'report.html'}, with report.json and report.csv beside it.")


def _shipped(scenario: Scenario) -> list[str]:
    if scenario.trace or scenario.action_mode == "toggle":  # no agent could fit, so spare the import of torch
        return []
    from hetnet_agents.pretrained import pretrained_ids

    return ["pretrained"] if scenario.env_id in pretrained_ids() else []
