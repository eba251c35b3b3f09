"""The errors and warnings that reefstan raises."""

import difflib
from collections.abc import Iterable


class DataError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class EngineError(RuntimeError):
    """Stan could not be found, could not build a program, or failed while sampling."""


class ReefstanWarning(UserWarning):
    """Something the user should know before relying on a result."""


class DiagnosticWarning(ReefstanWarning):
    """The draws may not represent the posterior."""


def suggest(word: object, options: Iterable[object]) -> str:
    """Return " Did you mean 'x'?" for the option nearest to `word`, or "" if none is near."""
    by_folded = {str(option).casefold(): str(option) for option in options}
    near = difflib.get_close_matches(str(word).casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def check_choice(name: str, value: object, options: Iterable[str]) -> None:
    """Raise a DataError unless the argument called `name` is one of `options`."""
    options = list(options)
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(repr(option) for option in options)
        raise DataError(f"{name} must be one of {listed}, not {value!r}.{suggest(value, options)}")


def check_options(owner: str, given: Iterable[str], known: Iterable[str]) -> None:
    """Raise a DataError for a keyword that `owner`, such as "The sampler", does not take."""
    known = list(known)
    for name in given:
        if name not in known:
            raise DataError(
                f"{owner} has no option {name!r}.{suggest(name, known)} "
                f"Its options are {', '.join(known)}."
            )
