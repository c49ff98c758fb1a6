"""Train every agent over three seeds, play every policy, and write docs/leaderboard.md.

Finished runs in runs/leaderboard are reused, so the command can be stopped and started again.
"""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import hetnet_agents
from hetnet_agents import pretrained, runs
from hetnet_baselines import POLICY_NAMES, Report, evaluate
from hetnet_baselines.evaluation import tables
from hetnet_baselines.evaluation.statistics import estimate
from hetnet_baselines.solvers.exhaustive import MAX_CELLS
from hetnet_gym import HetNetEnv

ROOT = Path(__file__).resolve().parents[1]
RUNS = ROOT / "runs" / "leaderboard"
SEEDS = (0, 1, 2)
MOST_VIOLATIONS = 0.005
SHIPPED = ("Uniform144", "NonUniform20", "NonUniform144", "Daily20", "Daily144")


class Board(NamedTuple):
    """One table: an env, the algorithms trained on it, and a board whose cell-ppo agents visit."""

    name: str
    env_id: str
    algos: tuple[str, ...]
    keywords: dict[str, Any] | None = None
    visitor: str | None = None

    def folder(self, algo: str, seed: int) -> Path:
        return RUNS / self.name.replace(" ", "-") / f"{algo}-{seed}"


BOARDS = (
    Board("Daily144", "HetNet/Daily144-v0", ("cell-ppo", "equivariant-ppo"), visitor="Daily20"),
    Board("Daily20", "HetNet/Daily20-v0", ("cell-ppo", "ppo"), visitor="Daily144"),
    Board("Daily144 with free switching", "HetNet/Daily144-v0", ("cell-ppo",), {"switch_cost": 0}),
    Board("NonUniform144", "HetNet/NonUniform144-v0", ("cell-ppo", "equivariant-ppo"), visitor="NonUniform20"),
    Board("NonUniform20", "HetNet/NonUniform20-v0", ("cell-ppo", "ppo", "a2c"), visitor="NonUniform144"),
    Board("Uniform144", "HetNet/Uniform144-v0", ("cell-ppo",)),
    Board("Toggle20", "HetNet/Toggle20-v0", ("dqn",)),
)
BY_NAME = {board.name: board for board in BOARDS}

METHOD = """\
Every policy plays the same test episodes; [evaluation.md](evaluation.md) defines the score and the intervals.
Agents are trained with the defaults of `hetnet-gym train`, on seeds 0, 1 and 2. An agent's row is the mean
of the three, with their range; its intervals cover the episodes, not the training seeds. The best rule is
the cheapest baseline that does not see the future, and each gain is paired with it."""

LEADERBOARD = f"""\
# Leaderboard

`make leaderboard` writes this page, in about half an hour on two cores.

{METHOD}
`pretrained` is the shipped agent: of the three `cell-ppo` runs, the cheapest on validation episodes among those
with at most {MOST_VIOLATIONS:.1%} violations there. `exhaustive` plays up to {MAX_CELLS} cells.
`Trace-v0` needs a file, so its table is in [milan.md](milan.md)."""

MILAN = f"""\
# A real trace: Milan

`make milan MILAN=milan_25_squares.csv` writes this page. The file is not part of the project. It holds 30 days of
activity in 25 squares of Telecom Italia's Big Data Challenge, in 10-minute slots with no header, as kept in the
repository suemon-suemon/DGRN-wireless-traffic-forecast.

{METHOD}"""


def train(board: Board, algo: str, seed: int) -> None:
    folder = board.folder(algo, seed)
    hetnet_agents.train(board.env_id, folder, algo=algo, seed=seed, resume=True, **board.keywords or {})
    print("trained", folder.relative_to(ROOT), flush=True)


def validation_rank(folder: Path) -> tuple[float, float]:
    """Of the runs that keep the limit, the cheapest comes first."""
    best = min(runs.read_record(folder)["curve"], key=lambda point: point["cost"])
    return max(best["violation_rate"], MOST_VIOLATIONS), best["cost"]


