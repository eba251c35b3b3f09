"""Reef history from fossil cores (Pall, Chandra et al. 2020). See docs/reef-cores.md."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
