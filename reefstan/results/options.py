"""A model's options, declared once for its keywords, its flags and its keys in analysis.toml.

`reefstan --help` imports every model's options.py, so those import nothing heavy at the top.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from types import MappingProxyType
from typing import Any

from reefstan.errors import DataError, check_choice

Flags = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Option:
    """How one option is offered. See `option`."""

    default: Any
    help: str
    choices: Collection[str]
    file: bool
    flag: Mapping[str, Any] | None
    other_flags: Flags


def option(
    default: Any,
    help: str,
    *,
    choices: Collection[str] = (),
    file: bool = False,
    flag: Mapping[str, Any] | None = MappingProxyType({}),
    other_flags: Flags = MappingProxyType({}),
) -> Any:
    """A field of an `Options` dataclass.

    Args:
        choices: The values allowed, which `Options` checks.
        file: Whether text other than the `choices` names a file, which an analysis then finds.
        flag: Arguments of argparse's `add_argument` for --its-name, where the type of the default
            does not say enough. None if the command line cannot give this option.
        other_flags: Further flags that set it, each with its arguments of `add_argument`.
    """
    offered = Option(default, help, choices, file, flag, other_flags)
    return field(default=default, metadata={"option": offered})


@dataclass(frozen=True, kw_only=True)
class Options:
    """The choices that define a model. A subclass extends `__post_init__` with its own checks."""

    @classmethod
    def offered(cls) -> dict[str, Option]:
        return {each.name: each.metadata["option"] for each in fields(cls)}

    def __post_init__(self) -> None:
        for name, offered in self.offered().items():
            value = getattr(self, name)
            if isinstance(offered.default, bool) and value not in (True, False):
                raise DataError(f"{name} must be true or false, not {value!r}.")
            if offered.choices and not offered.file and value is not offered.default:
                check_choice(name, value, offered.choices)

    def _set(self, name: str, value: Any) -> None:
        """Replace a field by its checked form, in `__post_init__`."""
        object.__setattr__(self, name, value)
