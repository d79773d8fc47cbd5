"""From the peaks of a scan to distinct signals.

The most significant peak is refined and named. Whatever its harmonics leak into other peaks is
then taken away from them, and the most significant remainder is the next signal.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..statistics import laws
from ..statistics.band import BandLaw
from ..statistics.power import Statistic
from ..sums.options import Options
from ..sums.trials import Scatter, single
from .climb import Place, around, climb
from .continuum import Continuum
from .fundamental import folded, highest_fundamental
from .grid import Grid
from .harmonics import HarmonicPeaks, measure
from .leakage import Line, leakage, remainder
from .relatives import find_aliases, further_lines, own_lines
from .scan import Peaks

#: With a local continuum, the scan's rough scores can be this much too low...
_ROUGHNESS = 1.3
#: ...and at most this many more peaks are judged properly for each signal.
_LOCAL_BUDGET = 96
_CONTENDERS = 6


@dataclass(frozen=True)
class Signal:
    """``lines`` start with the strongest. ``aliases`` are places in the middle of the data."""

    peaks: HarmonicPeaks
    power: float
    log_probability: float
    lines: list[Line]
    aliases: Scatter
    at_edge: bool


class Sifter:
    """Draws distinct signals from ``pool``, best first."""

    def __init__(
        self,
        statistic: Statistic,
        grid: Grid,
        pool: Peaks,
        options: Options,
        local: bool,
        frame: float | None,
    ) -> None:
        self.statistic, self.grid, self.pool = statistic, grid, pool
        self.options, self.frame = options, frame
        self.continuum = Continuum(statistic, options) if local else None
        self.free = grid.lattice.rows > 1
        self.lines: list[Line] = []
        # For each peak: its judged score, how many lines that allows for, and their leakage.
        self.score = np.full(len(pool), np.nan)
        self.allowed = np.zeros(len(pool), dtype=int)
        self.leaked = np.zeros(pool.parts.shape)
        self.open = np.ones(len(pool), dtype=bool)

    @cached_property
    def law(self) -> BandLaw:
        # Scores are equalised, except the classical statistic's against white noise.
        white = self.statistic.form != "classical" or self.continuum is not None
        return BandLaw(self.statistic, self.grid.band, white)

    def _leakage(self, lines: list[Line], trials: Scatter) -> Array:
        k = np.array(self.statistic.harmonics)[:, None]
        fdot = np.broadcast_to(k * trials.fdot, (k.size, trials.size))
        each = Scatter(
            (k * trials.frequency).ravel(), fdot.ravel() if np.ptp(fdot) else float(fdot[0, 0])
        )
        return leakage(self.statistic.model, lines, each, self.options).reshape(k.size, -1)

    def _against_continuum(self, place: Place, parts: Array) -> tuple[Array, Array]:
        assert self.continuum is not None
        judged = [
            self.continuum.judge(k * place.frequency, k * place.fdot, power)
            for k, power in zip(self.statistic.harmonics, parts, strict=True)
        ]
        return np.array(judged)[:, 0], np.array(judged)[:, 1]

    def _levels(self, statistic: Statistic, place: Place) -> Array | None:
        if self.continuum is None:
            return None
        parts = statistic.parts(single(place.frequency, place.fdot), self.options)[:, 0]
        return self._against_continuum(place, parts)[1]

    def _judge(self, trials: Scatter, parts: Array) -> Array:
        """The power that independent harmonics of white noise would reach as seldom."""
        if self.continuum is not None:
            places = map(Place, *np.broadcast_arrays(trials.frequency, trials.fdot))
            parts = np.array(
                [self._against_continuum(*pair)[0] for pair in zip(places, parts.T, strict=True)]
            ).T
        return laws.equalised(self.statistic, trials, parts)

    def _update(self, index: Array) -> None:
        """Judge these peaks again, allowing for every line found so far."""
        pool, statistic = self.pool, self.statistic
        for known in np.unique(self.allowed[index]):
            group = index[self.allowed[index] == known]
            self.leaked[:, group] += self._leakage(self.lines[known:], self._grid_points(group))
        self.allowed[index] = len(self.lines)
        parts = pool.parts[:, index]
        left = remainder(parts, self.leaked[:, index])
        full, rest = (statistic.total(values / pool.levels[:, index]) for values in (parts, left))
        explained = self._is_explained(full, rest)
        self.open[index[explained]] = False
        if not explained.all():
            index, gain = index[~explained], pool.score[index] / np.maximum(full, 1e-300)
            self.score[index] = (
                self._judge(self._grid_points(index), left[:, ~explained]) * gain[~explained]
            )

    def _grid_points(self, index: Array) -> Scatter:
        fdot = self.pool.grid_fdot[index]
        return Scatter(self.pool.grid_frequency[index], fdot if self.free else float(fdot[0]))

    def _is_explained(self, full: Array, rest: Array) -> Array:
        """Whether known signals made much of a peak, and what is left is no signal by itself."""
        noise = 0 if self.statistic.penalised else 2 * (len(self.statistic.harmonics) - 1)
        mostly = rest < np.maximum(full + np.minimum(noise, full), 0) / 2
        if mostly.any():
            mostly &= BandLaw(self.statistic, self.grid.band, True).log_probability(rest) > np.log(
                0.01
            )
        return mostly

    def _next(self) -> int | None:
        """The best open peak. Judging only lowers a score, so most never need it."""
        local = self.continuum is not None
        batch, budget = 4, _LOCAL_BUDGET if local else np.inf
        while self.open.any():
            unseen = np.isnan(self.score)
            stale = unseen | (self.allowed < len(self.lines))
            bound = np.where(unseen, self.pool.score * (_ROUGHNESS if local else 1), self.score)
            done = self.open & ~stale
            best = bound[done].max(initial=-1)
            due = np.flatnonzero(
                self.open & stale & (bound > best) & (~unseen | (budget > 0) | (best < 0))
            )
            if not due.size:
                return int(np.flatnonzero(done)[np.argmax(bound[done])])
            due = due[np.argsort(-bound[due], kind="stable")[:batch]]
            self._update(due)
            budget -= int(np.count_nonzero(unseen[due] & self.open[due]))
            batch = min(2 * batch, 16 if local else 512)
        return None

    def _top(self, start: Place) -> tuple[Statistic, Place, Array | None]:
        statistic = around(self.statistic, start.box, self.options, self.free)
        levels = self._levels(statistic, start)
        return statistic, climb(statistic, start, self.options, self.grid, levels)[0], levels

    def _best_alias(self, statistic: Statistic, top: Place, levels: Array | None) -> Place | None:
        """An alias that is higher than ``top`` once both are refined, if there is one."""
        trial = single(top.frequency, top.fdot)
        parts = statistic.parts(trial, self.options)
        index = find_aliases(statistic, top, parts[:, 0], self.pool, 0.5, self.options)
        if not index.size and self.frame is None:
            return None
        power, score = statistic.total(parts)[0], self._judge(trial, parts)[0]
        # Where gaps make the harmonics one, their sum counts a signal twice; the fit does not.
        fat = levels is None and score < 0.8 * power
        pool = self.pool
        high = fat or statistic.total(pool.parts[:, index]) > 0.9 * power
        index = index[self.open[index] & high][:_CONTENDERS]
        if levels is not None and index.size:
            self._update(index)
            index = index[self.open[index] & (self.score[index] > 0.8 * score)]
        places = [Place(pool.frequency[i], pool.fdot[i]) for i in index]
        if self.frame is not None and top.frequency * self.frame > 0.5:
            mirror = folded(top.frequency, self.frame)
            if self.grid.holds(abs(mirror), np.sign(mirror) * top.fdot):
                places.append(Place(abs(mirror), np.sign(mirror) * top.fdot))
        if not places:
            return None
        form = "fit" if fat else None
        tops = [
            climb(
                statistic.variant(form) if fat else statistic, top, self.options, self.grid, levels
            )
        ]
        for place in places:
            nearby = around(self.statistic, place.box, self.options, self.free)
            tops.append(
                climb(
                    nearby.variant(form) if fat else nearby, place, self.options, self.grid, levels
                )
            )
        # Regular sampling makes exact copies of a peak; the lowest in frequency is meant.
        highest = max(height for _, height in tops) * (1 - 1e-4)
        winner = min(
            (entry for entry in tops if entry[1] >= highest), key=lambda entry: entry[0].frequency
        )
        return None if winner is tops[0] else winner[0]

    def _identify(self, start: Place) -> Signal | None:
        options, grid = self.options, self.grid
        statistic, top, levels = self._top(start)
        for _ in range(3 if len(statistic.harmonics) > 1 else 0):
            other = highest_fundamental(statistic, top, levels, grid, self.frame, options)
            if other is None:
                break
            statistic, top, levels = self._top(other)
        if (other := self._best_alias(statistic, top, levels)) is not None:
            statistic, top, levels = self._top(other)
        parts = statistic.parts(single(top.frequency, top.fdot), options)[:, 0]
        chosen = statistic.chosen(parts if levels is None else parts / levels)
        summed = statistic.variant(harmonics=chosen)
        peaks = measure(
            summed, top, options, grid, None if levels is None else levels[: len(chosen)]
        )

        place = peaks.place
        trial = single(place.frequency, place.fdot)
        parts = statistic.parts(trial, options)
        left = remainder(parts, self._leakage(self.lines, trial))
        scale = 1 if levels is None else levels[:, None]
        if (
            self.lines
            and self._is_explained(statistic.total(parts / scale), statistic.total(left / scale))[0]
        ):
            return None
        log_probability = float(self.law.log_probability(self._judge(trial, left))[0])
        lines = own_lines(peaks, levels)
        if log_probability < np.log(0.1):
            lines += further_lines(statistic, peaks, lines, self.pool, self.frame, options)
        index = find_aliases(statistic, place, parts[:, 0], self.pool, 0.5, options)[:_CONTENDERS]
        aliases = Scatter(self.pool.frequency[index], self.pool.fdot[index])
        margin = (
            np.array([[1, -1, 0, 0], [0, 0, 1, -1]])
            * [[grid.lattice.step], [grid.lattice.fdot_step]]
            / 20
        )
        at_edge = not grid.holds(top.frequency + margin[0], top.fdot + margin[1]).all()
        return Signal(
            peaks, float(statistic.total(parts)[0]), log_probability, lines, aliases, at_edge
        )

    def __iter__(self) -> Iterator[Signal]:
        while (index := self._next()) is not None:
            signal = self._identify(Place(self.pool.frequency[index], self.pool.fdot[index]))
            self.open[index] = False
            if signal is not None:
                self.lines += signal.lines
                yield signal
