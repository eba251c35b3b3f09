"""Bayesian models of coral reef monitoring data, written in Stan."""

import lazy_loader

from reefstan._util import moved as _moved  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
