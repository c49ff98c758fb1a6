"""From a baseline's name to a tuned policy."""

from collections.abc import Mapping
from typing import Any

from hetnet_baselines import provenance
from hetnet_baselines.catalog import BASELINES
from hetnet_baselines.policies.base import Baseline
from hetnet_baselines.policies.hindsight import Hindsight
from hetnet_baselines.progress import Progress, silent
from hetnet_baselines.tuning.stored import TUNED
from hetnet_baselines.tuning.trials import Settings, Trials, validation_episodes
from hetnet_gym.internal import EnvLike, Scenario, checks, scenario_of


def make_policy(name: str, env: EnvLike, *, progress: Progress = silent, **settings: Any) -> Baseline:
    """Make a baseline for an env.

    Args:
        name: A baseline's name, as `hetnet-gym list` shows them.
        env: An id, or an environment, which may be wrapped or vectorised.
        progress: Called as `progress(label, done, total)` while the rule is tuned.
        **settings: Those that docs/baselines.md lists for it. Any that is left out is tuned on the env's
            validation episodes.

    Returns:
        The policy, with SB3's `predict`.
    """
    scenario = scenario_of(env)
    check_name(name, scenario)
    entry = BASELINES[name]
    allowed = [*entry.settings, *entry.options]
    for key in settings:
        if key not in allowed:
            raise ValueError(f"{name} has no setting {key!r}; it takes {', '.join(allowed) or 'none'}")

    rule = entry.rules[scenario.model.name]
    policy: Baseline
    if rule is Hindsight:
        policy = rule(scenario.known, env)
    elif entry.settings:
        chosen = _completed(name, scenario, settings, progress)
        progress(f"fitting {name}", 0, 1)
        policy = rule(scenario.known, **chosen)
    else:
        policy = rule(scenario.known, **settings)
    policy._origin = _origin(name, scenario, settings)
    return policy


def tune(name: str, env: EnvLike, *, progress: Progress = silent) -> float | dict[str, float]:
    """Find the settings of a rule that cost least on validation episodes.

    Args:
        name: A baseline that has settings.
        env: An id or an environment.
        progress: Called as `progress(label, done, total)` for each point that is tried.

    Returns:
        The value of its one setting, or a dict if it has several.
    """
    scenario = scenario_of(env)
    checks.choice("rule", name, [name for name, entry in BASELINES.items() if entry.search])
    check_name(name, scenario)
    found = search(name, scenario, {}, progress)
    return found if len(found) > 1 else next(iter(found.values()))


def search(name: str, scenario: Scenario, given: Mapping[str, object], progress: Progress = silent) -> Settings:
    """The best of a rule's settings, with those given held fixed."""
    entry = BASELINES[name]
    assert entry.search
    episodes = validation_episodes(scenario, entry.slowness, len(entry.settings))
    trials = Trials(name, entry.rules[scenario.model.name], entry.settings, given, episodes, progress)
    entry.search(trials)
    progress(f"tuning {name}", 1, 1)
    return trials.best()


def check_name(name: str, scenario: Scenario) -> None:
    """Refuse a name that is unknown, or that cannot run on this scenario."""
    objection = _objection(checks.choice("policy", name, BASELINES), scenario)
    if objection:
        raise ValueError(objection)


def default_policies(scenario: Scenario) -> list[str]:
    """Those that a comparison plays unless it is told otherwise."""
    return [name for name, entry in BASELINES.items() if not _objection(name, scenario) and entry.by_default(scenario)]


def _objection(name: str, scenario: Scenario) -> str | None:
    entry = BASELINES[name]
    if scenario.model.name in entry.rules:
        return entry.objection(scenario)
    why, nearest = entry.elsewhere
    if _objection(nearest, scenario):
        nearest = "hysteresis"
    return f"{name} has no meaning on {scenario.env_id}: {why}; the nearest that has is {nearest}"


def _completed(name: str, scenario: Scenario, given: dict[str, object], progress: Progress) -> dict[str, object]:
    """`given`, with the other settings from the stored ones where those fit, and otherwise from a search."""
    entry = BASELINES[name]
    if given.keys() >= entry.settings.keys():
        return given
    stored = TUNED.get(scenario.env_id, {}).get(name)
    usual_options = all(given.get(key, default) == default for key, default in entry.options.items())
    if stored and usual_options and not scenario.keywords:
        return {**dict(zip(entry.settings, stored, strict=True)), **given}
    return {**search(name, scenario, given, progress), **given}


def _origin(name: str, scenario: Scenario, given: dict[str, object]) -> provenance.Origin:
    entry = BASELINES[name]
    splits = []
    if entry.reads_history:
        splits.append("train")
    if entry.settings.keys() - given.keys():
        splits.append("validation")
    return provenance.Origin(
        name=name,
        asked=given,
        scenario_digest=scenario.digest,
        made_for=provenance.settings_of(scenario, entry.prices),
        map_digest=scenario.model.map_digest,
        map_use=entry.map_use,
        days=provenance.days_of(scenario, splits),
    )
