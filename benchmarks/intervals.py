"""How often the 95% intervals cover the truth, by simulation. Prints the table of docs/evaluation.md.

The truth is the figure over a large pool of validation episodes, and each trial draws a few of those.
"""

import numpy as np

from hetnet_baselines import evaluate
from hetnet_baselines.scores.statistics import estimate, is_dominated

POOL, TRIALS, SIZES = 3000, 4000, (5, 10, 20, 100)

print(
    f"| Coverage, and how often the table warns | {' | '.join(f'{n} episodes' for n in SIZES)} |\n" + "|---" * 5 + "|"
)
for name, other in (("Daily20", "algorithm2"), ("Toggle20", "optimum")):
    report = evaluate(f"HetNet/{name}-v0", ["hysteresis", other], POOL, split="validation")
    possible, rng = np.subtract(report.always_on_costs, report.floor_costs), np.random.default_rng(0)
    for what, end in (("score", report.always_on_costs), (f"gain over `{other}`", report[other].episode_costs)):
        saved, cells = np.subtract(end, report["hysteresis"].episode_costs), []
        for n in SIZES:
            trials = [(saved[some], possible[some]) for some in rng.integers(POOL, size=(TRIALS, n))]
            intervals = [interval for trial in trials if (interval := estimate(*trial).interval)]
            covered = np.mean([low <= saved.sum() / possible.sum() <= high for low, high in intervals])
            cells.append(f"{covered:.1%} ({np.mean([is_dominated(*trial) for trial in trials]):.0%})")
        print(f"| `{name}`, `hysteresis`: {what} | {' | '.join(cells)} |", flush=True)
