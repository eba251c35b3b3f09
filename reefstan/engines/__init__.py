"""Run a Stan program on CmdStan or on the embedded stanli, and return ArviZ data."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
