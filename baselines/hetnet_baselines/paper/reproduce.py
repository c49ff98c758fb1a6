"""Writing every figure, with its data, and the table of claims."""

from pathlib import Path

from hetnet_baselines.paper import claims, experiments, figures
from hetnet_baselines.paper.experiments import SCHEMES, Table
from hetnet_baselines.progress import Progress
from hetnet_gym.internal import storage, style

_FIGURES = ("table2", "figure2", "figure3", "simulation", "binding_limit")
FILES = (*(f"{name}.{kind}" for name in _FIGURES for kind in ("png", "csv")), "saturation.csv", "claims.csv")


def reproduce(folder: Path, overwrite: bool, progress: Progress) -> list[claims.Claim]:
    """Run the experiments, and write `FILES` into the folder."""
    storage.claim([folder / name for name in FILES], overwrite)
    runs = (
        experiments.table2,
        experiments.sweep,
        experiments.saturation,
        experiments.simulation,
        experiments.binding_limit,
    )
    tables = []
    for done, run in enumerate(runs):
        progress("the paper's experiments", done, len(runs))
        tables.append(run())
    table2, sweep, saturation, simulation, binding = tables

    def part(*columns: str) -> Table:
        return {key: sweep[key] for key in ("macro_density", *columns)}

    totals = (f"{scheme}_{name}" for name in ("total", "blocked") for scheme in SCHEMES)
    for name, table, picture in (
        ("table2", table2, figures.table2(table2)),
        ("figure2", part(*totals), figures.figure2(sweep, saturation)),
        ("figure3", part("algorithm2_macro", "algorithm2_small"), figures.figure3(sweep)),
        ("simulation", simulation, figures.simulation(simulation)),
        ("binding_limit", binding, figures.binding_limit(binding)),
        ("saturation", saturation, None),
    ):
        rows = zip(*(column.tolist() for column in table.values()), strict=True)
        storage.write(folder / f"{name}.csv", storage.to_csv(list(table), rows))
        if picture:
            storage.write(folder / f"{name}.png", style.png(picture))
    checked = claims.check(table2, sweep, saturation, binding)
    storage.write(folder / "claims.csv", storage.to_csv(claims.Claim._fields, checked))
    progress("the paper's experiments", len(runs), len(runs))
    return checked
