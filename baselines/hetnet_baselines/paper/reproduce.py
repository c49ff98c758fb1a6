"""Writing every figure, with its data, and the table of claims."""

from pathlib import Path
from typing import TYPE_CHECKING

from hetnet_baselines.progress import Progress
from hetnet_gym.internal import storage, style

if TYPE_CHECKING:
    from hetnet_baselines.paper.claims import Claim

_FIGURES = ("table2", "figure2", "figure3", "simulation", "binding_limit")
FILES = (*(f"{name}.{kind}" for name in _FIGURES for kind in ("png", "csv")), "saturation.csv", "claims.csv")
_LABEL = "the paper's experiments"


def reproduce(folder: Path, overwrite: bool, progress: Progress) -> "list[Claim]":
    """Run the experiments, and write `FILES` into the folder."""
    from hetnet_baselines.paper import claims, experiments, figures  # they load SciPy and matplotlib

    storage.claim([folder / name for name in FILES], overwrite)
    runs = (
        experiments.table2,
        experiments.sweep,
        experiments.saturation,
        experiments.simulation,
        experiments.binding_limit,
    )
    results = []
    for done, run in enumerate(runs):
        progress(_LABEL, done, len(runs))
        results.append(run())
    table2, sweep, saturation, simulation, binding = results

    totals = [f"{scheme}_{name}" for name in ("total", "blocked") for scheme in experiments.SCHEMES]
    tables = {
        "table2": table2,
        "figure2": {key: sweep[key] for key in ("macro_density", *totals)},
        "figure3": {key: sweep[key] for key in ("macro_density", "algorithm2_macro", "algorithm2_small")},
        "simulation": simulation,
        "binding_limit": binding,
        "saturation": saturation,
    }
    for name, table in tables.items():
        rows = zip(*(column.tolist() for column in table.values()), strict=True)
        storage.write(folder / f"{name}.csv", storage.to_csv(list(table), rows))
    pictures = {
        "table2": figures.table2(table2),
        "figure2": figures.figure2(sweep, saturation),
        "figure3": figures.figure3(sweep),
        "simulation": figures.simulation(simulation),
        "binding_limit": figures.binding_limit(binding),
    }
    for name, picture in pictures.items():
        storage.write(folder / f"{name}.png", style.png(picture))
    checked = claims.check(table2, sweep, saturation, binding)
    storage.write(folder / "claims.csv", storage.to_csv(claims.Claim._fields, checked))
    progress(_LABEL, len(runs), len(runs))
    return checked
