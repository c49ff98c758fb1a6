"""Measure every speed and scale figure of docs/performance.md, on one thread, and print its tables."""

import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path


def processor() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    return names[0].partition(":")[2].strip() if names else platform.processor()


def main() -> None:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"  # before NumPy is loaded
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))  # the slow oracles are the yardsticks
    import scale
    import speed

    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "gymnasium", "stable-baselines3", "pandas", "numba")
    )
    print(f"{processor()}, {platform.system()}, Python {platform.python_version()}, {libraries}")
    for table in (speed.ratios, scale.growth, scale.cities, scale.large_jobs):
        head = next(rows := table())
        print("\n| " + " | ".join(head) + " |\n" + "|---" * len(head) + "|")
        for row in rows:
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
