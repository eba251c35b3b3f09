"""Find a Stan program and join it with its includes."""

import hashlib
import re
from pathlib import Path

from reefstan._util.files import PathLike
from reefstan._util.resources import stan_file
from reefstan.errors import EngineError

_INCLUDE = re.compile(r"""^[ \t]*#include[ \t]+["<]?([^\s">]+)[">]?.*$""", re.MULTILINE)


def program_path(program: PathLike) -> Path:
    """A bundled program by its name under stan/, or any program by its absolute path."""
    path = stan_file() / program
    return path if path.suffix == ".stan" else path.with_name(f"{path.name}.stan")


def program_source(program: PathLike) -> str:
    """The program's text with every include in place.

    Engines get this one text, so the cache key covers the includes, and neither make nor stanc
    meets an installation path with spaces in it.
    """
    path = program_path(program)

    def expand(file: Path, within: tuple[Path, ...]) -> str:
        if file in within:
            raise EngineError(f"{file} includes itself. Remove the circular #include.")
        if not file.is_file():
            remedy = f"Check the #include in {within[-1]}." if within else "Check the name."
            raise EngineError(f"There is no Stan file {file}. {remedy}")

        def included(match: re.Match[str]) -> str:
            beside = path.parent / match[1]
            return expand(beside if beside.is_file() else stan_file(match[1]), (*within, file))

        return _INCLUDE.sub(included, file.read_text(encoding="utf-8-sig"))

    return expand(path, ())


def program_digest(program: PathLike) -> str:
    """A SHA-256 that changes when the program or one of its includes does."""
    return hashlib.sha256(program_source(program).encode()).hexdigest()
