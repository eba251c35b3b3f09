"""The models of cover, and the families of saved fits. Each is imported when it is first used.

A model is an entry here and a folder, reefstan/cover/NAME/, that holds:

    options.py    its `Options` dataclass
    fitting.py    sample(surveys, options, sampler, *, engine, progress) and programs(options)
    result.py     its `CoverFit`
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

from reefstan.errors import check_choice, check_options
from reefstan.results.options import Options

FAMILIES = ("cover", "states", "points", "cores")


@dataclass(frozen=True)
class Model:
    """A model's name, which is also its folder's, and the names of its two classes."""

    name: str
    options_name: str
    fit_name: str

    def module(self, role: str) -> ModuleType:
        return import_module(f"reefstan.cover.{self.name}.{role}")

    @property
    def options_class(self) -> type[Options]:
        return getattr(self.module("options"), self.options_name)

    @property
    def fit_class(self) -> Any:
        return getattr(self.module("result"), self.fit_name)

    def options(self, given: Mapping[str, Any], others: Iterable[str] = ()) -> Any:
        """The checked options. Names in `others`, such as the sampler's, are passed over."""
        own = self.options_class.offered()
        check_options(f"The {self.name} model", given, [*own, *others])
        return self.options_class(**{k: v for k, v in given.items() if k in own and v is not None})

    def portable(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """`given`, with its dynamics read from their file, which a worker may not have."""
        if given.get("dynamics") is None:
            return dict(given)
        return {**given, "dynamics": self.options(given, others=given).dynamics}

    def programs(self, given: Mapping[str, Any]) -> list[str]:
        """The Stan programs that `reefstan.fit(surveys, **given)` would run."""
        return self.module("fitting").programs(self.options(given, others=given))


MODELS = {
    model.name: model
    for model in (
        Model("bleaching", "BleachingOptions", "BleachingFit"),
        Model("disturbance", "DisturbanceOptions", "DisturbanceFit"),
        Model("trend", "TrendOptions", "TrendFit"),
        Model("ensemble", "EnsembleOptions", "EnsembleFit"),
    )
}


def find_model(name: str) -> Model:
    check_choice("model", name, MODELS)
    return MODELS[name]
