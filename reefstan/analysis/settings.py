"""Checked access to the tables of an analysis.toml.

There is no separate schema: the keys that an experiment asks for are the valid ones, and
`Settings.check` refuses whatever else the file holds.
"""

from __future__ import annotations

import math
import tomllib
from collections.abc import Callable, Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, overload

from reefstan.errors import DataError, suggest
from reefstan.tables import read_text

REQUIRED: Any = object()

T = TypeVar("T")
Check = Callable[[Any], bool]


def read_settings(path: Path) -> Settings:
    """Parse a TOML file in any encoding, and with any line ends, that editors write."""
    try:
        text = read_text(path)
    except DataError as error:
        # An analysis has no encoding= option for its own settings.
        cause, advice, _ = str(error).partition("Pass encoding=")
        raise DataError(cause + ("Save it as UTF-8." if advice else "")) from None
    try:
        return Settings(tomllib.loads(text), source=str(path))
    except tomllib.TOMLDecodeError as error:
        raise DataError(
            f"{path} is not valid TOML: {error}. Text goes in straight quotes, and a Windows "
            "path in single ones: file = 'C:\\data\\surveys.csv'."
        ) from None


def _is_integer(value: Any) -> bool:
    return isinstance(value, int) and not isinstance(value, bool)


def _is_number(value: Any) -> bool:
    return _is_integer(value) or (isinstance(value, float) and not math.isnan(value))


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _list_of(check: Check) -> Check:
    return lambda value: isinstance(value, list) and bool(value) and all(map(check, value))


