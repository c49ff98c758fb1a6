"""The planner's forecasters. They learn from the training episodes, and then see one slot at a time.

Each keeps an (N, k, S) memory. `update` takes in the traffic observed before a slot, and `forecast` gives
the (H, N, S) traffic of that slot and those after it. `hour` is when that slot starts.
"""

from typing import Any

import numpy as np

from hetnet_gym.internal import Floats, Scenario, checks

_RATES = np.array([1.0, 0.5, 0.25, 0.1, 0.04, 0.0])  # of the smoothing; 0 is a running mean
_POOLING = (0.003, 0.03, 0.3, 3.0, 1000.0)  # the weight of all slots' data in one slot's regression
_RIDGE = 1e-3
_FLOOR = 0.05  # of a source's mean, added before the logarithm
_MOST_GROWTH = 10.0  # of a logarithm


class Last:
    """Every coming slot is like the one observed last."""

    size = 1

    def __init__(self, scenario: Scenario, horizon: int) -> None:
        self._slot_hours, self._lag = scenario.slot_minutes / 60, scenario.observation_lag

    def update(self, memory: Floats, traffic: Floats, slot: int, hour: Floats) -> Floats:
        """The next memory."""
        return traffic[:, None]

    def forecast(self, memory: Floats, slot: int, hour: Floats, horizon: int) -> Floats:
        """(H, N, S)."""
        return np.repeat(memory[None, :, 0], horizon, axis=0)

    def _hours(self, hour: Floats, horizon: int) -> Floats:
        return hour + self._slot_hours * np.arange(horizon)[:, None]


class Seasonal(Last):
    """Every slot is like the mean training day's: each cell's own where the layout is fixed."""

    def __init__(self, scenario: Scenario, horizon: int) -> None:
        super().__init__(scenario, horizon)
        self._day, self._m, self._pooled = scenario.known.mean_day, scenario.n_cells, not scenario.fixed_layout
        self._table = self._pool(self._day.traffic)

    def forecast(self, memory: Floats, slot: int, hour: Floats, horizon: int) -> Floats:
        return self._table[self._day.slot(self._hours(hour, horizon))]

    def _pool(self, table: Floats) -> Floats:
        table = table.copy()
        if self._pooled:
            table[..., : self._m] = table[..., : self._m].mean(axis=-1, keepdims=True)
        return table


