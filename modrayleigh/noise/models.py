"""The kinds of noise that a peak can be judged against: the values of the argument ``noise``.

A peak gets its false-alarm probability in three steps.

1. `Noise.whitened` turns each harmonic's power into the power that white noise reaches as seldom,
   using the continuum under it where that is called for (`line_noise`).
2. `distribution.white_equivalent` sums them, allowing for harmonics that gaps have correlated.
3. `trials.BandFalseAlarm` counts the trials of the band, and allows for few events or points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..statistics.power import PENALTY, Statistic
from ..sums.options import Options
from ..sums.trials import Band, Trial, TrialList
from .curves.fit_power import FitFalseAlarm
from .distribution import white_equivalent
from .instrumental import Artefact, Instrument
from .line_noise import LineNoise, LineNoiseMeter
from .spectrum import NoiseSpectrum, measure_spectrum
from .trials import BandFalseAlarm

#: The mean power of white noise in one harmonic.
_WHITE = 2.0
#: A harmonic with less power than this adds too little for its noise level to matter.
_WORTH_EXAMINING = 5


@dataclass(frozen=True, eq=False)
class Noise:
    """White noise, at the level that the statistic assumes.

    ``band`` is where trials are counted, and ``extra_trials`` the number of such bands.
    """

    statistic: Statistic
    band: Band
    instrument: Instrument
    options: Options
    extra_trials: float = 1

    #: Whether the level may come from the data, and whether instrumental peaks are set aside.
    is_measured = False
    skips_instrumental = False

    @cached_property
    def meter(self) -> LineNoiseMeter:
        return LineNoiseMeter(self.statistic, self.instrument, self.options)

    @cached_property
    def spectrum(self) -> NoiseSpectrum | None:
        """The rough level by which the scan ranks its peaks; `None` for white noise's."""
        return (
            measure_spectrum(self.statistic, self.band, self.options) if self.is_measured else None
        )

    @cached_property
    def artefacts(self) -> list[Artefact]:
        """The instrumental peaks that are set aside."""
        if not self.skips_instrumental:
            return []
        return self.instrument.artefacts(self.statistic, self.band, self.options)

    @cached_property
    def ideal(self) -> BandFalseAlarm:
        """The band's probabilities for white noise with independent harmonics."""
        return BandFalseAlarm(self.statistic, self.band, True, self.extra_trials, self.is_measured)

    @cached_property
    def false_alarm(self) -> BandFalseAlarm | FitFalseAlarm:
        """The band's probabilities for what `white_equivalent` returns."""
        if self.statistic.form == "fit" and not self.is_measured:
            return FitFalseAlarm(self.statistic, self.band, self.extra_trials)
        # Only a measured level takes the classical statistic's artefacts out of its powers.
        if self.statistic.form == "classical" and not self.is_measured:
            return BandFalseAlarm(self.statistic, self.band, False, self.extra_trials)
        return self.ideal

    def lines(self, trial: Trial) -> list[Trial]:
        """Each harmonic of a trial, at its own frequency."""
        return [trial.harmonic(k) for k in self.statistic.harmonics]

    def cause(self, trial: Trial, powers: Array) -> str | None:
        """What a peak's strongest line cannot be told from, if that is instrumental."""
        line = self.lines(trial)[int(np.argmax(powers))]
        return self.instrument.cause(self.statistic, line, self.options)

    def rough_levels(self, trial: Trial) -> Array | None:
        """The scan's level under each harmonic; `None` if they are all white."""
        if self.spectrum is None:
            return None
        levels = self.spectrum(np.array(self.statistic.harmonics) * trial.frequency)
        return None if (levels == 1).all() else levels

    def levels(self, trial: Trial, powers: Array) -> Array | None:
        """The noise under each harmonic over white noise's; `None` if it is white."""
        return None

    def whitened(self, trial: Trial, powers: Array, quick: bool = False) -> Array:
        """Each harmonic's power as the power that white noise reaches as seldom."""
        return powers

    def white_equivalent(self, trials: TrialList, powers: Array, quick: bool = False) -> Array:
        """The statistic that is as improbable for ideal white noise.

        ``powers`` has a row for each harmonic. ``quick`` is good enough for ranking.
        """
        if self.is_measured:
            each = map(Trial, *np.broadcast_arrays(trials.frequency, trials.fdot))
            pairs = zip(each, powers.T, strict=True)
            powers = np.array([self.whitened(trial, own, quick) for trial, own in pairs]).T
            if self.statistic.h_test:  # the fit's penalty is in units of the stated errors
                powers[1:] -= PENALTY - self.statistic.penalty
        return white_equivalent(self.statistic, trials, powers)

    def log_false_alarm(self, trial: Trial, powers: Array) -> float:
        """The log of the chance that noise gives so significant a peak anywhere in the band."""
        power = self.white_equivalent(trial.trials, powers)
        return float(self.false_alarm.log_probability(power)[0])


class LocalNoise(Noise):
    """Noise at the level of the continuum around each harmonic."""

    is_measured = True

    def _may_be_white(self, line: Trial) -> bool:
        return False

    def _under(
        self, trial: Trial, powers: Array, quick: bool
    ) -> tuple[dict[int, LineNoise], Array]:
        """The noise under the harmonics that were examined, by index, and every one's level.

        Examining a line can take a pass over the data. The strongest is always examined, and so is
        the lowest, where noise is reddest, unless it is weak. If both are white, so are the others
        unless the scan's level says otherwise.
        """
        lines, rough = self.lines(trial), self.rough_levels(trial)
        levels = np.ones(len(lines)) if rough is None else rough.copy()
        found: dict[int, LineNoise] = {}

        def examine(indices: set[int]) -> None:
            for i in sorted(indices - found.keys()):
                k = self.statistic.harmonics[i]
                found[i] = self.meter.at(trial, k, powers[i], self._may_be_white(lines[i]))
                levels[i] = found[i].level

        examine({int(np.argmax(powers / levels))})
        if not quick:
            examine({0} if powers[0] > _WORTH_EXAMINING else set())
            white = not any(noise.continua for noise in found.values())
            examine({i for i, level in enumerate(levels) if level != 1 or not white})
        return found, levels

    def levels(self, trial: Trial, powers: Array) -> Array | None:
        found, levels = self._under(trial, powers, quick=False)
        return levels if any(noise.continua for noise in found.values()) else None

    def whitened(self, trial: Trial, powers: Array, quick: bool = False) -> Array:
        found, levels = self._under(trial, powers, quick)
        result = powers / levels
        for i, noise in found.items():
            result[i] = noise.white_equivalent(powers[i])
        return result


class AutomaticNoise(LocalNoise):
    """White noise where the data agree with it, else the continuum; no instrumental peak."""

    skips_instrumental = True

    def _may_be_white(self, line: Trial) -> bool:
        return self.spectrum is None or not self.spectrum.is_broadly_not_white(line.frequency)

    def whitened(self, trial: Trial, powers: Array, quick: bool = False) -> Array:
        causes = [
            self.instrument.cause(self.statistic, own, self.options) for own in self.lines(trial)
        ]
        instrumental = np.array([cause is not None for cause in causes])
        if instrumental.all():
            return np.minimum(powers, _WHITE)
        result = super().whitened(trial, np.where(instrumental, 0, powers), quick)
        return np.where(instrumental, np.minimum(powers, _WHITE), result)


NOISE_MODELS = {"auto": AutomaticNoise, "white": Noise, "local": LocalNoise}
