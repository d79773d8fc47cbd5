"""The distribution of ``statistic="fit"`` in white noise.

The errors are believed only up to a factor. Given the data's χ² about the baseline, the share of
it that m harmonics explain by chance follows a beta law, so a power's probability is the same
whether the errors are too small or too large.
"""

from functools import cached_property

import numpy as np
from scipy import special

from ..._types import Array
from ...statistics.lightcurve import CurveModel
from ...statistics.orthogonal import directions
from ...statistics.power import Statistic
from ...sums.trials import Band, TrialList
from .false_alarm import FitTrials, log_chance_of_any, log_density, log_tail
from .sampling import Sampling

#: The least share of χ² that a fit is taken to leave, which keeps every logarithm finite.
_LEAST_RESIDUAL = 1e-15
#: The step in the share over which the H test's tail is differentiated.
_STEP = 1e-7


def _model(statistic: Statistic) -> CurveModel:
    assert isinstance(statistic.model, CurveModel)
    return statistic.model


def _ratio(share: Array, freedom: float) -> Array:
    """Δχ² over the residuals' variance, from the share of χ² that is explained."""
    return freedom * share / np.maximum(1 - share, _LEAST_RESIDUAL)


def _terms(statistic: Statistic, power: Array) -> list[tuple[int, Array, Array]]:
    """For each sum that the power may be: its harmonics, its u, and the log of its chance.

    For the H test that is the chance that this sum is the first to pass its level.
    """
    total, count = _model(statistic).freedom, len(statistic.harmonics)
    if not statistic.h_test:
        if total <= 2 * count:  # the fit is perfect whatever the data
            return []
        ratio = _ratio(power / total, total - 2 * count)
        return [(count, ratio, log_tail(ratio, count, total - 2 * count))]
    terms, first = [], np.maximum(power / total, 1e-300)
    for j in range(1, min(count, (total - 1) // 2) + 1):
        share = first + (j - 1) * statistic.penalty / total
        # The volume in which the earlier sums stay below their levels follows from Abel's identity.
        log_chance = (
            special.gammaln(total / 2)
            - special.gammaln(total / 2 - j + 1)
            - special.gammaln(j)
            + np.log(first)
            + (j - 2) * np.log(share)
            + (total / 2 - j) * np.log(np.maximum(1 - share, _LEAST_RESIDUAL))
        )
        terms.append((j, _ratio(share, total - 2 * j), log_chance))
    return terms


def _log_tail(statistic: Statistic, power: Array) -> Array:
    terms = [log_chance for _, _, log_chance in _terms(statistic, power)]
    return np.minimum(np.logaddexp.reduce(terms), 0) if terms else np.zeros(power.shape)


def fit_logs(
    statistic: Statistic, power: Array, trial: TrialList | None = None
) -> tuple[Array, Array]:
    """The log of the upper tail and of the density of the power at one frequency.

    At a given ``trial``, waves that the sampling or the baseline hide are not counted.
    """
    total, waves = _model(statistic).freedom, 2 * len(statistic.harmonics)
    tail = _log_tail(statistic, power)
    if statistic.h_test or total <= waves:
        fall = -np.expm1(np.minimum(_log_tail(statistic, power + _STEP * total) - tail, 0))
        return tail, tail + np.log(np.maximum(fall, 1e-300) / (_STEP * total))
    if trial is not None:
        functions = next(directions(statistic.model, trial, statistic.harmonics, "fit", True))[2]
        waves = int(np.count_nonzero(functions.any(axis=-1)))
    if not waves:
        return np.where(power > 0, -np.inf, 0), np.full(power.shape, -np.inf)
    freedom, left = total - waves, np.maximum(1 - power / total, _LEAST_RESIDUAL)
    ratio = _ratio(power / total, freedom)
    if waves % 2:
        tail = np.log(np.maximum(special.betainc(freedom / 2, waves / 2, left), 1e-300))
    else:
        tail = log_tail(ratio, waves // 2, freedom)
    return tail, log_density(ratio, waves / 2, freedom) + np.log(freedom / (total * left**2))


class FitFalseAlarm:
    """The chance that white noise gives the fit a power anywhere in ``extra_trials`` bands."""

    def __init__(self, statistic: Statistic, band: Band, extra_trials: float = 1) -> None:
        self.statistic, self.band, self.extra_trials = statistic, band, extra_trials

    @cached_property
    def _trials(self) -> FitTrials:
        model = _model(self.statistic)
        sampling = Sampling(model.tau, model.weight, model.tau.size - model.freedom)
        return FitTrials(sampling, self.band, model.epoch, self.extra_trials)

    def log_probability(self, power: Array, method: str = "baluev") -> Array:
        """By the method of that name in `~astropy.timeseries.LombScargle`."""
        statistic, single = self.statistic, _log_tail(self.statistic, power)
        if method == "single":
            return single
        if method == "naive":
            trials = max((self.band.high - self.band.low) * statistic.model.span, 1)
            bounded = np.exp(np.clip(single, -40, -1e-15))
            hazard = np.where(single < -40, single, np.log(-np.log1p(-bounded)))
            return log_chance_of_any(np.log(trials) + hazard)
        expected = np.full(power.shape, -np.inf)
        for count, ratio, log_chance in _terms(statistic, power):
            freedom = _model(statistic).freedom - 2 * count
            own = self._trials.log_expected(ratio, statistic.harmonics[:count], freedom)
            expected = np.logaddexp(expected, own + log_chance - log_tail(ratio, count, freedom))
        result = np.minimum(expected, 0) if method == "davies" else log_chance_of_any(expected)
        return np.maximum(result, single)
