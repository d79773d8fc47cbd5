"""Finding the top of a peak off the grid, in frequency and derivative."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..statistics.power import Statistic
from ..sums.options import Options
from ..sums.trials import Box, Lattice
from .grid import Grid
from .peaks import vertex

_SIDE = 4  # points on each side of the centre


@dataclass(frozen=True)
class Place:
    """A frequency in the middle of the data, and a derivative."""

    frequency: float
    fdot: float = 0.0

    @property
    def box(self) -> Box:
        return Box(self.frequency, self.fdot, 0, 0)


def around(statistic: Statistic, box: Box, options: Options, free: bool) -> Statistic:
    """The statistic, prepared for refining any peak in ``box``. ``free`` lets fdot vary."""
    model = statistic.model
    room = box.half_frequency + 2.2 / model.width(), box.half_fdot + free * 8 / model.span**2
    return statistic.near(Box(box.frequency, box.fdot, *room), options)


def climb(
    statistic: Statistic,
    start: Place,
    options: Options,
    grid: Grid | None = None,
    levels: Array | None = None,
    zooms: int = 2,
) -> tuple[Place, float]:
    """The nearest top within the band, and its height with each harmonic divided by ``levels``."""
    model = statistic.model
    spread = model.time_covariance()
    scale = 0.02 / statistic.harmonics[-1]
    step = scale / np.sqrt(spread[0, 0])
    rows, fdot_step, shear = 1, 0.0, 0.0
    if grid is not None and grid.lattice.rows > 1:
        # Sheared like this, the two directions are uncorrelated and the peak is round.
        rows, shear = 2 * _SIDE + 1, -spread[0, 1] / spread[0, 0]
        alone = max(spread[1, 1] + shear * spread[0, 1], 1e-6 * spread[1, 1], 1e-300)
        fdot_step = min(scale / np.sqrt(alone), (grid.band.fdot_high - grid.band.fdot_low) / _SIDE)
    frequency, fdot, gain = start.frequency, start.fdot, 0.0
    for _ in range(40):
        if grid is not None:
            frequency, fdot = map(float, grid.clip(frequency, fdot))
        first = frequency - shear * fdot - _SIDE * step
        lattice = Lattice(
            first, step, 2 * _SIDE + 1, fdot - (rows // 2) * fdot_step, fdot_step, rows, shear
        )
        parts = statistic.parts(lattice, options)
        power = statistic.total(parts if levels is None else parts / levels[:, None])
        centre = power.size // 2
        if grid is not None:
            outside = ~grid.holds(lattice.frequency, lattice.fdot)
            outside[centre] = False
            power[outside] = -np.inf
        best = centre if power[centre] >= power.max() else int(np.argmax(power))
        i, j = divmod(best, lattice.count)
        if best != centre:
            frequency, fdot = float(lattice.frequency[best]), float(lattice.row_fdot[i])
        if 0 < j < 2 * _SIDE and (rows == 1 or 0 < i < 2 * _SIDE):
            zooms -= 1
            if not zooms:
                padded = np.pad(power.reshape(rows, -1), 1, constant_values=-np.inf)
                down, gain = vertex(*padded[i : i + 3, j + 1])
                across, more = vertex(*padded[i + 1, j : j + 3])
                gain += more
                fdot += down * fdot_step
                frequency += across * step + shear * down * fdot_step
                break
            step, fdot_step = step / _SIDE, fdot_step / _SIDE
    if grid is not None:
        frequency, fdot = map(float, grid.clip(frequency, fdot))
    return Place(float(frequency), float(fdot)), float(power[best] + gain)
