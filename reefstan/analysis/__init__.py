"""Analysis folders: settings in analysis.toml, fits that are reused, results that are recorded."""

from typing import TYPE_CHECKING

from reefstan._util.lazy import exports

if TYPE_CHECKING:
    from reefstan.analysis.results import Results as Results
    from reefstan.analysis.runner import run as run
    from reefstan.analysis.template import new as new

__getattr__, __dir__, __all__ = exports(
    __name__, {"Results": ".results", "new": ".template", "run": ".runner"}
)
