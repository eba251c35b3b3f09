"""Dynamics other than the bleaching equations: a Stan file, and the priors of its rates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from reefstan._util.files import PathLike
from reefstan._util.resources import stan_file
from reefstan.cover.bleaching.equations import Equations, equations_of
from reefstan.cover.bleaching.options import DYNAMICS
from reefstan.cover.bleaching.priors import DynamicsPriors, Prior, as_prior
from reefstan.cover.bleaching.trial import check_functions
from reefstan.errors import DataError, check_choice, suggest

_RATE_LINE = re.compile(r"\s*//\s*rate\s+(\w+)\s*~(.*)")
_PRIOR = re.compile(r"\s*(\w+)\s*\(([^()]*)\)\s*(?:T\s*\[([^,]*),([^,]*)\])?\s*;?\s*")
_FAMILIES: dict[str, Any] = {
    "normal": Prior.normal,
    "student_t": Prior,
    "cauchy": Prior.cauchy,
    "uniform": Prior.flat,
}
_EXAMPLE = "// rate growth ~ normal(0.5, 0.5)"
# These are keys of `priors`, as the rates are.
_TAKEN = ("base", *(field.name for field in fields(DynamicsPriors)))


@dataclass(frozen=True, init=False)
class Dynamics:
    """Equations for `reefstan.fit(surveys, dynamics=...)`. See docs/dynamics.md.

    Args:
        path: A Stan file with the functions derivative, first_state and cover_of. It is read and
            checked now, and not needed again.
        rates: The name and prior of each column of `rate`, in order. By default they come from
            lines of the file such as `// rate growth ~ normal(0.5, 0.5)`.
    """

    # The file's name, without its folder.
    file: str
    code: str
    rates: dict[str, Prior]

    def __init__(self, path: PathLike, rates: Mapping[str, Prior] | None = None) -> None:
        path = Path(path).expanduser()
        if not path.is_file():
            raise DataError(
                f"There is no file {path}.{suggest(path, DYNAMICS)} The dynamics are "
                f"{', '.join(DYNAMICS)}, or the path of a Stan file of your own."
            )
        code = path.read_text(encoding="utf-8-sig", errors="replace")
        self._hold(path.name, code, _declared_rates(path.name, code) if rates is None else rates)
        check_functions(self.equations, self.rates)

    def _hold(self, file: str, code: str, rates: Mapping[str, Any]) -> None:
        if not isinstance(rates, Mapping) or not rates:
            raise DataError(
                f"The rates of {file} need names and priors. Give it a line such as `{_EXAMPLE}` "
                f"for each, or pass Dynamics(path, rates={{'growth': Prior.normal(0.5, 0.5)}})."
            )
        for name in rates:
            if not str(name).isidentifier() or name in _TAKEN:
                raise DataError(
                    f"A rate of {file} cannot be called {name!r}. Use one word, other than "
                    f"{', '.join(_TAKEN)}."
                )
        checked = {name: as_prior(name, prior) for name, prior in rates.items()}
        vars(self).update(file=str(file), code=str(code), rates=checked)

    @classmethod
    def _stored(cls, file: str, code: str, rates: Mapping[str, Any]) -> Self:
        """As a saved fit holds them. Nothing is compiled or run."""
        dynamics = cls.__new__(cls)
        dynamics._hold(file, code, rates)
        return dynamics

    @property
    def name(self) -> str:
        return Path(self.file).stem

    @property
    def equations(self) -> Equations:
        return equations_of(self.file, self.code)

    def __repr__(self) -> str:
        return f"<Dynamics of {self.file}, with the rates {', '.join(self.rates)}>"


def as_dynamics(given: Any) -> Dynamics:
    """From a built-in name, a path, or what a saved fit holds."""
    if isinstance(given, Dynamics):
        return given
    if isinstance(given, Mapping) and set(given) == {"file", "code", "rates"}:
        return Dynamics._stored(**given)
    if not isinstance(given, str | Path):
        check_choice("dynamics, unless a file or a Dynamics,", given, DYNAMICS)
    return Dynamics(stan_file(f"dynamics/{given}.stan") if given in DYNAMICS else given)


def _declared_rates(file: str, code: str) -> dict[str, Prior]:
    rates = {}
    for number, line in enumerate(code.splitlines(), 1):
        if found := _RATE_LINE.fullmatch(line):
            try:
                if found[1] in rates:
                    raise DataError(f"The rate {found[1]} is named twice. Rename one.")
                rates[found[1]] = _parsed_prior(found[2])
            except DataError as error:
                raise DataError(f"{file}, line {number}: {error}") from None
    return rates


def _parsed_prior(text: str) -> Prior:
    """As Stan would write it: a family, its numbers, and perhaps the bounds T[low, high]."""
    found = _PRIOR.fullmatch(text)
    if found and found[1] in _FAMILIES:
        ends = {"low": found[3], "high": found[4]}
        try:
            numbers = [float(number) for number in found[2].split(",")]
            bounds = {end: float(x) for end, x in ends.items() if x and x.strip()}
        except ValueError:
            numbers, bounds = [], {}
        if len(numbers) == 2 + (found[1] == "student_t") and not (bounds and found[1] == "uniform"):
            return _FAMILIES[found[1]](*numbers, **bounds)
    raise DataError(
        f"{text.strip()!r} is not a prior. Write uniform(low, high), or normal(location, scale), "
        f"cauchy(location, scale) or student_t(df, location, scale) with or without T[low, high]."
    )
