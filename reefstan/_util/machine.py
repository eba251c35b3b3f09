"""How many cores the running code may keep busy."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from reefstan.errors import DataError

_share: ContextVar[int | None] = ContextVar("share_of_cores", default=None)


def cores_available() -> int:
    """Return the number of cores to use.

    Inside a parallel job this is the job's share. Elsewhere it is REEFSTAN_CORES if set,
    or else what the machine grants this process (CPU affinity and container quotas count).
    """
    share = _share.get()
    if share is not None:
        return share
    setting = os.environ.get("REEFSTAN_CORES", "").strip()
    if not setting:
        from loky import cpu_count

        return int(cpu_count())
    if not setting.isdecimal() or int(setting) < 1:
        raise DataError(
            f"REEFSTAN_CORES is {setting!r}. Set it to a whole number of at least 1, or unset it."
        )
    return int(setting)


@contextmanager
def share_of_cores(cores: int) -> Iterator[None]:
    """Make `cores_available` return `cores` in this thread, for the length of the block."""
    token = _share.set(cores)
    try:
        yield
    finally:
        _share.reset(token)
