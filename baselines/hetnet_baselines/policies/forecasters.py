"""The planner's `forecaster` setting."""

from typing import TypeAlias

from hetnet_baselines.policies.forecasts import Custom, Last, Seasonal, UserForecaster
from hetnet_baselines.policies.regression import Regression
from hetnet_gym.internal import Knowledge, checks

ForecasterChoice: TypeAlias = str | Last | UserForecaster
_BY_NAME = {"regression": Regression, "seasonal": Seasonal, "last": Last}


def make_forecaster(choice: ForecasterChoice, known: Knowledge, horizon: int) -> Last:
    """One of ours by name, or a user's."""
    if isinstance(choice, Last):
        return choice
    if callable(choice) and not isinstance(choice, type):
        return Custom(known, horizon, choice)
    return _BY_NAME[checks.choice("forecaster", choice, _BY_NAME)](known, horizon)
