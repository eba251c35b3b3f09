"""Refusals whose remedies are tried before they are offered."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from reefstan.errors import DataError

Arguments = Mapping[str, Any]
Offer = tuple[Arguments, str]  # what to pass, and when it is right
Reading = TypeVar("Reading")


class Impossible(DataError):
    """The arguments give a reading that the table's own sums contradict."""


class Question(DataError):
    """The table can be read in more than one way, or in one that the user should confirm."""

    def __init__(self, problem: str, offers: Sequence[Offer], otherwise: str = "") -> None:
        self.problem, self.offers, self.otherwise = problem, offers, otherwise
        choices = [
            " and ".join(f"{name}={value!r}" for name, value in arguments.items()) + f" {when}"
            for arguments, when in offers
        ]
        remedy = ", or ".join(choices).replace(" , or", " or").strip()
        super().__init__(" ".join(filter(None, (problem, remedy and f"Pass {remedy}.", otherwise))))

    def about(self, source: str) -> "Question":
        """Name the file before the problem."""
        return Question(f"{source}: {self.problem}", self.offers, self.otherwise)


def read_or_ask(read: Callable[[Arguments], Reading], given: Arguments) -> Reading:
    """Read, or refuse with only those remedies that do not lead to an impossible reading."""
    try:
        return read(given)
    except Question as question:
        failures = [_contradiction(read, {**given, **offer[0]}) for offer in question.offers]
        offers = [o for o, failure in zip(question.offers, failures, strict=True) if not failure]
        otherwise = question.otherwise or ("" if offers else next(filter(None, failures), ""))
        raise DataError(str(Question(question.problem, offers, otherwise))) from None
    except Impossible as error:
        raise DataError(str(error)) from None


def _contradiction(read: Callable[[Arguments], object], given: Arguments) -> str:
    try:
        read(given)
    except DataError as error:
        # Any other refusal is about something else, and has a remedy of its own.
        return str(error) if isinstance(error, Impossible) else ""
    return ""
