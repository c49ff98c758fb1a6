"""The experiments. Each gives a table as a dict of columns, from fixed seeds."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import numpy as np
from scipy.optimize import brentq

from hetnet_baselines.solvers.algorithm2 import algorithm2
from hetnet_baselines.solvers.exhaustive import exhaustive
from hetnet_baselines.solvers.optimum import optimum
from hetnet_baselines.solvers.simple import always_on, coin_flips
from hetnet_gym import Episode, Network, simulate_transmit_power
from hetnet_gym.internal import Array, make_scenario, seeds

Table = dict[str, Array]

PUBLISHED_RATIOS = (0.9996, 0.9986, 0.9978, 0.9973, 0.9978, 0.9982, 0.9988, 0.9995)  # Table II
SCHEMES = ("algorithm2", "always_on", "probability", "optimum")
_SOLVERS = {"algorithm2": algorithm2, "always_on": always_on, "optimum": optimum}
_DRAWS = 200  # of the probability-based scheme, per network


def _networks(n_cells: int, count: int, **keywords: Any) -> list[Network]:
    """Problem P2 at λ0 = 1, to be scaled, so that every density sees the same layouts."""
    scenario = make_scenario(
        "HetNet/NonUniform20-v0", {"n_cells": n_cells, "n_slots": 1, "macro_density": 1.0} | keywords
    )
    return [cast(Episode, scenario.episode(seed)).network(0) for seed in range(count)]


def _at(unit: Network, macro_density: float) -> Network:
    return Network(unit.positions, unit.density * macro_density, macro_density, unit.params)


def _columns(rows: list[dict[str, Any]]) -> Table:
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def table2() -> Table:
    """Exhaustive search's power over Algorithm 2's, on 50 networks of 20 cells."""
    rows = []
    units = _networks(20, 50)
    for step, published in enumerate(PUBLISHED_RATIOS, 1):
        density = step / 5000
        networks = [_at(unit, density) for unit in units]
        best, found = (np.array([n.total_power(solve(n)) for n in networks]) for solve in (exhaustive, algorithm2))
        ratios = {"ratio": best.sum() / found.sum(), "worst_ratio": (best / found).min()}
        rows.append({"macro_density": density, **ratios, "published_ratio": published})
    return _columns(rows)


def sweep() -> Table:
    """Figures 2 and 3: each scheme's mean power and blocked share on 20 networks of 144 cells."""
    rows = []
    units = _networks(144, 20)
    coins = list(coin_flips(seeds.generator(0), (len(units), _DRAWS, 144)))
    for density in np.arange(1, 41) / 20_000:
        row = {"macro_density": density}
        networks = [_at(unit, density) for unit in units]
        solved = {scheme: [solve(network) for network in networks] for scheme, solve in _SOLVERS.items()}
        for scheme, states in (solved | {"probability": coins}).items():
            for name, measure in (
                ("total", Network.total_power),
                ("macro", Network.macro_power),
                ("blocked", Network.blocked_share),
            ):
                row[f"{scheme}_{name}"] = np.mean(
                    [measure(n, state) for n, state in zip(networks, states, strict=True)]
                )
            row[f"{scheme}_small"] = row[f"{scheme}_total"] - row[f"{scheme}_macro"]
        rows.append(row)
    return _columns(rows)


def saturation() -> Table:
    """The mean λ0 from which each scheme needs more than P_max, on the networks of `sweep`."""
    rng = seeds.generator(0)
    units = _networks(144, 20)

    def onset(unit: Network, solve: Callable[[Network], Array]) -> float:
        def over(density: float) -> float:
            network = _at(unit, density)
            return -1.0 if network.within_limit(solve(network)) else 1.0

        return float(brentq(over, 1e-5, 3e-3, xtol=1e-8))

    def one_draw(unit: Network) -> float:
        state = coin_flips(rng, (unit.n_cells,))
        return onset(unit, lambda network: state)

    found = {scheme: np.mean([onset(unit, solve) for unit in units]) for scheme, solve in _SOLVERS.items()}
    found["probability"] = np.mean([one_draw(unit) for unit in units for _ in range(10)])
    return _columns([{"scheme": scheme, "macro_density": found[scheme]} for scheme in SCHEMES])


def simulation() -> Table:
    """Theorem 1 beside the user-level simulation, on one network of 20 cells with half of them asleep."""
    (unit,) = _networks(20, 1)
    rows = []
    state = np.arange(20) % 2
    for step in range(1, 8):
        network = _at(unit, step / 5000)
        mean, error = simulate_transmit_power(network, state, draws=1500, seed=step)
        closed = network.transmit_power(state)
        rows.append({"macro_density": step / 5000, "closed_form": closed, "simulated": mean, "standard_error": error})
    return _columns(rows)


def binding_limit() -> Table:
    """Algorithm 2's loss against the optimum, with P_max lowered until it rules out the best state."""
    rng = seeds.generator(0)
    rows = []
    cases = {
        "20 cells": _networks(20, 300),
        "144 cells": _networks(144, 300),
        "8 cells of 60 W": _networks(8, 300, params={"active_power": 60.0}, density_spread=1.0),
    }
    for case, units in cases.items():
        for unit in units:
            free = _at(unit, rng.uniform(0.2e-3, 1.1e-3))
            least, wanted = (free.transmit_power(solve(free)) for solve in (always_on, optimum))
            if wanted > least:
                limit = least * (wanted / least) ** rng.uniform(0.1, 0.9)
                bound = Network(
                    free.positions, free.density, free.macro_density, replace(free.params, max_transmit_power=limit)
                )
                found, best = (bound.total_power(solve(bound)) for solve in (algorithm2, optimum))
                rows.append({"case": case, "max_transmit_power": limit, "loss": found / best - 1})
    return _columns(rows)
