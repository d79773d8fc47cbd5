"""What the waits between sorted times reveal: frames and gaps."""

import numpy as np

from .._types import Array

_RUN = 8
_PART = 1 << 17  # times that stay in the cache; threads would only queue for memory and the GIL
#: The chance that a steady source has a wait long enough to be taken for a gap.
_FALSE_GAP = 1e-4


def longest_gap(times: Array) -> float:
    """The longest wait if steady events would hardly have it, or else zero.

    NaN unless there are two or more finite times in order. One pass over memory tells both.
    """
    if times.size < 2 or not np.isfinite(times[[0, -1]]).all():
        return np.nan
    at_least = gap_threshold(times.size - 1, abs(float(times[-1]) - float(times[0])), None)
    longest = 0.0
    for first in range(0, times.size, _PART):
        part = times[first : first + _PART + 1]
        if not (part[1:] >= part[:-1]).all():
            return np.nan
        # A long wait makes its whole run of waits long, so most need never be formed.
        starts = _RUN * np.flatnonzero(np.diff(part[::_RUN].astype(float)) > at_least)
        runs = part[starts[:, None] + np.arange(_RUN + 1)].astype(float)
        longest = float(np.diff(runs).max(initial=longest))
    longest = float(np.diff(times[-_RUN:].astype(float)).max(initial=longest))
    return 0.0 if longest <= at_least else longest


def evenly_spaced(times: Array) -> bool:
    """Whether most times follow each other at one step, as events never do."""
    waits = np.diff(times[:1000].astype(float))
    waits = waits[np.isfinite(waits)]
    step = np.median(waits) if waits.size > 2 else 0
    return bool(step > 0 and np.mean(np.abs(waits - step) < 1e-3 * step) > 0.7)


def find_frame(times: Array) -> float | None:
    """The step of the lattice on which the times were stamped, if they were."""
    stride = max(1, times.size // 20_000)
    starts = np.arange(0, times.size - 1, stride)
    waits = times[starts + 1] - times[starts]
    if np.count_nonzero(waits) < 100:  # a bright source puts many events in each frame
        waits = np.diff(times)
    waits = waits[waits > 0]
    if waits.size < 8:
        return None
    step = np.median(waits[waits < 1.1 * np.partition(waits, 1)[1]])
    ratio = waits[waits < 20.5 * step] / step
    on_lattice = np.abs(ratio - np.rint(ratio)) < 0.03
    # Unrelated times seldom have more than a few dozen waits this close to the shortest.
    if ratio.size < 8 or on_lattice.mean() < 0.95:
        return None
    return float(step * ratio[on_lattice].sum() / np.rint(ratio[on_lattice]).sum())


def gap_threshold(count: int, exposure: float, frame: float | None) -> float:
    """The wait that ``count`` steady events over ``exposure`` would hardly ever exceed."""
    share = -np.expm1(np.log(_FALSE_GAP / count) / (count - 1)) if count > 1 else np.inf
    return float(exposure * share) + 1.5 * (frame or 0)


def infer_intervals(times: Array) -> tuple[Array, Array]:
    """Starts and stops that leave out every wait too long for the rate in the rest."""
    waits, frame = np.diff(times), find_frame(times)
    gaps = np.zeros(waits.size, dtype=bool)
    while True:
        count, exposure = int(np.count_nonzero(~gaps)), float(waits[~gaps].sum())
        more = (waits > gap_threshold(count, exposure, frame)) & ~gaps
        if not more.any() or count < 3 or not waits[~gaps & ~more].any():
            break
        gaps |= more
    # An interval begins, on average, one mean wait before its first event.
    margin = min(max(exposure / count, (frame or 0) / 2), waits[gaps].min(initial=np.inf) / 2)
    start, stop = times[np.append(True, gaps)], times[np.append(gaps, True)]
    return start - margin, stop + margin
