"""The powers against independent references."""

import numpy as np
import pytest
from astropy.timeseries import LombScargle

from modrayleigh import ModifiedH, ModifiedRayleigh, ModifiedZ2, simulate

from makers import ORBITS, SPARSE, WHOLE, WINDOWS, assert_agree, nightly, noise
from reference import curve_power, events_power, precise_power

METHODS = ["slow", "fast"]


@pytest.mark.parametrize("window", WINDOWS)
def test_published_power_holds_eight_digits_from_a_millionth_of_a_cycle(window):
    gti = WINDOWS[window]
    t, f = noise(gti, 60), np.append(np.geomspace(1e-6, 300, 22) / gti[-1, 1], 1 / 5800)
    expected = [precise_power(t, gti, own, (1, 3)) for own in f]
    z = ModifiedZ2(t, gti=gti, harmonics=(1, 3))
    np.testing.assert_allclose(z.power(f, method="slow"), expected, rtol=1e-8)
    np.testing.assert_allclose(z.power(f), expected, rtol=1e-8)


@pytest.mark.parametrize("window", WINDOWS)
def test_joint_power_holds_eight_digits(window):
    gti = WINDOWS[window]
    t, f = noise(gti, 60), np.append(np.geomspace(0.45, 300, 12) / gti[-1, 1], 3 / 5800)
    expected = [precise_power(t, gti, own, (1, 2, 3), "joint") for own in f]
    np.testing.assert_allclose(
        ModifiedZ2(t, gti=gti, harmonics=3, statistic="joint").power(f), expected, rtol=1e-8
    )


def test_the_low_frequency_limit_is_two_legendre_terms():
    t = noise(WHOLE)
    u = t / 5000 - 1
    limit = t.size * (3 * u.mean() ** 2 + 5 * np.mean((3 * u**2 - 1) / 2) ** 2)
    assert ModifiedRayleigh(t, gti=WHOLE, harmonic=2).power([1e-20, 1e-12, 0]) == pytest.approx(
        [limit, limit, 0], rel=1e-7
    )


