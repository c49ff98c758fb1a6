"""hetnet-gym tune"""

import typer

from hetnet_baselines import tune
from hetnet_baselines.internal import BASELINES, default_policies, terminal
from hetnet_cli import options
from hetnet_cli.console import progress_bar, show_json
from hetnet_gym.internal import scenario_of


def command(
    env_id: options.EnvId,
    settings: options.Settings = None,
    kpi: options.Kpi = None,
    as_json: options.AsJson = False,
    jobs: options.Jobs = None,
    no_cache: options.NoCache = False,
) -> None:
    """Tune the rules on validation episodes.

    These are the values that compare uses for the same id, keywords and limits.
    """
    limits = options.kpi(kpi)
    found = {}
    with progress_bar() as progress:
        scenario = scenario_of(env_id, options.keywords(settings))
        for name in default_policies(scenario):
            if BASELINES[name].search:
                best = tune(name, scenario, kpi=limits, jobs=options.jobs(jobs), cache=not no_cache, progress=progress)
                found[name] = best if isinstance(best, dict) else dict.fromkeys(BASELINES[name].settings, best)
    if as_json:
        show_json({"env": scenario.env_id, "keywords": scenario.keywords, "policies": found})
        return
    for name, values in found.items():
        line = f"{name}: " + ", ".join(f"{setting} = {value:g}" for setting, value in values.items())
        typer.echo("\n".join(terminal.wrapped(line)))
