"""Run a Stan program on CmdStan or on the embedded stanli, and return ArviZ data."""

from reefstan._util.lazy import exports

__getattr__, __dir__, __all__ = exports(
    __name__,
    {
        "Sampling": ".settings",
        "available_engines": ".running",
        "choose_engine": ".running",
        "log_density": ".running",
        "program_digest": ".programs",
        "sample": ".running",
    },
)
