"""hetnet-gym list"""

import json

import typer

from hetnet_baselines.catalog import SUMMARIES
from hetnet_cli import options
from hetnet_cli.console import show_table
from hetnet_gym import storage
from hetnet_gym.scenarios.presets import PRESETS

_COLUMNS = {"cells": "n_cells", "slots": "n_slots", "lag": "observation_lag", "switch W": "switch_cost"}


def command(as_json: options.AsJson = False) -> None:
    """Show the environment ids and the baselines."""
    if as_json:
        envs = {env_id: {"summary": preset.summary, "keywords": preset.defaults} for env_id, preset in PRESETS.items()}
        typer.echo(json.dumps(storage.header() | {"envs": envs, "policies": SUMMARIES}))
        return
    rows = [["environment", *_COLUMNS, ""]]
    for env_id, (_, summary, defaults) in PRESETS.items():
        rows.append(
            [env_id, *(f"{defaults[key]:g}" if key in defaults else "file" for key in _COLUMNS.values()), summary]
        )
    show_table(rows)
    typer.echo()
    show_table([("policy", ""), *SUMMARIES.items(), ("pretrained", "the shipped agent of the id, if it has one")])