class Regression(Seasonal):
    """The mean day of the logarithms, plus a ridge regression on the residuals so far.

    A source's inputs are its own residuals smoothed at several rates, their running product with the day's
    slope, which tells a shift in time, and the means of the same over the small cells and over the macro tier.
    Each slot of the episode has its own weights. They lean on those of all slots as far as cross-validation
    on the training episodes finds best.
    """

    size = len(_RATES) + 1

    def __init__(self, scenario: Scenario, horizon: int) -> None:
        super().__init__(scenario, horizon)
        frames, clock = scenario.known.history(), scenario.clock
        traffic = frames.traffic
        level = self._pool(traffic.mean(axis=(0, 1)))
        self._floor = _FLOOR * np.maximum(level, 1e-3 * level.mean()) + 1e-300
        logs = np.log(traffic + self._floor)
        self._table = self._pool(self._day.mean_of(logs))
        shape = self._table[:, : self._m].mean(axis=1)
        slope = np.roll(shape, -2) - np.roll(shape, 2)
        self._slope = slope / (np.abs(slope).max() or 1)
        self._tiers = slice(self._m), slice(self._m, None)

        hours = clock.hours(frames.start_hour, np.arange(clock.n_slots))
        targets = logs[clock.lead :] - self._table[self._day.slot(hours)]
        n_inputs, halves = 3 * self.size + 1, (slice(0, None, 2), slice(1, None, 2))
        squares = np.zeros((2, 2, clock.n_slots, n_inputs, n_inputs))  # per tier and half of the episodes
        products = np.zeros((2, 2, clock.n_slots, n_inputs, horizon))
        memory, kept = np.zeros((traffic.shape[1], self.size, traffic.shape[2])), {}
        for slot, hour in enumerate(hours):
            memory = self.update(memory, traffic[clock.seen[slot]], slot, hour)
            inputs, ahead = self._inputs(memory), targets[slot : slot + horizon].transpose(1, 0, 2)
            for tier, half in np.ndindex(2, 2):
                x, y = (values[halves[half], :, self._tiers[tier]] for values in (inputs, ahead))
                squares[tier, half, slot] = (x @ x.swapaxes(1, 2)).sum(0)
                products[tier, half, slot, :, : y.shape[1]] = (x @ y.swapaxes(1, 2)).sum(0)
            if slot % -(-clock.n_slots // 24) == 0:
                kept[slot] = memory
        self._weights = [_fit(*sums) for sums in zip(squares, products, strict=True)]

        # The exponential of a mean logarithm is too small, so scale each tier to the training episodes' total.
        self._scale, (actual, foreseen) = np.ones((horizon, 1, traffic.shape[2])), np.zeros((2, horizon, 2))
        for slot, memory in kept.items():
            true = traffic[clock.lead + slot :][:horizon] + self._floor
            for total, values in ((actual, true), (foreseen, self._raised(memory, slot, hours[slot], len(true)))):
                total[: len(true)] += np.transpose([values[..., tier].sum((1, 2)) for tier in self._tiers])
        for tier, ratio in zip(
            self._tiers, np.divide(actual, foreseen, np.ones_like(actual), where=foreseen > 0).T, strict=True
        ):
            self._scale[..., tier] = ratio[:, None, None]

    def update(self, memory: Floats, traffic: Floats, slot: int, hour: Floats) -> Floats:
        at = self._day.slot(hour - self._lag * self._slot_hours)
        residual = (np.log(traffic + self._floor) - self._table[at])[:, None]
        news = np.concatenate([np.repeat(residual, len(_RATES), 1), residual * self._slope[at, None, None]], axis=1)
        return memory + np.maximum(np.append(_RATES, 0), 1 / (slot + 1))[:, None] * (news - memory)

    def forecast(self, memory: Floats, slot: int, hour: Floats, horizon: int) -> Floats:
        return np.maximum(self._raised(memory, slot, hour, horizon) * self._scale[:horizon] - self._floor, 0)

    def _raised(self, memory: Floats, slot: int, hour: Floats, horizon: int) -> Floats:
        inputs = self._inputs(memory)
        parts = [w[slot, :horizon] @ inputs[..., tier] for w, tier in zip(self._weights, self._tiers, strict=True)]
        residual = np.minimum(np.concatenate(parts, axis=-1).swapaxes(0, 1), _MOST_GROWTH)
        return np.exp(super().forecast(memory, slot, hour, horizon) + residual)

    def _inputs(self, memory: Floats) -> Floats:
        means = (np.broadcast_to(memory[..., tier].mean(-1, keepdims=True), memory.shape) for tier in self._tiers)
        return np.concatenate([memory, *means, np.ones_like(memory[:, :1])], axis=1)


def _fit(squares: Floats, products: Floats) -> Floats:
    """(T, H, inputs) weights, from the sums of two halves of the episodes."""
    n_slots, n_inputs, horizon = products.shape[1:]
    within = np.arange(n_slots)[:, None] + np.arange(horizon) < n_slots

    def weights(xx: Floats, xy: Floats, pooling: float) -> Floats:
        share = within / np.maximum(within.sum(0), 1)
        ridge = _RIDGE * (xx[0, -1, -1] + 1) * np.eye(n_inputs)
        pooled = np.einsum("th,tij->hij", share, xx) + ridge
        common = np.linalg.solve(pooled, np.einsum("th,tih->hi", share, xy)[..., None])[..., 0].T
        lean = pooling * (xx.mean(0) + ridge)
        return np.linalg.solve(xx + lean, xy + lean @ common) * within[:, None]

    def error(pooling: float) -> float:
        fits = (weights(squares[half], products[half], pooling) for half in (1, 0))
        return sum(float((w * (xx @ w - 2 * xy)).sum()) for w, xx, xy in zip(fits, squares, products, strict=True))

    return weights(squares.sum(0), products.sum(0), min(reversed(_POOLING), key=error)).swapaxes(1, 2)


class Custom(Last):
    """A user's `forecaster(history, hours)`, called for one network at a time. If it has `fit(traffic, hours)`,
    that gets the training episodes first."""

    def __init__(self, scenario: Scenario, horizon: int, function: Any) -> None:
        super().__init__(scenario, horizon)
        self._function, self.size = function, scenario.n_slots
        if hasattr(function, "fit"):
            frames, clock = scenario.known.history(), scenario.clock
            hours = clock.hours(frames.start_hour, np.arange(clock.n_slots)) % 24
            function.fit(frames.traffic[clock.lead :].swapaxes(0, 1), hours.T)

    def update(self, memory: Floats, traffic: Floats, slot: int, hour: Floats) -> Floats:
        memory[:, slot] = traffic
        return memory

    def forecast(self, memory: Floats, slot: int, hour: Floats, horizon: int) -> Floats:
        rows = zip(memory[:, : slot + 1], self._hours(hour, horizon).T % 24, strict=True)
        answers = [self._function(history.copy(), hours) for history, hours in rows]
        shape = horizon, memory.shape[-1]
        return np.stack([checks.densities("the forecast", answer, shape, "traffic") for answer in answers], axis=1)


FORECASTERS = {"regression": Regression, "seasonal": Seasonal, "last": Last}


def make_forecaster(forecaster: Any, scenario: Scenario, horizon: int) -> Last:
    """One of ours by name, or a user's."""
    if isinstance(forecaster, Last):
        return forecaster
    if callable(forecaster) and not isinstance(forecaster, type):
        return Custom(scenario, horizon, forecaster)
    return FORECASTERS[checks.choice("forecaster", forecaster, FORECASTERS)](scenario, horizon)
