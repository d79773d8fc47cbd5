"""The grid on which a band is scanned."""

from dataclasses import dataclass

import numpy as np

from .._config import check_limit
from .._types import Array
from ..statistics.power import Statistic
from ..sums.trials import Band, Lattice
from .chunks import Chunk


def frequency_step(statistic: Statistic, samples_per_peak: float) -> float:
    """The peak of harmonic k is ``1/(k T)`` wide."""
    return 1 / (statistic.model.span * samples_per_peak * statistic.harmonics[-1])


def _derivatives(band: Band, step: float) -> tuple[float, float, float]:
    """The first derivative, the step and the count. Zero is among them if it is in range."""
    low, high = band.fdot_low, band.fdot_high
    if low == high:
        return low, 0.0, 1
    if low <= 0 <= high:
        step = min(step, max(-low, high))
        first, last = np.floor(low / step), np.ceil(high / step)
        return first * step, step, last - first + 1
    steps = np.ceil((high - low) / step)
    return low, (high - low) / steps, steps + 1


@dataclass(frozen=True)
class Grid:
    """A lattice that covers a band. Its frequencies are those in the middle of the data."""

    band: Band
    epoch: float
    lattice: Lattice

    @classmethod
    def over(cls, statistic: Statistic, band: Band, samples_per_peak: float) -> "Grid":
        step, model = frequency_step(statistic, samples_per_peak), statistic.model
        # Half a step in the derivative then costs less power than half a step in frequency.
        fdot, fdot_step, rows = _derivatives(band, 5 * step / model.span)
        drifts = [-model.epoch * rate for rate in (band.fdot_low, band.fdot_high)]
        low, high = band.low + min(drifts), band.high + max(drifts)
        steps = np.ceil((high - low) / step)
        check_limit(
            "max_trials",
            (steps + 1) * rows,
            "trials",
            "Narrow the band or fdot_range, use fewer harmonics, search shorter stretches",
        )
        step = (high - low) / steps if steps else step
        return cls(
            band, model.epoch, Lattice(low, step, int(steps) + 1, fdot, fdot_step, int(rows))
        )

    def part(self, chunk: Chunk) -> Lattice:
        """Some rows and columns."""
        whole, (rows, columns) = self.lattice, chunk
        return Lattice(
            whole.start + whole.step * columns.start,
            whole.step,
            columns.stop - columns.start,
            whole.fdot_start + whole.fdot_step * rows.start,
            whole.fdot_step,
            rows.stop - rows.start,
        )

    def clip(self, frequency: Array | float, fdot: Array | float) -> tuple[Array, Array]:
        """The nearest place in the band."""
        band = self.band
        fdot = np.clip(fdot, band.fdot_low, band.fdot_high)
        drift = self.epoch * fdot
        return np.clip(frequency, band.low - drift, band.high - drift), fdot

    def holds(self, frequency: Array | float, fdot: Array | float, slack: float = 0) -> Array:
        """Whether these places are in the band, or within ``slack`` steps of it."""
        nearest, nearest_fdot = self.clip(frequency, fdot)
        lattice = self.lattice
        reach = slack * (lattice.step + abs(self.epoch) * lattice.fdot_step)
        close = np.abs(nearest_fdot - fdot) <= (slack + 1e-9) * lattice.fdot_step
        return close & (np.abs(nearest - frequency) <= reach)
