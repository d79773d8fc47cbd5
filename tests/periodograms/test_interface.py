"""Units, grids, arguments and limits."""

import inspect
import pickle
import time

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from astropy.timeseries import LombScargle

from modrayleigh import ModifiedH, ModifiedRayleigh, ModifiedZ2, combine_peaks, conf, measure_peak

from makers import WHOLE, assert_agree, noise

T = noise(WHOLE, 300)
Y = np.random.default_rng(0).normal(size=300)
PLAIN, TIMED = ModifiedZ2(T), ModifiedZ2(T * u.s)
SHARED = "autofrequency autopower power distribution false_alarm_probability"
SHARED += " false_alarm_level model model_parameters design_matrix offset from_timeseries"


@pytest.mark.parametrize("name", SHARED.split())
def test_shared_methods_have_lomb_scargles_arguments(name):
    def positional(kind):
        parameters = inspect.signature(getattr(kind, name)).parameters.values()
        return [(p.name, p.default) for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]

    assert positional(ModifiedZ2) == positional(LombScargle)


def test_autofrequency_is_lomb_scargles_with_a_finer_step():
    np.testing.assert_allclose(
        ModifiedRayleigh(T, Y).autofrequency(), LombScargle(T, Y).autofrequency()
    )
    assert np.diff(ModifiedZ2(T, harmonics=(2, 7)).autofrequency())[0] == pytest.approx(
        1 / (35 * np.ptp(T))
    )
    np.testing.assert_allclose(
        PLAIN.autofrequency(return_freq_limits=True), PLAIN.autofrequency()[[0, -1]]
    )


def test_grids_take_the_unit_that_is_expected():
    dates = Time(59000, format="mjd") + T * u.s
    assert type(PLAIN.autopower()[0]) is type(PLAIN.autopower()[1]) is np.ndarray
    assert ModifiedZ2(T * u.min).autofrequency().unit == 1 / u.min
    assert ModifiedZ2(dates).autofrequency().unit == u.Hz
    assert ModifiedZ2(dates, Y).autofrequency().unit == 1 / u.d
    assert TIMED.autofrequency(maximum_frequency=3 * u.mHz).unit == u.mHz
    best = TIMED.best_frequency(10 / u.d, 100 / u.d)
    assert (best.frequency.unit, best.period.unit, best.fdot.unit) == (1 / u.d, u.d, u.d**-2)
    assert float(best.frequency * best.period) == pytest.approx(1)


def test_psd_is_half_of_leahy():
    psd = ModifiedZ2(T, normalization="psd")
    assert psd.power(0.01) == PLAIN.power(0.01, "psd") == PLAIN.power(0.01) / 2
    ours, theirs = psd.best_frequency(None, 0.1), PLAIN.best_frequency(None, 0.1)
    assert (ours.power, ours.false_alarm_probability) == (
        theirs.power / 2,
        theirs.false_alarm_probability,
    )


@pytest.mark.parametrize("method", ["auto", "fast", "slow"])
def test_any_grid_gives_those_frequencies_in_that_shape(method):
    f = 1 / np.linspace(1e4, 1e5, 500)
    expected = np.array([PLAIN.power(own, method="slow") for own in f])
    assert_agree(PLAIN.power(f, method=method, assume_regular_frequency=True), expected)
    assert_agree(PLAIN.power(f.reshape(20, 25), method=method), expected.reshape(20, 25))
    assert_agree(PLAIN.power([f[3], f[3]], method=method), expected[[3, 3]])
    assert np.ndim(PLAIN.power(f[0], method=method)) == 0
    assert PLAIN.power(np.empty((0, 3)), method=method).shape == (0, 3)


