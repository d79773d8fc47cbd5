"""What the waits between sorted times reveal: frames and gaps."""

import numpy as np

from .._types import Array

_BLOCK = 1 << 15
#: The chance that a steady source has a wait long enough to be taken for a gap.
_FALSE_GAP = 1e-4


def wait_range(times: Array) -> tuple[float, float]:
    """The shortest and longest wait; NaN if any time is. Blocks keep the work in the cache."""
    ends = []
    with np.errstate(invalid="ignore"):
        for first in range(0, times.size - 1, _BLOCK):
            block = times[first : first + _BLOCK + 1]
            waits = block[1:] - block[:-1]
            ends += [waits.min(), waits.max()]
    return float(np.min(ends)), float(np.max(ends))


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
    return float(exposure * -np.expm1(np.log(_FALSE_GAP / count) / count)) + 1.5 * (frame or 0)


def infer_intervals(times: Array) -> tuple[Array, Array]:
    """Starts and stops that leave out every wait too long for the rate in the rest."""
    waits, frame = np.diff(times), find_frame(times)
    gaps = np.zeros(waits.size, dtype=bool)
    while True:
        count, exposure = np.count_nonzero(~gaps), float(waits[~gaps].sum())
        more = (waits > gap_threshold(count, exposure, frame)) & ~gaps
        if not more.any() or count < 3 or not waits[~gaps & ~more].any():
            break
        gaps |= more
    # An interval begins, on average, one mean wait before its first event.
    margin = min(max(exposure / count, (frame or 0) / 2), waits[gaps].min(initial=np.inf) / 2)
    start, stop = times[np.append(True, gaps)], times[np.append(gaps, True)]
    return start - margin, stop + margin
