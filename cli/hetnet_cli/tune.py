"""hetnet-gym tune"""

import json

import typer

from hetnet_baselines.tuning import RULES, tune
from hetnet_cli import options
from hetnet_cli.console import progress_bar
from hetnet_gym import storage
from hetnet_gym.scenarios.scenario import make_scenario


def command(env_id: options.EnvId, settings: options.Settings = None, as_json: options.AsJson = False) -> None:
    """Tune threshold and hysteresis on validation episodes.

    These are the values that compare uses for the same id and keywords.
    """
    scenario = make_scenario(env_id, options.keywords(settings))
    with progress_bar() as progress:
        found = {name: {setting: tune(name, scenario, progress=progress)} for name, (setting, _) in RULES.items()}
    if as_json:
        typer.echo(
            json.dumps(storage.header() | {"env": scenario.env_id, "keywords": scenario.keywords, "policies": found})
        )
        return
    for name, (setting, _) in RULES.items():
        typer.echo(f"{name}: {setting} = {found[name][setting]:g}")
