"""The agents that ship with the package: one .npz file of plain arrays each, with its record inside."""

import json
from pathlib import Path

from hetnet_agents import runs
from hetnet_agents.agent import Agent, rebuild
from hetnet_gym import ENV_IDS
from hetnet_gym.internal import EnvLike, checks, look_up, scenario_of

ALGOS = ("cell-ppo", "history-ppo")
_FOLDER = Path(__file__).with_name("weights")
_RECORD_KEY = "run"


def weights_path(env_id: str, algo: str = ALGOS[0]) -> Path:
    """Where an id's agent is kept."""
    name = env_id.removeprefix("HetNet/")
    return _FOLDER / (f"{name}.npz" if algo == ALGOS[0] else f"{name}.{algo}.npz")


def pretrained_ids(algo: str = ALGOS[0]) -> list[str]:
    """The ids that have an agent."""
    return [env_id for env_id in ENV_IDS if weights_path(env_id, algo).is_file()]


def load_pretrained(env: EnvLike, trained_on: str | None = None, *, algo: str = ALGOS[0]) -> Agent:
    """Load an agent that ships with the package. Each runs on any number of cells, and a city's on any layout.

    Args:
        env: The id or the environment that the agent is to act in.
        trained_on: The id whose agent to take. By default, the env's own.
        algo: "cell-ppo", or "history-ppo" for the one with a memory, which needs its `state` passed back.

    Returns:
        The agent. `agent.run["command"]` is the command that made it.
    """
    scenario = scenario_of(env)
    ids = pretrained_ids(checks.choice("shipped algorithm", algo, ALGOS))
    env_id = look_up(trained_on).env_id if trained_on else scenario.env_id
    if env_id not in ids:
        kind = "" if algo == ALGOS[0] else f"{algo} "
        raise ValueError(f"no {kind}agent ships for {env_id}; train one, or take that of {', '.join(ids)}")
    weights = runs.read_weights(weights_path(env_id, algo))
    run = json.loads(str(weights.pop(_RECORD_KEY)))
    return rebuild(run, weights, scenario, "the pretrained agent")


def ship(folder: Path) -> None:
    """Make a run with no keywords the shipped agent of its id."""
    run = runs.read_record(folder)
    run["command"] = (
        f"hetnet-gym train {run['env']} --algo {run['algo']} --steps {run['steps']} --seed {run['seed']} --out FOLDER"
    )
    weights = runs.read_weights(folder / runs.WEIGHTS)
    runs.write_weights(weights_path(run["env"], run["algo"]), weights | {_RECORD_KEY: json.dumps(run)})
