"""The nine baselines that need no forecast, on Daily144, side by side with another commit.

Usage: python benchmarks/against_release.py COMMIT
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
NINE = "always_on always_off probability algorithm1 algorithm2 optimum threshold hysteresis hindsight".split()  # noqa: SIM905


def compare(tree: Path) -> tuple[float, list[list[float]]]:
    path = os.pathsep.join(str(tree / folder) for folder in (".", "baselines", "agents", "cli"))
    command = [sys.executable, "-m", "hetnet_cli", "compare", "HetNet/Daily144-v0", "--json"]
    began = time.perf_counter()
    printed = subprocess.check_output(
        command + [f"--policy={name}" for name in NINE], cwd=tree, env=os.environ | {"PYTHONPATH": path}
    )
    return time.perf_counter() - began, [json.loads(printed)["policies"][name]["episode_costs"] for name in NINE]


with tempfile.TemporaryDirectory() as other:
    archive = subprocess.check_output(["git", "archive", sys.argv[1]], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", other], input=archive, check=True)
    (ours, answers), (theirs, expected) = compare(ROOT), compare(Path(other))
np.testing.assert_allclose(answers, expected, rtol=1e-12)
print(f"{ours:.1f} s against {theirs:.1f} s, or {ours / theirs:.2f} of the time, with the same answers")
