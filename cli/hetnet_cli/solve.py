"""hetnet-gym solve"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from hetnet_baselines import algorithm1, algorithm2, exhaustive, optimum
from hetnet_cli import options
from hetnet_cli.console import progress_bar, say, show_json, show_list
from hetnet_gym import Network
from hetnet_gym.internal import DENSITY_RATIO, checks, read_site_list, storage

SOLVERS: dict[str, Any] = {solver.__name__: solver for solver in (algorithm1, algorithm2, exhaustive, optimum)}
_SITE_KEYWORDS = ("macro_density", "params", "centre", "columns", "decimal", "encoding", "merge")
_NETWORK_KEYS = ("positions", "density", "macro_density")
_LISTED = 60


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A site list with a users or density column, or a .json with positions, density and macro_density.",
        ),
    ],
    solver: Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(SOLVERS)}.")] = "optimum",
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help=f"{', '.join(_SITE_KEYWORDS)}.")
    ] = None,
    as_json: options.AsJson = False,
    out: Annotated[Path | None, options.path_option("CSV", "Also write each cell's state.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find which cells of one network should sleep."""
    checks.choice("solver", solver, SOLVERS)
    file = storage.user_path(file)
    if out:
        storage.claim([out], overwrite)
    ids, network = (_from_json if file.suffix.lower() == ".json" else _from_sites)(file, options.keywords(settings))
    with progress_bar() as progress:
        theta = exhaustive(network, progress=progress) if solver == "exhaustive" else SOLVERS[solver](network)
    if out:
        rows = zip(ids, network.positions.tolist(), network.density.tolist(), theta.tolist(), strict=True)
        table = ([site, *place, density, on, "on" if on else "asleep"] for site, place, density, on in rows)
        storage.write(out, storage.to_csv(("id", "x", "y", "density", "theta", "state"), table))
        say(f"Wrote {out}.")
    asleep = [site for site, on in zip(ids, theta, strict=True) if not on]
    limit = network.params.max_transmit_power
    figures = {
        "p_het": float(network.total_power(theta)),
        "cost": float(network.cost(theta)),
        "p_always_on": float(network.total_power(theta | 1)),
        "p_transmit": min(float(network.transmit_power(theta)), limit),
        "blocked_share": float(network.blocked_share(theta)),
        "macro_density": network.macro_density,
    }
    if as_json:
        state = {"solver": solver, "ids": ids, "theta": theta.tolist(), "asleep": asleep}
        show_json(state | figures)
    else:
        listed = ", ".join(asleep[:_LISTED]) + (", ... (--out writes all)" if len(asleep) > _LISTED else "")
        transmit = f"{figures['p_transmit']:.3g} W of {limit:g} W"
        if figures["blocked_share"] > 0:
            transmit += f", in overload: {figures['blocked_share']:.1%} of macro users blocked"
        show_list(
            [
                ("solver", solver),
                ("asleep", f"{len(asleep):,} of {len(ids):,} cells" + (f": {listed}" if asleep else "")),
                ("power", f"{figures['p_het']:.1f} W, against {figures['p_always_on']:.1f} W with all on"),
                ("transmit power", transmit),
            ]
        )


def _from_json(file: Path, keywords: dict[str, Any]) -> tuple[list[str], Network]:
    checks.known_keys("keyword", keywords, _SITE_KEYWORDS[:2])
    try:
        given = json.loads(file.read_bytes())
    except ValueError as error:
        raise ValueError(f"{file} is not JSON ({error}); mend it") from None
    given = (given if isinstance(given, dict) else {}) | keywords
    if missing := [key for key in _NETWORK_KEYS if key not in given]:
        raise ValueError(
            f"{file} has no {missing[0]!r}; give an object with {', '.join(_NETWORK_KEYS)} and, if you like, params"
        )
    network = Network(given["positions"], given["density"], given["macro_density"], given.get("params"))
    return [str(cell) for cell in range(network.n_cells)], network


def _from_sites(file: Path, keywords: dict[str, Any]) -> tuple[list[str], Network]:
    checks.known_keys("keyword", keywords, _SITE_KEYWORDS)
    get = keywords.get
    reading = {key: keywords[key] for key in ("decimal", "encoding", "merge") if key in keywords}
    sites = read_site_list(file, get("centre"), get("columns"), get("params") or {}, **reading, with_density=True)
    assert sites.density is not None
    macro_density = get("macro_density")
    if macro_density is None:
        macro_density = sites.density.mean() / DENSITY_RATIO
        say(f"Took macro_density as the cells' mean density over 50: {macro_density:.3g}. Use --set to change it.")
    return list(sites.ids), Network(sites.positions, sites.density, macro_density, get("params"))
