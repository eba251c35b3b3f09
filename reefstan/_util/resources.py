"""Where the bundled Stan programs and data are, and where builds may be cached."""

import os
from importlib import resources
from pathlib import Path

import platformdirs


def _bundled(folder: str) -> Path:
    package = Path(str(resources.files("reefstan")))
    in_wheel = package / "_bundled" / folder
    # In a checkout, stan/ and data/ lie beside the package.
    return in_wheel if in_wheel.is_dir() else package.parent / folder


def stan_file(name: str = "") -> Path:
    """The path of a bundled Stan file, or of their folder."""
    return _bundled("stan") / name


def data_file(name: str = "") -> Path:
    """The path of a bundled data file, or of their folder."""
    return _bundled("data") / name


def cache_dir() -> Path:
    """The user's cache folder: REEFSTAN_CACHE, or the platform's usual place. May not exist."""
    chosen = os.environ.get("REEFSTAN_CACHE")
    return (
        Path(chosen).expanduser().absolute() if chosen else platformdirs.user_cache_path("reefstan")
    )
