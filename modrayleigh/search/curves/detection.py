"""The strongest signal of a light curve: its probability, its shape and its noise."""

from dataclasses import dataclass, replace

import numpy as np

from ...fitting.curves.noise import Curve
from ...fitting.curves.regression import Mode, Solution
from ...noise.curves.false_alarm import FitTrials
from ...noise.curves.sampling import Sampling
from ...noise.curves.verdict import Level, log_false_alarm, strongest_line
from ...sums.trials import Trial, pick
from ..signal import DETECTION, PLAUSIBLE
from .choice import Choice, CurveSearch, same_peak
from .eclipses import eclipse_search, outliers_repeat
from .shape import longer_period, shortest_period, with_significant_harmonics

#: With fewer cycles than this in the data, a signal cannot be told from a drift.
_FEWEST_CYCLES = 2
#: Below this probability no verdict depends on which of the band's peaks is judged.
_SETTLED = 1e-4
#: A continuum this far above the noise model may hide a signal elsewhere among its own peaks...
_HUMP = 2.0
#: ...so this many of those that stand out most from their surroundings are judged too.
_BESIDE_HUMP = 4
#: That needs a continuum with this many degrees of freedom. In sparser data all peaks are aliases.
_DENSE = 70
#: A period is doubled or tripled at most this many times.
_MOST_DOUBLINGS = 3
_DRIFT = "a frequency too low to complete two cycles"


@dataclass(frozen=True)
class Detection:
    """A peak as fitted and judged.

    Attributes
    ----------
    solution : Solution
        The fit of its significant harmonics, in the noise that its residuals suggest.
    log_probability : float
        The log of its false-alarm probability over the band.
    level : Level
        The continuum around it.
    choice : Choice
        The peaks among which it was chosen, and ``index`` its place there.
    trials : FitTrials
        The trials that were counted.
    unreported_multiple : int
        A multiple of its period that is significant, but lies outside what was asked for.
    cause : str or None
        What it cannot be told from, if it is instrumental.
    """

    solution: Solution
    log_probability: float
    level: Level
    choice: Choice
    index: int
    trials: FitTrials
    unreported_multiple: int = 1
    cause: str | None = None

    @property
    def mode(self) -> Mode:
        return self.solution.modes[0]

    @property
    def is_significant(self) -> bool:
        return bool(self.log_probability <= np.log(DETECTION))

    @property
    def is_drift(self) -> bool:
        return self.cause == _DRIFT

    @property
    def is_artefact(self) -> bool:
        """Whether it is an instrumental peak that is high enough to be named."""
        return self.is_instrumental and self.is_significant and not self.is_drift

    @property
    def is_instrumental(self) -> bool:
        """Whether it cannot be told from a drift, or from a background that follows the gaps."""
        return self.cause is not None


def _cause(search: CurveSearch, curve: Curve, line: Trial) -> str | None:
    """What a line cannot be told from, in words; `None` if there is nothing."""
    if abs(line.frequency) * curve.span < _FEWEST_CYCLES:
        return _DRIFT
    if multiple := Sampling(curve.tau).multiple_of_gaps(abs(line.frequency)):
        return f"{multiple} times " * (multiple > 1) + "the frequency at which the gaps repeat"
    return search.request.instrument.cause(search.statistic, line, search.statistic.options(0))


def _judged(
    search: CurveSearch, choice: Choice, mode: Mode, index: int, trials: FitTrials
) -> Detection:
    regression = choice.regression
    solution = regression.refined([mode], search.grid)
    noises = [regression] if choice.null.noise == regression.noise else [regression, choice.null]
    log_probability, level = log_false_alarm(noises, solution.modes[0], search.harmonics, trials)
    found = Detection(solution, log_probability, level, choice, index, trials)
    if log_probability > np.log(PLAUSIBLE):
        return found
    return replace(found, cause=_cause(search, regression.curve, strongest_line(solution)))


