"""The data and the job that the timing scripts vary."""

from collections.abc import Callable
from typing import Any

import numpy as np

from modrayleigh import ModifiedZ2, simulate

SPAN = 1e5


def blind_data(events: int = 100_000, intervals: int = 20) -> tuple[Any, Any]:
    """Intervals of uneven length that cover about half of the span."""
    rng = np.random.default_rng(0)
    period = SPAN / intervals
    start = period * (np.arange(intervals) + rng.uniform(0, 0.2, intervals))
    gti = np.column_stack([start, start + period * rng.uniform(0.4, 0.7, intervals)])
    gti[0, 0], gti[-1, 1] = 0, SPAN
    return simulate.events(gti, n_events=events, seed=rng), gti


def blind_job(
    events: int = 100_000,
    size: int = 10**7,
    intervals: int = 20,
    method: str = "auto",
    **settings: Any,
) -> Callable[[], Any]:
    t, gti = blind_data(events, intervals)
    frequency = np.arange(1, size + 1) / (5 * SPAN)
    return lambda: ModifiedZ2(t, gti=gti, harmonics=2, **settings).power(frequency, method=method)
