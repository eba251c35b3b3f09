"""Refit at past origins, and score the forecasts against what was then surveyed."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