def test_classical_power_is_equations_1_and_2():
    t, f = noise(ORBITS), np.linspace(1e-5, 0.3, 200)
    phase = 2 * np.pi * np.outer(f, t)
    expected = sum(
        2 / t.size * (np.cos(k * phase).sum(1) ** 2 + np.sin(k * phase).sum(1) ** 2)
        for k in (1, 2, 3)
    )
    assert_agree(
        ModifiedZ2(t, gti=ORBITS, harmonics=3, statistic="classical").power(f, method="slow"),
        expected,
        1e-9,
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("statistic", ["published", "joint"])
@pytest.mark.parametrize("rate", ["constant", "per_interval", "given"])
def test_weights_and_rates_follow_quadrature(rng, method, statistic, rate):
    t, weights, rates = noise(ORBITS), rng.uniform(0, 1, 1000), rng.uniform(1, 3, 10)
    f, some = np.arange(1, 2000) / 3e5, np.r_[4:60:5, 60:1999:150]
    z = ModifiedZ2(
        t, gti=ORBITS, statistic=statistic, weights=weights, rate=rates if rate == "given" else rate
    )
    own = {"constant": None, "given": rates}.get(rate, rate)
    expected = [events_power(t, ORBITS, x, (1, 2), statistic, 0, weights, own) for x in f[some]]
    assert_agree(z.power(f, method=method)[some], expected, 1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("statistic", ["published", "joint"])
@pytest.mark.parametrize("rate", ["constant", "per_interval"])
@pytest.mark.parametrize("start", [0, 0.05])
def test_moments_with_a_derivative_follow_quadrature(rng, method, statistic, rate, start):
    # From a start of zero, most of these frequencies pass through zero during the observation.
    t, f, fdot = noise(ORBITS, 300), start + np.arange(300) / 1e5, np.linspace(-6e-8, 6e-8, 8)
    z = ModifiedZ2(t, gti=ORBITS, statistic=statistic, rate=rate, epoch=9000.0)
    power = z.power(f[None, :], fdot=fdot[:, None], method=method)
    for i, j in zip(rng.integers(0, 8, 12), [0, 1, *rng.integers(0, 300, 10)], strict=True):
        own = None if rate == "constant" else rate
        expected = events_power(t - 9000, ORBITS - 9000, f[j], (1, 2), statistic, fdot[i], rate=own)
        assert_agree(power[i, j], expected)


@pytest.mark.parametrize("fdot", [1e-30, 1e-18, 1e-13])
def test_a_vanishing_derivative_is_continuous(fdot):
    t = noise(SPARSE)
    expected = [events_power(t, SPARSE, f, (1,), fdot=fdot) for f in (1e-3, 0.2)]
    assert_agree(
        ModifiedRayleigh(t, gti=SPARSE, epoch=0).power([1e-3, 0.2], fdot=fdot), expected, 1e-8
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("statistic", ["published", "joint", "classical"])
@pytest.mark.parametrize("fdot", [0, -2e-3])
def test_light_curves_follow_their_definition(rng, method, statistic, fdot):
    t, dy = nightly(rng)
    y, f = rng.normal(5, dy), np.linspace(0.01, 3.01, 151)
    power = ModifiedZ2(t, y, dy, harmonics=(1, 3), statistic=statistic, epoch=20).power(
        f, method=method, fdot=fdot
    )
    assert_agree(
        power, [curve_power(t - 20, y, dy, own, (1, 3), statistic, fdot) for own in f], 1e-7
    )


def test_light_curve_power_tracks_twice_lomb_scargle(rng):
    t, y, f = np.arange(2000.0), rng.normal(size=2000), np.linspace(1e-3, 0.49, 3000)
    ours, theirs = (
        ModifiedRayleigh(t, y, 1).power(f),
        2 * LombScargle(t, y, 1.0).power(f, "psd", "cython"),
    )
    assert np.corrcoef(ours, theirs)[0, 1] > 0.99
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.05)


@pytest.mark.parametrize("gti", [WHOLE, ORBITS])
@pytest.mark.parametrize("statistic", ["published", "joint"])
def test_noise_has_a_mean_of_two_per_harmonic_everywhere(gti, statistic):
    f = np.append(np.array([0.7, 1.5, 3.5, 20.25]) / gti[-1, 1], [1 / 5800, 2 / 5800])
    fdot, runs = np.array([[0], [-3e-8]]), 400
    powers = np.array(
        [
            ModifiedZ2(noise(gti, 300, seed), gti=gti, statistic=statistic).power(f, fdot=fdot)
            for seed in range(runs)
        ]
    )
    assert (np.abs(powers.mean(axis=0) - 4) < 4 * powers.std(axis=0) / np.sqrt(runs)).all()


def test_only_the_joint_level_survives_nightly_sampling(rng):
    t, dy = np.sort(rng.integers(0, 150, 400) + rng.uniform(0, 0.1, 400)), np.ones(400)
    levels = [
        np.mean(
            [
                ModifiedRayleigh(t, rng.normal(0, dy), dy, statistic=statistic, epoch=0.175).power(
                    1.0
                )
                for _ in range(400)
            ]
        )
        for statistic in ("published", "joint")
    ]
    assert levels[0] < 0.5
    assert levels[1] == pytest.approx(2, abs=0.35)


@pytest.mark.parametrize("statistic", ["published", "joint", "classical"])
def test_h_is_the_best_penalised_sum(statistic):
    t = simulate.events(ORBITS, n_events=2000, frequency=0.01, amplitudes=[0.2, 0.2, 0.2], seed=0)
    f = np.array([1e-3, 0.01, 0.0123])
    sums = np.array(
        [
            ModifiedZ2(t, gti=ORBITS, harmonics=m, statistic=statistic).power(f) - 4 * (m - 1)
            for m in range(1, 7)
        ]
    )
    h = ModifiedH(t, gti=ORBITS, max_harmonic=6, statistic=statistic)
    assert_agree(h.power(f), sums.max(axis=0))
    assert h.n_harmonics(f).tolist() == (sums.argmax(axis=0) + 1).tolist()


def test_the_scale_of_weights_is_immaterial_and_zero_drops_an_event(rng):
    t, weights, f = (
        noise(ORBITS),
        rng.uniform(0, 1, 1000) * (rng.random(1000) > 0.3),
        np.linspace(0, 0.01, 50),
    )
    z, kept = ModifiedZ2(t, gti=ORBITS, weights=weights), weights > 0
    for other in (
        ModifiedZ2(t, gti=ORBITS, weights=10 * weights),
        ModifiedZ2(t[kept], gti=ORBITS, weights=weights[kept]),
    ):
        assert_agree(other.power(f), z.power(f), 1e-10)
        assert other.amplitude_upper_limit(20) == pytest.approx(z.amplitude_upper_limit(20))
        np.testing.assert_allclose(other.fold(0.01)["rate"], z.fold(0.01)["rate"])
