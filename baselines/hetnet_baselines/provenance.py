"""What a policy was made for, and the doubts that follow when it plays something else."""

from collections.abc import Iterable, Sequence
from typing import Any

from hetnet_gym.internal import Scenario, as_json, checks

PRICES = ("switch_cost", "penalty_weight", "observation_lag")


def settings_of(scenario: Scenario, prices: Iterable[str] = PRICES) -> dict[str, Any]:
    """The model's parameters and these prices, as JSON."""
    return as_json(scenario.params) | {name: getattr(scenario, name) for name in prices}


def differences(then: dict[str, Any], scenario: Scenario) -> str:
    """Such as "switch_cost 4, not 0". It is empty if they agree."""
    now = settings_of(scenario)
    odd = [name for name in then if then[name] != now.get(name, then[name])]
    return checks.first_few([f"{name} {checks.show(then[name])} (here {checks.show(now[name])})" for name in odd], 4)


def days_of(scenario: Scenario, splits: Iterable[str] = ("train", "validation")) -> dict[str, Any] | None:
    """The days of a trace that training and tuning use, as a run records them."""
    if not scenario.trace:
        return None
    record: dict[str, Any] = {"digest": scenario.trace.digest}
    for split in splits:
        trace = scenario.on_split(split).trace
        assert trace
        record |= {f"{split}_days": list(trace.days), f"{split}_digests": [trace.day_digests[d] for d in trace.days]}
    return record


def days_seen(record: dict[str, Any] | None, scenario: Scenario, played: Sequence[int], verb: str) -> list[str]:
    """Flags for the days being played that a policy has met. In another trace, a day is known by its loads."""
    flags, trace = [], scenario.trace
    for split, did in (("train", verb), ("validation", "validated")) if record and trace else ():
        assert record and trace
        if record["digest"] == trace.digest:
            met = set(played) & set(record.get(f"{split}_days", ()))
        else:
            met = {day for day in played if trace.day_digests[day] in record.get(f"{split}_digests", ())}
        flags += [f"{did} on {len(met)} of the {len(played)} days played"] * bool(met)
    return flags
