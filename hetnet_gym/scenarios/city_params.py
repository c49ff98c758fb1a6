"""From keywords to a city's parameters, with a refusal for each that would have no effect."""

from dataclasses import replace

from hetnet_gym import checks
from hetnet_gym.city.network import City
from hetnet_gym.city.params import CALIBRATED, CityParams, Group, as_city_params, fields_in, params_changed
from hetnet_gym.scenarios.request import Request

_KEYWORD_FIELDS = ("spectrum", "hotspot_users", "background_users")


class AskedParams:
    """`params`, with the fields that are keywords too. They start from the user's own map's, or from the id's."""

    def __init__(self, request: Request, own: City | None) -> None:
        self._request = request
        if own:
            self.base = own.params
        else:
            self.base = CALIBRATED if request.kind == "field" else CityParams()
        params = as_city_params(request["params"], self.base)
        direct = {key: request[key] for key in _KEYWORD_FIELDS if key in request.given}
        for key, value in params_changed(params, self.base).items():
            if key in direct:
                request.agree(key, value, "params has")
        self.params = replace(params, **direct)
        self._changed = params_changed(self.params, self.base)

        if isinstance(request["params"], CityParams) and not own and self.params.tilt is None and self.base.tilt:
            request.warn(
                "params is a whole CityParams with no tilt, so it replaces this id's calibrated channel; "
                "to keep that, give a dict of the fields to change"
            )

    def refuse(self, names: list[str], reason: str) -> None:
        """These fields would have no effect."""
        for name in names:
            if name in self._changed:
                raise ValueError(f"{name} is {checks.show(self._changed[name])}, but {reason}; leave {name} out")

    def refuse_without_tilt(self, params: CityParams) -> None:
        """For the parameters of a generated map, to which a list of masts may have brought a tilt."""
        if params.tilt is None:
            self.refuse(fields_in(Group.TILT), "there is no vertical pattern without a tilt")

    def warn(self, names: list[str], reason: str) -> None:
        """A warning and no refusal, since released programs may pass these."""
        for name in names:
            if name in self._changed:
                self._request.warn(f"{name} has no effect, as {reason}; leave it out")
