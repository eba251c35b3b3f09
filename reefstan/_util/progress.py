"""The one progress bar."""

import sys

from tqdm import tqdm


def progress_bar(total: int, label: str, show: bool = True) -> tqdm:
    """A bar on standard error. Use it as a context manager and call `update(n)`."""
    on_screen = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    # A log file should not fill with redraws.
    interval = 0.2 if on_screen else 10
    return tqdm(
        total=total,
        desc=label,
        disable=not show or sys.stderr is None,
        mininterval=interval,
        miniters=0,
        smoothing=0.05,
        bar_format="{desc}: {percentage:3.0f}%|{bar:24}| {elapsed}<{remaining}{postfix}",
    )
