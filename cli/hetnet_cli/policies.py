"""From the text of a --policy option to a policy. torch is loaded only if an agent is named."""

import inspect
from typing import Any

from hetnet_baselines import POLICY_NAMES
from hetnet_baselines.catalog import SUMMARIES, default_policies
from hetnet_baselines.playing.copies import training_env
from hetnet_gym import HetNetEnv
from hetnet_gym.internal import Scenario, checks, scenario_of, storage, user_code

SHIPPED = {"pretrained": "cell-ppo", "history-ppo": "history-ppo"}
_FIRST = (*POLICY_NAMES[: POLICY_NAMES.index("hindsight") + 1], "pretrained")  # no folder hides these names


def chosen(
    texts: list[str] | None, baselines: bool, against: str | None, env: Any
) -> tuple[dict[str, Any], str | None]:
    """The policies of a comparison, and the label of its reference, which joins them if it is not among them."""
    scenario = scenario_of(env)
    found = resolve(texts or _shipped(scenario), env, bare=not texts)
    found |= {name: name for name in default_policies(scenario) if (baselines or not texts) and name not in found}
    if against is None:
        return found, None
    labels = [*found, *flattened(found)]
    place = storage.user_path(against)
    same = (label for label in labels if place.exists() and storage.user_path(label).resolve() == place.resolve())
    label = against if against in labels else next(same, None)
    return (found, label) if label else (found | resolve([against], env), against)


def _shipped(scenario: Scenario) -> list[str]:
    if scenario.trace or scenario.action_mode == "toggle":  # no agent could fit, so spare the import of torch
        return []
    from hetnet_agents.pretrained import pretrained_ids

    return [text for text, algo in SHIPPED.items() if scenario.env_id in pretrained_ids(algo)]


def flattened(policies: dict[str, Any]) -> dict[str, Any]:
    """Each seed of a folder as a policy of its own."""
    groups = (policy if isinstance(policy, dict) else {label: policy} for label, policy in policies.items())
    return {label: policy for group in groups for label, policy in group.items()}


def resolve(texts: list[str], env: Any, bare: bool = False) -> dict[str, Any]:
    """Each policy under its label. A folder of several seeds gives a dict of them."""
    found: dict[str, Any] = {}
    loaded: dict[str, Any] = {}
    for text in texts:
        head, _, tail = text.partition(":")
        path = storage.user_path(text)
        is_folder = bool(text) and path.is_dir()
        is_run = (
            is_folder and text not in _FIRST and any(any(path.glob(f"{inner}run.json")) for inner in ("", "seed-*/"))
        )
        if text in SUMMARIES and not is_run:
            found[text] = text
        elif head in SHIPPED and (bare or not is_run):
            from hetnet_agents import load_pretrained

            agent, scenario = load_pretrained(env, tail or None, algo=SHIPPED[head]), scenario_of(env)
            found[text] = (agent, HetNetEnv(scenario)) if bare else agent  # type: ignore[arg-type]
        elif is_folder:
            from hetnet_agents import runs

            seeds = {str(folder): folder for folder in runs.seed_folders(path)}
            loaded |= {k: runs.load(folder, env) for k, folder in (seeds or {text: path}).items() if k not in loaded}
            found[text] = {label: loaded[label] for label in seeds} if seeds else loaded[text]
        elif text.lower().endswith(".zip"):
            from hetnet_agents.sb3_zips import load_zip

            found[text] = load_zip(path, env)
        elif user_code.is_name(text):
            found[text] = _from_factory(text, env)
        else:
            mend = checks.suggest(text, [*SUMMARIES, *SHIPPED])
            raise ValueError(f"{text!r} is no policy and no folder; {mend}, a run folder, model.zip, or module:factory")
    return found


def _from_factory(text: str, env: Any) -> Any:
    """Call a user's `factory(env)`. Its env holds the training days, and is the one that the policy then plays in."""
    factory = user_code.load(text, "(env), which returns the policy")
    if not inspect.signature(factory).parameters:
        policy, own = factory(), None
    else:
        own = training_env(env)
        policy = factory(own)
    if isinstance(policy, list):
        return [member if own is None or isinstance(member, tuple) else (member, own) for member in policy]
    return policy if own is None or isinstance(policy, tuple) else (policy, own)
