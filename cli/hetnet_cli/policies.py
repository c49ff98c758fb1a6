"""From the text of a --policy option to a policy. torch is loaded only if an agent is named."""

import importlib
import inspect
import sys
from pathlib import Path
from typing import Any

from hetnet_baselines import POLICY_NAMES
from hetnet_baselines.evaluation.actors import check_policy
from hetnet_gym import HetNetEnv, checks
from hetnet_gym.scenarios.scenario import Scenario


def resolve(texts: list[str], scenario: Scenario) -> dict[str, Any]:
    """Each policy under its label. A folder of several seeds gives one policy per seed."""
    found: dict[str, Any] = {}
    for text in texts:
        head, colon, tail = text.partition(":")
        if text in POLICY_NAMES:
            found[text] = text
        elif head == "pretrained":
            from hetnet_agents import load_pretrained

            found[text] = load_pretrained(scenario, tail or None)
        elif text and Path(text).is_dir():
            from hetnet_agents import runs

            seeds = {str(folder): folder for folder in runs.seed_folders(Path(text))}
            found |= {label: runs.load(folder, scenario) for label, folder in (seeds or {text: Path(text)}).items()}
        elif colon and head and tail.isidentifier():
            found[text] = _from_factory(head, tail, scenario)
            check_policy(text, found[text])
        else:
            mend = checks.suggest(text, [*POLICY_NAMES, "pretrained"])
            raise ValueError(f"{text!r} is no policy and no folder; {mend}, a run folder, or module:factory")
    return found


def _from_factory(module_name: str, name: str, scenario: Scenario) -> Any:
    """Call a user's `factory(env)`. The module may be installed, in the working folder, or a .py file."""
    folder = Path.cwd()
    if module_name.endswith(".py"):
        folder, module_name = Path(module_name).resolve().parent, Path(module_name).stem
    sys.path.insert(0, str(folder))
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        raise ImportError(f"cannot import {module_name} ({error}); put it in {folder}, or install it") from None
    factory = getattr(module, name, None)
    if not callable(factory):
        raise ValueError(f"{module_name} has no function {name}; define {name}(env), which returns the policy")
    env: Any = scenario
    return factory(HetNetEnv(env)) if inspect.signature(factory).parameters else factory()
