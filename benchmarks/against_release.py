"""The baselines and the shipped agents, side by side with another commit.

Usage: python benchmarks/against_release.py COMMIT
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
COMPARISONS = ("HetNet/Daily144-v0", "HetNet/City12-v0", "HetNet/City84-v0 --episodes 3")
TURNS = 2  # the quicker counts, so compiling does not


class Run(NamedTuple):
    seconds: float
    costs: dict[str, list[float]]


def compare(tree: Path, arguments: str) -> Run:
    path = os.pathsep.join(str(tree / folder) for folder in (".", "baselines", "agents", "cli"))
    command = [sys.executable, "-m", "hetnet_cli", "compare", *arguments.split(), "--json"]
    environment = os.environ | {"PYTHONPATH": path, "OMP_NUM_THREADS": "1"}
    began = time.perf_counter()
    printed = subprocess.check_output(command, cwd=tree, env=environment, stderr=subprocess.DEVNULL)
    rows = json.loads(printed)["policies"]
    return Run(time.perf_counter() - began, {name: row["episode_costs"] for name, row in rows.items()})


with tempfile.TemporaryDirectory() as other:
    archive = subprocess.check_output(["git", "archive", sys.argv[1]], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
    for arguments in COMPARISONS:
        turns = [(compare(ROOT, arguments), compare(Path(other), arguments)) for _ in range(TURNS)]
        ours, theirs = (min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True))
        for name, costs in theirs.costs.items():
            np.testing.assert_allclose(ours.costs[name], costs, rtol=1e-9, err_msg=f"{name} on {arguments}")
        print(
            f"{arguments}: {ours.seconds:.1f} s against {theirs.seconds:.1f} s, or "
            f"{ours.seconds / theirs.seconds:.2f} of the time, with the same answers from {len(theirs.costs)} policies",
            flush=True,
        )
