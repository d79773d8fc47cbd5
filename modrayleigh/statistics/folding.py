"""Phase bins, and the time that intervals spend in each."""

import numpy as np

from .._types import Array
from ..sums.direct import cycles
from ..sums.quadrature import subdivide

_MOST_PIECES = 200_000


def phase_bins(phase: Array, bins: int) -> Array:
    """The bin of each phase, given in cycles."""
    return np.minimum(((phase - np.floor(phase)) * bins).astype(int), bins - 1)


def phase_exposure(
    start: Array,
    stop: Array,
    factors: Array,
    frequency: float,
    fdot: float,
    origin: float,
    bins: int,
) -> Array:
    """The time in each bin, for each row of ``factors`` on the intervals."""
    # The phase is taken as linear over pieces within which it bends by under 1e-7 cycles.
    length = stop - start
    density = min(np.sqrt(abs(fdot) / 8e-7), _MOST_PIECES / length.sum())
    start, stop, parent = subdivide(
        start, stop, np.maximum(np.ceil(density * length), 1).astype(int)
    )
    low, high = np.sort([cycles(edge, frequency, fdot) - origin for edge in (start, stop)], axis=0)
    low, high = low - np.floor(low), high - np.floor(low)
    high = np.maximum(high, low + 1e-14)
    whole = np.floor(high)
    result = np.zeros((len(factors), bins))
    for row, factor in zip(result, factors, strict=True):
        per_cycle = factor[parent] * (stop - start) / (high - low)
        # The time spent from phase zero up to each end, the lower one taken away.
        for phase, sign in ((high - whole, 1), (low, -1)):
            index = phase_bins(phase, bins)
            ending = np.bincount(index, per_cycle, bins)
            passed = np.cumsum(ending[::-1])[::-1] - ending
            row += sign * (
                passed / bins + np.bincount(index, per_cycle * (phase - index / bins), bins)
            )
        row += np.sum(per_cycle * whole) / bins
    return np.maximum(result, 0)
