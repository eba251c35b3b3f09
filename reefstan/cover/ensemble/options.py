"""The choices that define an ensemble."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from reefstan.cover.options import covariate_day_option, covariates_option, regions_option
from reefstan.errors import DataError, check_choice
from reefstan.results.options import Options, option
from reefstan.results.registry import MODELS

_PASSED_ON = ("regions", "covariates", "covariate_day")


@dataclass(frozen=True, kw_only=True)
class EnsembleOptions(Options):
    """docs/forecasting.md explains each."""

    # Names of models, or labels with the options of `fit` for each.
    members: Sequence[str] | Mapping[str, Mapping[str, Any]] | None = option(
        None,
        "the models to mix (default: disturbance, trend and, on small programmes, disturbance "
        "by site)",
        flag={"nargs": "+", "metavar": "MODEL"},
    )
    # These go to each member that takes them.
    regions: str | Mapping[str, str] | None = regions_option()
    covariates: Any = covariates_option()
    covariate_day: str | None = covariate_day_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        members = self.members
        if isinstance(members, list | tuple) and all(isinstance(name, str) for name in members):
            self._set("members", members := {name: {} for name in members})
        if members is not None and not (
            isinstance(members, Mapping)
            and len(members) > 1
            and all(isinstance(own, Mapping) for own in members.values())
        ):
            raise DataError(
                "members lists two or more models, or maps labels to the options of fit, as in "
                f"{{'trend': {{}}, 'mine': {{'model': 'bleaching'}}}}, not {members!r}."
            )
        taken = {name for own in self.of_members().values() for name in own}
        for name in _PASSED_ON:
            if getattr(self, name) is not None and name not in taken:
                raise DataError(f"No member of this ensemble takes {name}. Leave it out.")

    def of_members(self, *, by_site: bool = False) -> dict[str, dict[str, Any]]:
        """By label, each member's options for `fit`. `by_site` adds one to the default members."""
        usual: dict[str, Mapping[str, Any]] = {"disturbance": {}, "trend": {}}
        if by_site:
            usual["disturbance by site"] = {"model": "disturbance", "losses": "site"}
        members = {}
        for label, own in (self.members if isinstance(self.members, Mapping) else usual).items():
            name = own.get("model", label)
            check_choice(f"The model of the member {label!r}", name, MODELS.keys() - {"ensemble"})
            offered = MODELS[name].options_class.offered()
            shared = {key: getattr(self, key) for key in _PASSED_ON if key in offered}
            options = {"model": name, **shared, **own}
            members[str(label)] = {k: v for k, v in options.items() if v is not None}
        return members