@pytest.mark.parametrize("method", ["auto", "fast", "slow"])
@pytest.mark.parametrize("statistic", ["published", "joint", "classical"])
def test_regular_sampling_makes_no_spike(rng, method, statistic):
    z = ModifiedZ2(np.arange(19440), rng.normal(size=19440), harmonics=3, statistic=statistic)
    for f in (np.linspace(0, 1, 25), np.array([0.5, 1, 0.25, 0.5 / 3, 0.5 + 1e-12, 1 - 1e-9])):
        power = z.power(f, method=method)
        assert ((power >= 0) & (power < 30)).all()
    assert z.power(0, method=method) == 0


def test_objects_pickle_and_describe_themselves():
    z = ModifiedH(Time(59000, format="mjd") + T * u.s, max_harmonic=5)
    best = z.best_frequency(None, 0.1 * u.Hz)
    assert pickle.loads(pickle.dumps(z)).power(best.frequency) == z.power(best.frequency)
    assert repr(pickle.loads(pickle.dumps(best))) == repr(best)
    assert repr(z).startswith("<ModifiedH: 300 events in 1 interval over")
    assert "<table>" in best._repr_html_()


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: PLAIN.power(1 * u.Hz), "frequency"),
        (lambda: TIMED.power(1), "frequency"),
        (lambda: TIMED.power(3 * u.s), "frequency.*period"),
        (lambda: TIMED.power(3 * u.rad / u.s), "frequency"),
        (lambda: PLAIN.power(-1), "frequency"),
        (lambda: PLAIN.power([1, np.nan]), "frequency"),
        (lambda: PLAIN.power("high"), "frequency"),
        (lambda: PLAIN.power([1, 2], fdot=[1, 2, 3]), "fdot"),
        (lambda: TIMED.power(1 * u.Hz, fdot=1e-9), "fdot"),
        (lambda: PLAIN.power(1, method="quick"), "method"),
        (lambda: PLAIN.power(1, method_kwds={"bins": 3}), "method_kwds"),
        (lambda: PLAIN.power(1, "standard"), "normalization"),
        (lambda: PLAIN.autopower(minimum_frequency=2, maximum_frequency=1), "minimum_frequency"),
        (lambda: PLAIN.autofrequency(samples_per_peak=0), "samples_per_peak"),
        (lambda: PLAIN.best_frequency(2, 1), "minimum_frequency"),
        (lambda: PLAIN.best_frequency(noise="red"), "noise"),
        (lambda: PLAIN.best_frequency(fdot_range=(1, 0)), "fdot_range"),
        (lambda: PLAIN.best_frequency(fdot_range=1e-9), "fdot_range"),
        (lambda: PLAIN.candidates(n=0), "n must"),
        (lambda: PLAIN.candidates(executor="tcp"), "executor"),
        (lambda: PLAIN.fold(1, bins=0), "bins"),
        (lambda: PLAIN.fold([1, 2]), "frequency"),
        (lambda: PLAIN.model(T * u.s, 1), "t "),
        (lambda: PLAIN.false_alarm_probability(-1), "power"),
        (lambda: PLAIN.false_alarm_level(1.5), "false_alarm_probability"),
        (lambda: PLAIN.amplitude_upper_limit(3, 90), "confidence"),
        (lambda: ModifiedRayleigh(T, harmonic=0), "harmonic"),
        (lambda: ModifiedRayleigh(T, harmonic=1.5), "harmonic"),
        (lambda: ModifiedZ2(T, harmonics=(2, 2)), "harmonics"),
        (lambda: ModifiedZ2(T, harmonics=()), "harmonics"),
        (lambda: ModifiedH(T, max_harmonic=0), "max_harmonic"),
        (lambda: ModifiedZ2(T, Y, weights=Y**2), "weights"),
        (lambda: ModifiedZ2(T, weights=Y), "weights"),
        (lambda: ModifiedZ2(T, weights=0 * Y), "weights"),
        (lambda: ModifiedZ2(T, Y[1:]), "y has"),
        (lambda: ModifiedZ2(T, dy=Y**2), "dy"),
        (lambda: ModifiedZ2(T, Y * u.Jy, Y**2 * u.s), "dy"),
        (lambda: ModifiedZ2(T * u.m), "t must"),
        (lambda: ModifiedZ2(T.reshape(2, -1)), "t must"),
        (lambda: ModifiedZ2(["1.5", "2.5"]), "t must"),
        (lambda: ModifiedZ2(T, statistic="best"), "statistic"),
        (lambda: ModifiedZ2(T, rate="steady"), "rate"),
        (lambda: ModifiedZ2(T, rate=[1, 2]), "rate"),
        (lambda: ModifiedZ2(T, Y, rate="per_interval"), "rate"),
        (lambda: ModifiedZ2(T, gti="guess"), "gti"),
        (lambda: ModifiedZ2(T * u.s, gti=WHOLE), "gti"),
        (lambda: ModifiedZ2(T, epoch=Time(59000, format="mjd")), "epoch"),
        (lambda: combine_peaks([1, 2], [1, 2], [1, 0]), "hwhm"),
        (lambda: measure_peak([1, 2, 3], [1, 2]), "power"),
    ],
)
def test_a_bad_argument_is_named(call, name):
    with pytest.raises((ValueError, TypeError), match=name):
        call()


