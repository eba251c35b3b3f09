"""The healthy and bleached cover model of Gu (2025), and its checks."""

from reefstan._util.lazy import exports

__getattr__, __dir__, __all__ = exports(__name__, {"BleachingFit": ".result"})
