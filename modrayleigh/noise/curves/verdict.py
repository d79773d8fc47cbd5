"""The false-alarm probability of a fitted signal, when its shape and the noise are both unknown.

Each number of harmonics and each noise model gives a probability p of its own. They are combined
as a weighted harmonic mean (Wilson 2019, PNAS 116, 1195), which is right both for tests that agree
and for tests that are independent. A noise model's weight is its probability if there is no signal.
So a signal that stands out only once some points are discounted, or once the noise is taken as
white, pays for that assumption.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._types import Array, Harmonics
from ...fitting.curves.noise import ROUNDING, log_posteriors
from ...fitting.curves.regression import Mode, Regression, Solution
from ...sums.trials import Trial, TrialGrid, TrialList, pick
from .false_alarm import FitTrials, log_chance_of_any, log_tail
from .sampling import Sampling

#: Fourier spacings on each side of a peak in which the continuum is measured...
_SIDE = 32
#: ...though not beyond this factor in frequency, unless that leaves fewer than `_FEWEST`.
_OCTAVE = 2.0
_FEWEST = 4
#: A neighbour this many times above the continuum is another signal. Noise is once in 3000.
_CLIP = 8
#: The noise model also says something of the level: as much as ten more neighbours would.
_MODEL_FREEDOM = 20
#: White noise is abandoned if it would put the neighbours so high as seldom as this.
_NOT_WHITE = 1e-3
#: Values of the waves held at a time, which bounds the memory.
_WORK = 1 << 20
#: Frequencies across the band over which an upper limit is averaged.
_LIMIT_SAMPLES = 16


class Level(NamedTuple):
    """The noise at one frequency over the residuals' variance, and its degrees of freedom."""

    value: float = 1.0
    freedom: float = np.inf