class Settings:
    """One table of an analysis.toml.

    Each getter takes the key and a default; without a default the key is required.
    """

    def __init__(
        self,
        values: Mapping[str, Any],
        *,
        source: str,
        name: str = "",
        absence: DataError | None = None,
    ) -> None:
        self._values = values
        self._source = source
        self._name = name
        # If the whole table is missing, that is the error to give about its required keys.
        self._absence = absence
        self._asked: set[str] = set()
        self._children: dict[str, list[Settings]] = {}
        self._checked = False

    def __contains__(self, key: str) -> bool:
        self._ask(key)
        return key in self._values

    def keys(self) -> list[str]:
        """The keys present, for tables such as [models] whose keys are the user's own names."""
        return list(self._values)

    @overload
    def text(self, key: str, default: str = ..., *, choices: Collection[str] = ...) -> str: ...
    @overload
    def text(self, key: str, default: None, *, choices: Collection[str] = ...) -> str | None: ...
    def text(self, key: str, default: Any = REQUIRED, *, choices: Collection[str] = ()) -> Any:
        """A string, one of `choices` if those are given."""
        value = self._get(key, default, _is_text, "text in quotes")
        self._check_choices(key, choices)
        return value

    @overload
    def integer(self, key: str, default: int = ..., *, minimum: float = ...) -> int: ...
    @overload
    def integer(self, key: str, default: None, *, minimum: float = ...) -> int | None: ...
    def integer(self, key: str, default: Any = REQUIRED, *, minimum: float = -math.inf) -> Any:
        """A whole number."""
        value = self._get(key, default, _is_integer, "a whole number")
        self._check_bounds(key, minimum, math.inf)
        return value

    @overload
    def number(
        self, key: str, default: float = ..., *, minimum: float = ..., maximum: float = ...
    ) -> float: ...
    @overload
    def number(
        self, key: str, default: None, *, minimum: float = ..., maximum: float = ...
    ) -> float | None: ...
    def number(
        self,
        key: str,
        default: Any = REQUIRED,
        *,
        minimum: float = -math.inf,
        maximum: float = math.inf,
    ) -> Any:
        """A real number within inclusive bounds."""
        value = self._get(key, default, _is_number, "a number")
        self._check_bounds(key, minimum, maximum)
        return value if value is None else float(value)

    def flag(self, key: str, default: bool = REQUIRED) -> bool:
        """True or false."""
        return bool(self._get(key, default, lambda v: isinstance(v, bool), "true or false"))

    def texts(
        self, key: str, default: list[str] | T = REQUIRED, *, choices: Collection[str] = ()
    ) -> list[str] | T:
        """A list of strings, each one of `choices` if those are given."""
        value: list[str] = self._get(key, default, _list_of(_is_text), 'a list such as ["a", "b"]')
        self._check_choices(key, choices)
        return value

    def integers(
        self, key: str, default: list[int] | T = REQUIRED, *, minimum: float = -math.inf
    ) -> list[int] | T:
        """A list of whole numbers."""
        value: list[int] = self._get(key, default, _list_of(_is_integer), "a list such as [1, 2]")
        self._check_bounds(key, minimum, math.inf)
        return value

    def numbers(
        self,
        key: str,
        default: list[float] | T = REQUIRED,
        *,
        minimum: float = -math.inf,
        maximum: float = math.inf,
    ) -> list[float] | T:
        """A list of real numbers within inclusive bounds."""
        value = self._get(key, default, _list_of(_is_number), "a list such as [0.2, 0.4]")
        self._check_bounds(key, minimum, maximum)
        return [float(item) for item in value] if key in self._values else default

    def span(self, key: str, default: tuple[int, int] | T = REQUIRED) -> tuple[int, int] | T:
        """An inclusive range of whole numbers, written [first, last]."""

        def is_span(value: Any) -> bool:
            return _list_of(_is_integer)(value) and len(value) == 2 and value[0] <= value[1]

        value = self._get(key, default, is_span, "[first, last], such as [1995, 2004]")
        return (value[0], value[1]) if key in self._values else default

    def value(self, key: str, default: Any = REQUIRED) -> Any:
        """A value of any shape (a matrix, a mapping of codes), which the caller must check."""
        return self._get(key, default, lambda _: True, "a value")

    def table(self, key: str) -> Settings:
        """The table [key]; an empty one if the file has none."""
        expected = f"a table, headed [{key}]"
        values = self._get(key, {}, lambda v: isinstance(v, dict), expected)
        absence = None if key in self else self._absence or self._missing(key, expected)
        return self._children.setdefault(key, [self._child(values, key, absence)])[0]

    def tables(self, key: str) -> list[Settings]:
        """The repeated tables [[key]], in order."""
        is_tables = _list_of(lambda v: isinstance(v, dict))
        values = self._get(key, [], is_tables, f"tables, each headed [[{key}]]")
        children = [self._child(item, f"{key} number {i}") for i, item in enumerate(values, 1)]
        return self._children.setdefault(key, children)

    def error(self, key: str | None, problem: str) -> DataError:
        """An error to raise about one key, or with None the whole table, that names the file."""
        place = f"[{self._name}]" if key is None else self._place(key)
        return DataError(f"{self._source}: {place} {problem}")

    def check(self) -> None:
        """Refuse every key that nothing has asked for, naming the nearest valid one."""
        problems = self._unknown()
        if problems:
            raise DataError(f"{self._source}: " + "\n".join(problems))

    def _unknown(self) -> list[str]:
        self._checked = True
        valid = sorted(self._asked)
        problems = [
            f"unknown key {self._place(key)}."
            + (suggest(key, valid) or f" The valid keys there are: {', '.join(valid) or 'none'}.")
            for key in self._values
            if key not in self._asked
        ]
        for children in self._children.values():
            for child in children:
                problems += child._unknown()
        return problems

    def _child(
        self, values: Mapping[str, Any], key: str, absence: DataError | None = None
    ) -> Settings:
        name = f"{self._name}.{key}" if self._name else key
        return Settings(values, source=self._source, name=name, absence=absence)

    def _place(self, key: str) -> str:
        return f"{key!r} in [{self._name}]" if self._name else repr(key)

    def _ask(self, key: str) -> None:
        if self._checked and key not in self._asked:
            raise RuntimeError(
                f"The experiment first read {self._place(key)} after its settings were checked. "
                "Read every setting before the first fit."
            )
        self._asked.add(key)

    def _get(self, key: str, default: Any, check: Check, expected: str) -> Any:
        if key not in self:
            if default is REQUIRED:
                raise self._absence or self._missing(key, expected)
            return default
        value = self._values[key]
        if not check(value):
            raise self.error(key, f"must be {expected}, not {value!r}.")
        return value

    def _missing(self, key: str, expected: str) -> DataError:
        unread = {name.lower(): name for name in self._values if name not in self._asked}
        for near in get_close_matches(key, unread, n=1, cutoff=0.7):
            return self.error(
                key, f"is missing, but {unread[near]!r} is there. Did you mean {key!r}?"
            )
        return self.error(key, f"is missing. Add it, as {expected}.")

    def _items(self, key: str) -> list[Any]:
        value = self._values.get(key, [])
        return value if isinstance(value, list) else [value]

    def _check_choices(self, key: str, choices: Collection[str]) -> None:
        for item in self._items(key):
            if choices and item not in choices:
                hint = suggest(item, list(choices))
                raise self.error(key, f"is {item!r}; choose from {', '.join(choices)}.{hint}")

    def _check_bounds(self, key: str, minimum: float, maximum: float) -> None:
        for item in self._items(key):
            if item < minimum:
                raise self.error(key, f"must be at least {minimum:g}, not {item}.")
            if item > maximum:
                raise self.error(key, f"must be at most {maximum:g}, not {item}.")