def play(board: Board) -> Report:
    env = HetNetEnv(board.env_id, **board.keywords or {})
    policies: dict[str, Any] = {name: name for name in POLICY_NAMES if name != "exhaustive" or env.n_cells <= MAX_CELLS}
    for seed in SEEDS:
        for algo in board.algos:
            policies[f"{algo}#{seed}"] = hetnet_agents.load(board.folder(algo, seed), env)
        if board.visitor:
            folder = BY_NAME[board.visitor].folder("cell-ppo", seed)
            policies[f"cell-ppo from {board.visitor}#{seed}"] = hetnet_agents.load(folder, env)
    if board.name in SHIPPED:
        policies["pretrained"] = hetnet_agents.load_pretrained(env)
    report = evaluate(env, policies)
    report.save(board.folder("cell-ppo", 0).parent, overwrite=True)
    print("played", board.name, flush=True)
    return report


def markdown(rows: list[list[str]]) -> str:
    head, *body = ("| " + " | ".join(row) + " |" for row in rows)
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body])


def section(board: Board, report: Report) -> tuple[str, list[list[str]]]:
    """A board's table, and one row of the summary for each of its agents."""
    groups: dict[str, list[Any]] = {}
    for label, result in report.policies.items():
        groups.setdefault(label.partition("#")[0], []).append(result)
    costs = {name: np.mean([result.episode_costs for result in group], axis=0) for name, group in groups.items()}
    ranked = sorted(groups, key=lambda name: (round(costs[name].mean(), 9), name != "optimum"))
    best = next(name for name in ranked if name in POLICY_NAMES and not groups[name][0].sees_future)
    always_on = np.array(report.always_on_costs)
    possible = always_on - report.floor_costs

    rows = [["policy", "score [95%]", "seeds", f"vs {best} [95%]", "cost W", "violations", "switches per slot"]]
    summary = []
    for name in ranked:
        group, is_agent = groups[name], name not in POLICY_NAMES
        score, gain = (estimate(other - costs[name], possible) for other in (always_on, costs[best]))
        scores = [result.score for result in group]
        rows.append(
            [
                f"**{name}**" if is_agent else name + "\\*" * group[0].sees_future,
                tables.with_interval(*score),
                f"{min(scores):.4f} to {max(scores):.4f}" if len(group) > 1 else "",
                "" if name == best else tables.with_interval(*gain, "+"),
                f"{costs[name].mean():.1f}",
                f"{np.mean([result.violation_rate for result in group]):.2%}",
                f"{np.mean([result.switches for result in group]):.2f}",
            ]
        )
        if len(group) > 1:
            low, high = gain.interval or (-1, 1)
            summary.append([board.name, name, best, "wins" if low > 0 else "**loses**" if high < 0 else "no clear gap"])
    notes = " ".join(tables.footnotes(report)[1:]).replace("* ", "\\* ")
    keywords = "".join(f" `{key}={value}`" for key, value in report.keywords.items() if key != "traffic")
    return f"## {board.name}\n\n{tables.title(report)}.{keywords}\n\n{markdown(rows)}\n\n{notes}", summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--milan", metavar="CSV", help="write docs/milan.md from this trace instead")
    parser.add_argument("--ship", action="store_true", help="also replace the shipped agents")
    arguments = parser.parse_args()
    boards, page, opening = BOARDS, "leaderboard.md", LEADERBOARD
    if arguments.milan:
        keywords = {"traffic": arguments.milan, "slot_minutes": 10}
        boards, page, opening = (Board("Milan", "HetNet/Trace-v0", ("cell-ppo",), keywords),), "milan.md", MILAN

    os.environ["OMP_NUM_THREADS"] = "1"
    wanted = [(board, algo, seed) for seed in SEEDS for board in boards for algo in board.algos]
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        list(pool.map(train, *zip(*wanted, strict=True)))
        for name in SHIPPED if arguments.ship else ():
            pretrained.ship(min((BY_NAME[name].folder("cell-ppo", seed) for seed in SEEDS), key=validation_rank))
        sections = [section(*pair) for pair in zip(boards, pool.map(play, boards), strict=True)]
    verdicts = [["environment", "agent", "best rule", "the agent"], *(row for _, rows in sections for row in rows)]
    parts = [opening, "## Where learning wins and loses\n\n" + markdown(verdicts), *(text for text, _ in sections)]
    (ROOT / "docs" / page).write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
