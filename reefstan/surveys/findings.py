"""What reading a file turned up: notes, doubts and rows left out."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


@dataclass
class Findings:
    """Notes go in the summary. Doubts go there too, and are also raised as warnings."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    _left_out: list[tuple[np.ndarray, str]] = field(default_factory=list)

    def leave_out(self, lines: ArrayLike, reason: str) -> None:
        """Record that these rows of the file were not used."""
        self._left_out.append((np.unique(np.asarray(lines, dtype=np.int64)), reason))

    def left_out(self) -> pd.DataFrame:
        """Tabulate the rows left out, in the order of the file."""
        rows = [(int(line), reason) for lines, reason in self._left_out for line in lines]
        return pd.DataFrame(sorted(rows), columns=["row", "reason"])
