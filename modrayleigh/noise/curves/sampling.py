"""What the spectral window of a light curve says: its aliases, and the rhythm of its gaps."""

import numpy as np

from ..._types import Array
from ...fitting.peak_shape import parabola_top
from ...statistics.leverage import leverage_shares
from ...sums.options import Options
from ...sums.points import Points
from ...sums.trials import TrialGrid, TrialList, Trials

#: Enough for a window, whose peaks matter only where they are high.
_ROUGH = Options(eps=1e-4)
#: Samples of the window in each Fourier spacing.
_OVERSAMPLING = 4
#: The most samples of it that are taken. The strong aliases are among the nearest.
_MOST_SAMPLES = 1 << 17
#: Of peaks this nearly equal, such as the multiples of a regular sampling rate, the first is taken.
_AS_HIGH = 0.98
#: Two aliases whose offsets differ by this factor are of different origin, as the year and the day.
_UNRELATED = 20
#: A background that changes within each night or orbit has its power up to this multiple.
_LOW_MULTIPLES = 6
#: The gaps repeat if they do so this many times...
_FEWEST_CYCLES = 5
#: ...and give the window a peak of this height, as when a quarter of each cycle is missing...
_LOWEST_PEAK = 0.09
#: ...which times drawn at random do this seldom.
_CHANCE = 5e-3
#: The peak must be the highest within this fraction of its frequency, or it is a sidelobe.
_SURROUNDINGS = 0.02
#: The solar and the sidereal day differ by this fraction, and a background may follow either.
_DAY_DIFFERENCE = 1 / 365.75


class Sampling:
    """The times ``tau`` of a light curve, with the ``weight`` of each.

    They count by their leverage in a fit of ``count`` harmonics and ``baseline`` more parameters.
    """

    def __init__(
        self, tau: Array, weight: Array | None = None, baseline: int = 1, count: int = 1
    ) -> None:
        self.tau, self.span, self.baseline = tau, float(tau[-1] - tau[0]), baseline
        self.weight = np.ones(tau.size) if weight is None else weight
        self.points = Points(tau, leverage_shares(self.weight, baseline + 2 * count))

    def with_harmonics(self, count: int) -> "Sampling":
        """The same points as they count in a fit of so many harmonics."""
        return Sampling(self.tau, self.weight, self.baseline, count)

    def window(self, offsets: Trials) -> Array:
        """``|W|²``: the share of a sinusoid's power that appears at these offsets from it."""
        return np.abs(self.points.sums(offsets, (1,), _ROUGH)[0]) ** 2

    def _peaks(self, low: float, high: float) -> tuple[Array, Array]:
        """The offsets and heights of the window's maxima between two offsets."""
        step = 1 / (_OVERSAMPLING * self.span)
        count = min(int((high - low) / step) + 3, _MOST_SAMPLES)
        height = self.window(TrialGrid(low - step, step, count))
        i = np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:]))
        shift, rise = parabola_top(height[i], height[i + 1], height[i + 2])
        return low + (i + shift) * step, height[i + 1] + rise

    def strongest_aliases(self, highest: float) -> Array:
        """The offsets, up to ``highest``, of the window's highest peak and the next unrelated."""
        offset, height = self._peaks(1 / self.span, max(highest, 1 / self.span))
        if not offset.size:
            return offset
        first = offset[np.argmax(height > _AS_HIGH * height.max())]
        unrelated = np.abs(np.log(offset / first)) > np.log(_UNRELATED)
        if not unrelated.any():
            return np.array([first])
        return np.array([first, offset[np.argmax(height * unrelated)]])

    def _least_height(self, rhythm: float) -> float:
        """How high the window must be for the gaps to repeat at the frequency ``rhythm``."""
        total = rhythm * self.span
        observed = 1 + np.count_nonzero(np.diff(np.floor((self.tau - self.tau[0]) * rhythm + 0.25)))
        if observed < _FEWEST_CYCLES:
            return np.inf
        # Unless nearly every cycle is observed, the points of one visit count as one.
        independent = self.tau.size if observed > 0.75 * total else observed
        return float(max(_LOWEST_PEAK, 1 - _CHANCE ** (2 / independent)))

    def multiple_of_gaps(self, frequency: float) -> int | None:
        """Which low multiple of the gaps' own frequency this is, within half a Fourier spacing.

        A background that follows the gaps has its peaks there.
        """
        multiples, tolerance = np.arange(1, _LOW_MULTIPLES + 1), 0.5 / self.span
        heights = self.window(TrialList(frequency / multiples))
        for multiple in multiples[np.argsort(-heights)].tolist():
            near, own = frequency / multiple, heights[multiple - 1]
            if own < _LOWEST_PEAK / 4 or own < (least := self._least_height(near)) / 4:
                continue
            width = max(_SURROUNDINGS * near, 2 * tolerance)
            offset, height = self._peaks(near - width, near + width)
            if not offset.size or height.max() < least:
                continue
            days = offset[np.argmax(height)] * (1 + _DAY_DIFFERENCE * np.array([0, -1, 1]))
            for rhythm in days[self.window(TrialList(days)) > height.max() / 2]:
                if abs(frequency - multiple * rhythm) < tolerance:
                    return multiple
        return None
