"""The density thresholds of Propositions 2 to 4. Like the propositions, they ignore P_max."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from hetnet_gym import Network, Params
from hetnet_gym.internal import Batch, Floats, PaperDemand, demand_of, power

T = TypeVar("T")
_LOG_DENSITY_RANGE = (-200.0, 100.0)


class Thresholds(NamedTuple, Generic[T]):
    """Densities in users per m².

    Attributes:
        off: Below it, sleep is best.
        on: Above it, staying on is best.
    """

    off: T
    on: T


def uniform_thresholds(network: Network) -> Thresholds[float]:
    """Propositions 2 and 3: were one density to hold everywhere on this layout, all cells would
    sleep below `off` and all would stay on above `on`.

    Args:
        network: Its layout and its parameters count, and its densities do not.

    Returns:
        Two densities.
    """
    params = network.params
    unit = demand_of(Network(network.positions, np.ones(network.n_cells), 1.0, params))
    farthest = network.distance.argmax()
    nearest = network.distance.argmin()
    users, weighted = _others(unit)
    picks = ([0, 1], [farthest, nearest])

    def ratio(density: Floats, users: Floats, weighted: Floats, path_loss: Floats) -> Floats:
        return _sleep_ratio(params, density * users, density * weighted, density * params.cell_area, path_loss)

    off, on = _roots(ratio, users[picks], weighted[picks], unit.path_loss[picks[1]])
    return Thresholds(float(off), float(on))


def cell_thresholds(network: Network) -> Thresholds[Floats]:
    """Proposition 4, per cell: the density at which its sleep adds Δp at the macro station, with
    all others asleep (`off`) or all others on (`on`).

    Args:
        network: One slot of the paper's model.

    Returns:
        Two (M,) arrays of densities.
    """
    demand = demand_of(network)

    def ratio(density: Floats, users: Floats, weighted: Floats, path_loss: Floats) -> Floats:
        return _sleep_ratio(network.params, users, weighted, density * network.params.cell_area, path_loss)

    return Thresholds(*_roots(ratio, *_others(demand), demand.path_loss))


def outside_thresholds(demand: PaperDemand) -> Thresholds[Batch]:
    """Which cells are below their `off` threshold and which above their `on` one. It needs no root."""
    off, on = _sleep_ratio(demand.params, *_others(demand), demand.users, demand.path_loss)
    return Thresholds(off < 0, on > 0)


def _others(demand: PaperDemand) -> tuple[Floats, Floats]:
    """(2, ..., M) each: what the macro station serves without cell m, with the rest asleep and with them on."""
    users, weighted = (
        np.asarray(start)[..., None] + np.multiply.outer([1.0, 0.0], own.sum(-1, keepdims=True) - own)
        for start, own in ((demand.macro_users, demand.users), (demand.macro_weighted, demand.weighted))
    )
    return users, weighted


def _sleep_ratio(params: Params, users: Floats, weighted: Floats, added: Floats, path_loss: Floats) -> Floats:
    """ln(the macro station's watts for a cell's users / Δp)."""
    after = power.excess(params, users + added, weighted + added * path_loss)
    return power.added_power_ratio(params, power.excess(params, users, weighted), after)


def _roots(ratio: Callable[..., Floats], *args: Floats) -> Floats:
    from scipy.optimize.elementwise import find_root

    found = find_root(
        lambda log_density, *rest: np.tanh(ratio(np.exp(log_density), *rest)),
        _LOG_DENSITY_RANGE,
        args=args,
        tolerances={"xatol": 1e-13},
    )
    # With no root in the range, either any user at all is too dear, or no number of them is.
    return np.where(found.success, np.exp(found.x), np.where(found.f_bracket[0] > 0, 0.0, np.inf))