def test_jobs_beyond_the_limits_are_refused_with_size_and_remedy(monkeypatch):
    gti = [[0, 1e4], [1e8, 1e8 + 1e4]]
    z = ModifiedZ2(np.append(T, T + 1e8), gti=gti)
    monkeypatch.setattr(time, "monotonic", None)  # no computation may even begin
    with pytest.raises(ValueError, match=r"1e\+12 frequencies.*2e\+08.*conf.max_grid_size"):
        z.autopower(maximum_frequency=1000)
    with pytest.raises(ValueError, match=r"1e\+12 trials.*1e\+11.*Narrow.*conf.max_trials"):
        z.best_frequency(0, 1000)
    with pytest.raises(ValueError, match=r"1e\+10 powers"):
        z.power(np.ones((100_000, 1)), fdot=np.ones(100_000))
    with pytest.raises(ValueError, match=r"conf\.max_harmonics"):
        ModifiedZ2(T, harmonics=10**9)
    with pytest.raises(ValueError, match=r"1e\+10 times.*fewer"):
        z.model(np.broadcast_to(1.0, 10**10), 0.1)
    with pytest.raises(ValueError, match=r"5e\+08 values of the matrix"):
        z.design_matrix(0.1, np.broadcast_to(1.0, 10**8))


def test_a_long_model_is_the_same_in_every_block():
    t = np.linspace(0, 1e3, 70_000)
    expected = PLAIN.offset() + PLAIN.design_matrix(0.1, t) @ PLAIN.model_parameters(0.1)
    np.testing.assert_allclose(PLAIN.model(t, 0.1), expected)


def test_conf_moves_the_limits():
    with conf.set_temp("max_harmonics", 150):
        assert len(ModifiedZ2(T, harmonics=150).harmonics) == 150
    with conf.set_temp("max_grid_size", 10), pytest.raises(ValueError, match="max_grid_size"):
        PLAIN.autopower()


def test_table_1_combines_to_its_last_row():
    frequency = [29.70323424, 29.70323534, 29.70323486, 29.70323461, 29.70323499] * u.Hz
    mean, uncertainty = combine_peaks(
        frequency, [4537, 9988, 9155, 1097, 5342], [23.81, 12.19, 7.764, 5.847, 4.689] * u.uHz
    )
    assert mean.to_value(u.Hz) == pytest.approx(29.70323496, abs=5e-9)
    assert uncertainty.to_value(u.uHz) == pytest.approx(3.165, abs=5e-4)


def test_measure_peak_finds_the_top_and_width_of_a_gaussian():
    f = np.linspace(5, 1, 60)
    top, height, hwhm = measure_peak(f * u.Hz, 7 * np.exp(-((f - 3.123) ** 2) / 0.18))
    assert (top.value, height, hwhm.value) == pytest.approx(
        (3.123, 7, 0.3 * np.sqrt(np.log(4))), rel=1e-4
    )
