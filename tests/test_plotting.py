import numpy as np
import pytest
from astropy import units as u
from matplotlib import pyplot

from modrayleigh import ModifiedZ2, plotting, simulate

from makers import ORBITS

Z = ModifiedZ2(
    simulate.events(ORBITS * u.s, n_events=2000, frequency=0.01 * u.Hz, amplitudes=0.4, seed=0),
    gti=ORBITS * u.s,
)


@pytest.fixture
def ax():
    yield pyplot.subplots()[1]
    pyplot.close("all")


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_ten_million_points_are_thinned_without_losing_a_peak(ax, rng, scale):
    frequency, power, peaks = (
        np.arange(10**7) / 1e6,
        rng.random(10**7),
        np.array([17, 1_234_567, 9_999_998]),
    )
    power[peaks] = [50, 60, 70]
    ax.set_xscale(scale)
    assert plotting.plot_periodogram(frequency, power, ax=ax) is ax
    x, y = ax.lines[0].get_data()
    assert x.size < 10_000
    assert x[y > 2].tolist() == frequency[peaks].tolist()
    ax.set_xlim(5, 5.001)  # zooming in brings every point back
    assert np.isin(power[5_000_000:5_001_000], ax.lines[0].get_ydata()).all()


def test_false_alarm_levels_are_those_of_the_band_drawn(ax):
    frequency = np.linspace(1, 20, 500) * u.mHz
    plotting.plot_periodogram(
        frequency, Z.power(frequency), periodogram=Z, false_alarm_probability=[0.1, 0.01], ax=ax
    )
    levels = Z.false_alarm_level(
        [0.1, 0.01], minimum_frequency=1 * u.mHz, maximum_frequency=20 * u.mHz
    )
    assert [line.get_ydata()[0] for line in ax.lines[1:]] == pytest.approx(levels)
    assert ax.get_xlabel() == "Frequency (mHz)"


def test_a_decomposition_has_a_line_for_each_harmonic(ax):
    assert Z.harmonic_decomposition(0.01 * u.Hz, 9).plot(ax) is ax
    assert [line.get_label() for line in ax.lines] == [f"k = {k}" for k in range(1, 10)]
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 9


def test_a_profile_is_shown_twice(ax):
    profile = Z.fold(0.01 * u.Hz, 8)
    plotting.plot_profile(profile, ax=ax)
    np.testing.assert_array_equal(
        ax.patches[0].get_data().values, np.tile(profile["rate"].value, 2)
    )
    assert ax.get_ylabel().startswith("Rate (")


def test_a_large_plane_keeps_its_peak(ax, rng):
    power = rng.random((1000, 10_000))
    power[333, 7777] = 9
    plotting.plot_plane(np.arange(10_000) * u.Hz, np.arange(1000) * u.Hz / u.s, power, ax=ax)
    drawn = ax.collections[0].get_array()
    assert drawn.size < 200_000
    assert drawn.max() == 9
    assert "Hz" in ax.get_ylabel()


def test_the_summary_shows_the_band_and_the_report(ax):
    best = Z.best_frequency(1 * u.mHz, 50 * u.mHz)
    band, _, _, text = plotting.plot_summary(Z, best)
    assert band.lines[0].get_ydata().max() == pytest.approx(best.power, rel=0.03)
    assert text.texts[0].get_text() == str(best)
