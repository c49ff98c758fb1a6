"""Print a pip constraint for the lowest admitted release of every dependency but torch."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["parquet"] + extras["pettingzoo"]:
    if (bound := re.match(r"([\w-]+)>=([\d.]+)", requirement)) and bound[1] != "torch":
        sys.stdout.write(f"{bound[1]}=={bound[2]}\n")
