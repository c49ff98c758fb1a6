"""hetnet-gym tune"""

import typer

from hetnet_baselines.internal import BASELINES, default_policies, search
from hetnet_cli import options
from hetnet_cli.console import progress_bar, show_json
from hetnet_gym.internal import scenario_of


def command(env_id: options.EnvId, settings: options.Settings = None, as_json: options.AsJson = False) -> None:
    """Tune the rules on validation episodes.

    These are the values that compare uses for the same id and keywords.
    """
    with progress_bar() as progress:
        scenario = scenario_of(env_id, options.keywords(settings))
        rules = [name for name in default_policies(scenario) if BASELINES[name].search]
        found = {name: search(name, scenario, {}, progress) for name in rules}
    if as_json:
        show_json({"env": scenario.env_id, "keywords": scenario.keywords, "policies": found})
        return
    for name, values in found.items():
        typer.echo(f"{name}: " + ", ".join(f"{setting} = {value:g}" for setting, value in values.items()))
