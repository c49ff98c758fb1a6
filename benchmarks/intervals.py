"""How often the 95% intervals cover the truth, by simulation. Prints the tables of docs/evaluation.md.

The truth is the figure over a large pool of validation episodes, and each trial draws a few of those.
"""

import numpy as np

from hetnet_baselines import evaluate
from hetnet_baselines.scores.statistics import estimate, is_dominated

POOL, TRIALS, SIZES = 3000, 4000, (5, 10, 20, 100)
SEEDS = (2, 3, 5, 10)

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

# Training seeds are simulated: each adds its own normal offset to every episode's cost.
print(
    f"\n| Coverage of a mean over seeds, on 20 episodes | {' | '.join(f'{n} seeds' for n in SEEDS)} |\n"
    + "|---" * 5
    + "|"
)
report = evaluate("HetNet/Daily20-v0", ["hysteresis"], POOL, split="validation")
possible = np.subtract(report.always_on_costs, report.floor_costs)
saved = np.subtract(report.always_on_costs, report["hysteresis"].episode_costs)
truth = saved.sum() / possible.sum()
episode_error = np.std(saved - truth * possible) / np.sqrt(20)
for ratio in (1, 3, 10):
    cells = []
    for n in SEEDS:
        covered = 0
        for some in rng.integers(POOL, size=(TRIALS, 20)):
            offsets = rng.normal(0, ratio * episode_error, n)
            low, high = estimate(saved[some] - offsets.mean(), possible[some], [offsets]).interval
            covered += low <= truth <= high
        cells.append(f"{covered / TRIALS:.1%}")
    print(f"| The seeds' spread is {ratio} × the episodes' standard error | {' | '.join(cells)} |", flush=True)
