"""Package exports that are imported on first use, so that `import reefstan` is quick."""

import importlib
import sys
from collections.abc import Callable, Mapping
from typing import Any

from reefstan.errors import suggest


def exports(
    package: str, names: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """Return `__getattr__`, `__dir__` and `__all__` for a package.

    `names` maps each public name to the module that defines it, such as `{"fit": ".fitting"}`.
    A name mapped to the submodule of the same name exports that submodule, so a function must
    not share its name with a module beside it.
    """

    def get(name: str) -> Any:
        if name not in names:
            raise AttributeError(
                f"module {package!r} has no attribute {name!r}.{suggest(name, names)}"
            )
        module = importlib.import_module(names[name], package)
        value = module if names[name] == f".{name}" else getattr(module, name)
        setattr(sys.modules[package], name, value)
        return value

    return get, lambda: sorted(names), sorted(names)
