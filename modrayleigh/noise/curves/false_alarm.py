"""The chance that noise lets harmonics fit so well, at one frequency or anywhere in a band.

The measure of a fit is ``u = Δχ² / s²``, where s² is the variance of the residuals, which have ν
degrees of freedom. For m harmonics u/2m follows Fisher's F law, whatever the scale of the errors.
Over a band the expected number of upcrossings of u is that of a χ² periodogram, with the density
of u in place of χ²'s and a further factor ``1 + u/ν``.

References
----------
Davies 2002, Biometrika 89, 484 (unknown variance).
Baluev 2009, MNRAS 395, 1541 (several harmonics).
Hunter 1976, J. Appl. Prob. 13, 597 (the bound on a union that allows for aliases).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._types import Array, Harmonics
from ...statistics.model import spread_of
from ...sums.trials import Band, TrialList
from .sampling import Sampling

#: The least share of the trials that is counted for one kind of alias, lest rounding leave none.
_LEAST_SHARE = 1e-3


def log_tail(ratio: Array | float, count: int, freedom: float) -> Array:
    """The log of the chance that ``count`` harmonics give a u above ``ratio`` at one frequency."""
    ratio, i = np.asarray(ratio, dtype=float), np.arange(count)
    share = (ratio / (ratio + freedom))[..., None]
    terms = special.gammaln(freedom / 2 + i) - special.gammaln(freedom / 2) - special.gammaln(i + 1)
    series = np.logaddexp.reduce(terms + special.xlogy(i, share), axis=-1)
    return np.minimum(series - freedom / 2 * np.log1p(ratio / freedom), 0)


def log_density(ratio: Array, count: float, freedom: float) -> Array:
    """The log of the density of u that goes with `log_tail`."""
    return (
        special.xlogy(count - 1, ratio / freedom)
        - (count + freedom / 2) * np.log1p(ratio / freedom)
        - special.betaln(count, freedom / 2)
        - np.log(freedom)
    )


def log_chance_of_any(log_expected: Array) -> Array:
    """``log(1 - exp(-n))``: the chance of at least one event where n are expected."""
    bounded = np.exp(np.clip(log_expected, -40, 40))
    return np.where(log_expected < -40, log_expected, np.log(-np.expm1(-bounded)))


@dataclass(frozen=True)
class FitTrials:
    """The trials in a ``band`` for points with this ``sampling``. ``epoch`` is the band's.

    ``extra_trials`` is the number of such bands in the whole search.
    """

    sampling: Sampling
    band: Band
    epoch: float
    extra_trials: float = 1

    def _sizes(self, sampling: Sampling) -> tuple[float, float]:
        """The band's half perimeter and area, in units of the width of a peak."""
        points, band = sampling.points, self.band
        spread = (2 * np.pi) ** 2 * spread_of(points.tau, np.asarray(points.coefficients))[1]
        sides = np.array([band.high - band.low, band.fdot_high - band.fdot_low])
        along = np.array([-self.epoch, 1])
        edge = sides @ np.sqrt([spread[0, 0], max(along @ spread @ along, 0)])
        return float(edge), float(sides.prod() * np.sqrt(max(np.linalg.det(spread), 0)))

    @cached_property
    def _offsets(self) -> Array:
        return self.sampling.strongest_aliases(2 * self.band.high)

    def _repeated(self, offset: float) -> float:
        """The share of the band that has an alias lower in the band, at f - offset or mirrored."""
        low, high = self.band.low / offset, self.band.high / offset
        if high <= low:
            return 0.0
        turns = np.arange(np.ceil(2 * low), min(np.ceil(2 * high), np.ceil(2 * low) + 2)) / 2
        corners = np.append([low, high], turns)
        return float(1 - np.ptp(np.abs(corners - np.rint(corners))) / (high - low))

    def _correlations(self, sampling: Sampling, harmonics: Harmonics) -> Array:
        """The cosine of the angle between a fit and that at each of the aliases."""
        if not self._offsets.size:
            return self._offsets
        window = sampling.window(TrialList(np.outer(harmonics, self._offsets).ravel()))
        return np.minimum(np.sqrt(window).reshape(len(harmonics), -1).mean(axis=0), 1)

    @cached_property
    def _shapes(self) -> dict[Harmonics, tuple[float, float, Array]]:
        return {}

    def _shape(self, harmonics: Harmonics) -> tuple[float, float, Array]:
        """The `_sizes` and `_correlations` for these harmonics, which are kept."""
        if harmonics not in self._shapes:
            own = self.sampling.with_harmonics(len(harmonics))
            self._shapes[harmonics] = *self._sizes(own), self._correlations(own, harmonics)
        return self._shapes[harmonics]

    def _distinct(self, ratio: Array, correlations: Array, freedom: float) -> Array:
        """The share of the upcrossings that do not merely repeat one at an alias."""
        share = np.ones(np.shape(ratio))
        for offset, correlation in zip(self._offsets, correlations, strict=True):
            # Two fits at an angle θ both pass u if the residual has a component beyond
            # √u tan(θ/2) towards the other.
            distance = np.sqrt(ratio * (1 - correlation) / (1 + correlation))
            both = 2 * special.stdtr(freedom, -distance)
            share *= np.maximum(1 - self._repeated(offset) * both, _LEAST_SHARE)
        return share

    def log_expected(self, ratio: Array | float, harmonics: Harmonics, freedom: float) -> Array:
        """The log of the number of separate peaks above u = ``ratio`` that noise gives in the band.

        Where it is small, it is the false-alarm probability.
        """
        count, (edge, area, correlations) = len(harmonics), self._shape(harmonics)
        squared = np.mean(np.square(harmonics))
        # Below the level that is crossed most often, fewer crossings do not mean fewer peaks.
        level = np.maximum(ratio, 2 * count - 1 + (2 * np.sqrt(count) + 1 if area else 0))
        slope = edge * np.sqrt(2 * level * squared / np.pi)
        slope += area / np.pi * squared * (level - 2 * count + 1)
        slope *= (1 + level / freedom) * self._distinct(level, correlations, freedom)
        crossings = log_density(level, count, freedom) + np.log(slope + 1e-300)
        single = log_tail(ratio, count, freedom)
        bounded = np.exp(np.clip(single, -40, -1e-15))
        start = np.where(single < -40, single, np.log(-np.log1p(-bounded)))
        return np.logaddexp(start, crossings) + np.log(self.extra_trials)

    def threshold(self, probability: float, freedom: float) -> tuple[float, float]:
        """The u at which a sinusoid has this probability, and the independent trials.

        Those are how many times likelier that u is in the band than at one frequency.
        """
        ratio = freedom * np.expm1(np.linspace(2, 80, 100) / freedom)
        logs = np.minimum.accumulate(self.log_expected(ratio, (1,), freedom))
        single = np.interp(-np.log(probability), -logs, log_tail(ratio, 1, freedom))
        level = freedom * np.expm1(-2 * single / freedom)
        return float(level), float(max(probability * np.exp(-single), 1))
