"""What reading a file turned up: notes, doubts and rows left out."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_LARGE_SHARE, _MANY_ROWS = 0.2, 5


@dataclass
class Findings:
    """Notes go in the summary. Doubts go there too, and are also raised as warnings."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    _left_out: list[tuple[np.ndarray, str]] = field(default_factory=list)
    _lost: Counter[str] = field(default_factory=Counter)

    def leave_out(self, lines: ArrayLike, reason: str) -> None:
        """Record that these rows of the file were not used."""
        self._left_out.append((np.unique(np.asarray(lines, dtype=np.int64)), reason))

    def lose(self, lines: ArrayLike, reason: str) -> None:
        """Leave out rows that were meant as data, unlike titles and totals."""
        self.leave_out(lines, reason)
        self._lost[reason] += len(self._left_out[-1][0])

    def doubt_losses(self, rows: int) -> None:
        """Report if a large share of so many rows was lost."""
        if (lost := self._lost.total()) >= _MANY_ROWS and lost > _LARGE_SHARE * rows:
            self.doubts.append(
                f"{lost:,} of {rows:,} rows ({lost / rows:.0%}): these are left out, mostly as "
                f"{self._lost.most_common(1)[0][0]!r}. Check that the rest stand for them."
            )

    def left_out(self) -> pd.DataFrame:
        """Tabulate the rows left out, in the order of the file."""
        rows = [(int(line), reason) for lines, reason in self._left_out for line in lines]
        return pd.DataFrame(sorted(rows), columns=["row", "reason"])