def sinusoid_drops(solution: Solution, trials: TrialList) -> Array:
    """The drop in χ² from adding a sinusoid at each trial to the fit."""
    regression, drops = solution.regression, []
    size = max(1, _WORK // solution.residual.size)
    for first in range(0, trials.size, size):
        part = pick(trials, slice(first, first + size))
        waves = regression.waves(part, (1,))
        waves = solution.unexplained(waves.reshape(-1, waves.shape[-1])).reshape(waves.shape)
        sums, normal = waves @ solution.residual, waves @ waves.transpose(0, 2, 1)
        drops.append(np.einsum("fi,fij,fj->f", sums, regression.inverse(normal), sums))
    return np.concatenate(drops)


def local_level(solution: Solution, line: Trial) -> Level:
    """The continuum of a fit's residuals around ``line``.

    One timescale cannot describe every red noise, nor a quasi-periodic hump. So in red noise the
    level is always that of the neighbouring frequencies, and in white noise if they stand out.
    It is never taken to be lower than the noise model says.
    """
    regression = solution.regression
    step, centre = 1 / regression.curve.span, abs(line.frequency) * regression.curve.span
    below = int(min(_SIDE, centre * (1 - 1 / _OCTAVE)))
    above = int(np.clip(centre * (_OCTAVE - 1), _FEWEST, _SIDE))
    offsets = np.delete(np.arange(-below, above + 1), below)
    trials = TrialList(line.frequency + offsets * step, line.fdot)
    powers = sinusoid_drops(solution, trials) / (2 * solution.variance)
    level = np.median(powers) / np.log(2)
    for _ in range(3):
        level = np.minimum(powers, _CLIP * level).mean()
    # Through gaps, neighbours repeat each other.
    sampling = Sampling(
        regression.curve.tau, 1 / regression.whitener.variance[0], len(regression.basis)
    )
    window = sampling.window(TrialGrid(step, step, offsets.size))
    freedom = 2 * offsets.size / (1 + 2 * window @ np.linspace(1, 0, offsets.size))
    if not regression.noise.red and special.chdtrc(freedom, freedom * level) > _NOT_WHITE:
        return Level()
    return Level(max(float(level), 1.0), float(freedom) + _MODEL_FREEDOM)


def _nested_drops(solution: Solution) -> Array:
    """The drop in χ² from the first harmonic, the first two, and so on."""
    waves, regression = solution.transformed, solution.regression
    normal = waves @ waves.T + 1e3 * ROUNDING * regression.information * np.eye(len(waves))
    white = np.linalg.solve(np.linalg.cholesky(normal), waves @ regression.y)
    return np.cumsum(white**2)[1::2]


def _log_reciprocal(solution: Solution, trials: FitTrials, level: Level) -> float:
    """``log Σ w/p`` over the number of harmonics j, with weights w that fall as 1/j²."""
    regression, harmonics = solution.regression, solution.modes[0].harmonics
    counts = np.arange(1, len(harmonics) + 1)
    weights, terms = counts**-2.0 / np.sum(counts**-2.0), [-np.inf]
    for count, weight, drop in zip(counts, weights, _nested_drops(solution), strict=True):
        freedom = regression.freedom - 2 * int(count)
        if freedom < 2:  # one more is spent on the frequency
            break
        variance = max(regression.total - drop, ROUNDING * regression.total) / freedom
        expected = trials.log_expected(
            drop / (variance * level.value), harmonics[:count], min(freedom, level.freedom)
        )
        terms.append(np.log(weight) - float(expected))
    return float(np.logaddexp.reduce(terms))


def strongest_line(solution: Solution) -> Trial:
    """The harmonic of a single mode that matters most to the fit."""
    mode, pairs = solution.modes[0], solution.coefficients.reshape(-1, 2)
    waves = solution.transformed.reshape(len(pairs), 2, -1)
    alone = np.einsum("kin,n->ki", waves, solution.regression.y) ** 2
    alone /= np.einsum("kin,kin->k", waves, waves)[:, None] + 1e-300
    return mode.trial.harmonic(mode.harmonics[int(np.argmax(alone.sum(axis=1)))])


def log_false_alarm(
    regressions: Sequence[Regression], mode: Mode, harmonics: Harmonics, trials: FitTrials
) -> tuple[float, Level]:
    """The log of the chance that noise fits so well anywhere in the band.

    Parameters
    ----------
    regressions : sequence of Regression
        One curve in the noise that suits it best with the signal, then in that without.
    mode : Mode
        The signal, with the harmonics that it prefers.
    harmonics : tuple of int
        All those that it might have had.
    trials : FitTrials
        The band.

    Returns
    -------
    log_probability : float
    level : Level
        The continuum under the signal, in the first noise.
    """
    models = [regression.noise for regression in regressions]
    logs = log_posteriors(regressions[0].curve, models)
    weights = np.array([row[model.drift] for row, model in zip(logs, models, strict=True)])
    weights -= np.logaddexp.reduce(weights)
    fits = [regression.fit([Mode(mode.trial, harmonics)]) for regression in regressions]
    total = np.logaddexp.reduce(weights + [_log_reciprocal(fit, trials, Level()) for fit in fits])
    # If neither model describes the noise near the peak, the neighbouring frequencies decide.
    own, level = fits[0].with_harmonics(mode.harmonics), Level()
    if total > 0 and (level := local_level(own, strongest_line(own))) != Level():
        total = min(total, _log_reciprocal(fits[0], trials, level))
    return float(log_chance_of_any(np.array(-total))), level


def log_chance_of_more(fewer: Solution, more: Solution, level: Level) -> float:
    """The log of the chance that noise improves a fit so much by these further harmonics."""
    added = (len(more.waves) - len(fewer.waves)) // 2
    ratio = max(fewer.chi2 - more.chi2, 0) / (more.variance * level.value)
    return float(log_tail(ratio, added, min(more.freedom, level.freedom)))


def amplitude_limit(
    solution: Solution, trials: FitTrials, confidence: float, detected: bool
) -> float:
    """The amplitude of a sinusoid that would have fitted better than ``solution``, in y's unit.

    It would have done so with this ``confidence`` at a frequency drawn at random from the band
    (Groth 1975, ApJS 29, 285). Unless it is ``detected``, the solution is part of the noise.
    """
    regression, band = solution.regression, trials.band
    variance = solution.variance if detected else regression.total / regression.freedom
    # Steps of the golden ratio avoid the simple fractions of the band, such as one cycle a day.
    places = np.arange(1, _LIMIT_SAMPLES + 1) * (np.sqrt(5) - 1) / 2 % 1
    frequency, size = band.low + (band.high - band.low) * places, _WORK // regression.y.size + 1
    batches = (TrialList(frequency[first : first + size]) for first in range(0, places.size, size))
    sizes = np.concatenate(
        [np.sum(regression.waves(own, (1,)) ** 2, axis=(1, 2)) for own in batches]
    )
    response = np.maximum(sizes / 2, ROUNDING * regression.information) / variance
    observed = max((regression.total - solution.chi2) / solution.variance, 2)
    # The root of u is nearly normal, and its spread grows by the error of the noise's scale.
    spread = np.sqrt(1 + observed / (2 * solution.freedom))
    needed = (np.sqrt(observed) + spread * np.array([[-1], [4]])) / np.sqrt(response)
    amplitude = np.geomspace(max(needed.min(), 0.1 * needed[1].min()), needed.max(), 400)
    signal = np.sqrt(np.outer(amplitude**2, response) + 1)
    beaten = special.ndtr((signal - np.sqrt(observed)) / spread).mean(axis=1)
    return float(np.interp(confidence, beaten, amplitude))
