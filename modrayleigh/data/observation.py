"""Columns on their way to being checked."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array
from .clock import Times
from .intervals import GoodTimeIntervals
from .keywords import Keywords, Provenance


@dataclass(frozen=True)
class Observation:
    """``rates`` go with ``gti``, where files set them."""

    times: Times
    y: Any = None
    dy: Any = None
    weights: Any = None
    gti: GoodTimeIntervals | None = None
    rates: Array | None = None
    provenance: Provenance = Provenance()  # noqa: RUF009 (immutable)
    keywords: Keywords | None = None
    from_file: bool = False
    counted: bool = False  # y holds counts, not a rate
    selected: bool = False  # by a user's function, which may have cut in time

    def rows(self, index: Array) -> "Observation":
        """Only these rows."""
        y, dy, weights = (
            column[index] if np.ndim(column) else column
            for column in (self.y, self.dy, self.weights)
        )
        return replace(self, times=self.times[index], y=y, dy=dy, weights=weights)
