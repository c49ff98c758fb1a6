"""The agents that ship with the package: one .npz file of plain arrays each, with its record inside."""

import json
from pathlib import Path
from typing import Any

from hetnet_agents import runs
from hetnet_agents.agent import Agent, rebuild
from hetnet_gym import ENV_IDS
from hetnet_gym.envs.face import scenario_of

_FOLDER = Path(__file__).with_name("weights")
_RECORD_KEY = "run"


def weights_path(env_id: str) -> Path:
    """Where an id's agent is kept."""
    return _FOLDER / f"{env_id.removeprefix('HetNet/')}.npz"


def pretrained_ids() -> list[str]:
    """The ids that have an agent."""
    return [env_id for env_id in ENV_IDS if weights_path(env_id).is_file()]


def load_pretrained(env: Any, trained_on: str | None = None) -> Agent:
    """The shipped agent of `env`'s id, or that of the id `trained_on`. Each runs on any number of
    cells. `agent.run["command"]` is the command that made it."""
    scenario = scenario_of(env)
    env_id = trained_on or scenario.env_id
    if env_id not in pretrained_ids():
        raise ValueError(f"no agent ships for {env_id}; train one, or take that of {', '.join(pretrained_ids())}")
    weights = runs.read_weights(weights_path(env_id))
    run = json.loads(str(weights.pop(_RECORD_KEY)))
    return rebuild(run, weights, scenario, "the pretrained agent")


def ship(folder: Path) -> None:
    """Make a run with no keywords the shipped agent of its id."""
    run = runs.read_record(folder)
    run["command"] = (
        f"hetnet-gym train {run['env']} --algo {run['algo']} --steps {run['steps']} --seed {run['seed']} --out FOLDER"
    )
    weights = runs.read_weights(folder / runs.WEIGHTS)
    runs.write_weights(weights_path(run["env"]), weights | {_RECORD_KEY: json.dumps(run)})