def judged(
    search: CurveSearch, choice: Choice, index: int = 0, trials: FitTrials | None = None
) -> Detection:
    """One of the contenders, with its false-alarm probability."""
    if trials is None:
        curve, request = choice.regression.curve, search.request
        weight = 1 / choice.regression.noise.white_variance(curve)
        sampling = Sampling(curve.tau, weight, len(choice.regression.basis))
        band = request.counted_band or request.band
        trials = FitTrials(sampling, band, search.grid.epoch, request.extra_trials)
    return _judged(search, choice, choice.contenders.mode(index, search.harmonics), index, trials)


def _with_the_bands_probability(search: CurveSearch, found: Detection) -> Detection:
    """A band's probability is that of its least likely peak, often the highest sinusoid's."""
    scanned = found.choice.scanned.trials
    highest = Mode(Trial(scanned.frequency[0], np.ravel(scanned.fdot)[0]), search.harmonics[:1])
    if found.is_instrumental or same_peak(highest, found.mode, search.grid.span):
        return found
    other = _judged(search, found.choice, highest, found.index, found.trials)
    if other.is_instrumental:
        return found
    return replace(found, log_probability=min(found.log_probability, other.log_probability))


def _beside_a_hump(search: CurveSearch, found: Detection) -> Detection:
    """The least likely of ``found`` and the peaks that stand out most from their surroundings."""
    regression = found.choice.regression
    scanned = search.scan(regression, local=True)
    peaks = search.rank(regression, pick(scanned.trials, slice(_BESIDE_HUMP)))
    choice = replace(found.choice, contenders=peaks, scanned=scanned)
    others = [judged(search, choice, i, found.trials) for i in range(len(peaks))]
    return min(found, *others, key=lambda own: own.log_probability)


def _with_shape(search: CurveSearch, found: Detection) -> Detection:
    """Fit all the significant harmonics, at the longest period that the data call for."""
    grid = search.grid

    def settled(start: Solution) -> Solution:
        """With its significant harmonics, in the noise that those leave."""
        solution = with_significant_harmonics(start, grid)
        if not set(solution.modes[0].harmonics) <= set(start.modes[0].harmonics):
            in_own_noise = search.in_own_noise(solution).fit(solution.modes)
            solution = with_significant_harmonics(in_own_noise, grid)
        if search.harmonics[0] > 1:
            return solution
        return shortest_period(solution, grid, search.request.frame)

    solution = settled(found.solution)
    for _ in range(_MOST_DOUBLINGS):
        if (longer := longer_period(solution)) is None:
            break
        multiple, fit = longer
        # A single harmonic would be left with none of the signal at the longer period.
        if len(search.harmonics) == 1 or not grid.holds(*fit.modes[0].trial):
            return replace(found, solution=solution, unreported_multiple=multiple)
        solution = settled(search.in_own_noise(fit).fit(fit.modes))
    return replace(found, solution=solution)


def detect(search: CurveSearch, curve: Curve, shape: bool = True) -> Detection:
    """The most probable signal in a curve. Without ``shape`` it has only the harmonics sought."""
    found = judged(search, search.choose(curve))
    if found.log_probability > np.log(_SETTLED):
        found = _with_the_bands_probability(search, found)
    if not found.is_significant and found.level.value > _HUMP and found.level.freedom > _DENSE:
        found = _beside_a_hump(search, found)
    robust = max(found.choice.regression, found.choice.null, key=lambda own: own.noise.n_outliers)
    if (trusting := eclipse_search(search, robust)) is not None:
        other = judged(trusting, trusting.choose(curve))
        if other.is_significant and outliers_repeat(search, robust, other.mode.trial):
            if not shape:
                return detect(replace(search, outliers=False), curve, shape)
            search, found = trusting, other
    if shape and found.log_probability < np.log(PLAUSIBLE) and not found.is_instrumental:
        return _with_shape(search, found)
    return found
