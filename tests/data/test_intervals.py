import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

from modrayleigh import GoodTimeIntervals, ModifiedZ2, ModRayleighWarning

from makers import ORBITS, WHOLE, assert_agree, noise

rows = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)).map(sorted), max_size=8)
PROBES = np.arange(40) + 0.5
START = Time("2020-01-01")


def covered(pairs):
    return np.array([any(start < probe < stop for start, stop in pairs) for probe in PROBES])


@given(rows, rows)
def test_the_algebra_is_that_of_sets(first, second):
    a, b = GoodTimeIntervals(first), GoodTimeIntervals(second)
    for gti, expected in (
        (a, covered(first)),
        (a & b, covered(first) & covered(second)),
        (a | b, covered(first) | covered(second)),
    ):
        assert gti.contains(PROBES).tolist() == expected.tolist()
        assert gti.exposure == expected.sum()
        assert (gti.start < gti.stop).all()
        assert (gti.stop[:-1] <= gti.start[1:]).all()
    assert a & b == b & a
    assert a | b == b | a
    assert a & a == a == a | a


@given(rows, st.floats(0.3, 50))
def test_splitting_keeps_the_time_and_respects_the_length(pairs, length):
    gti = GoodTimeIntervals(pairs)
    split = gti.split(length)
    assert split.exposure == pytest.approx(gti.exposure)
    assert split.contains(PROBES).tolist() == covered(pairs).tolist()
    assert (split.stop - split.start <= length * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    ("pairs", "count"),
    [
        ([[0, 100.0001], [100, 200]], 1),
        ([[100, 200], [0, 100]], 2),
        ([[0, 200], [0, 200], [300, 300]], 1),
    ],
)
def test_overlaps_repeats_and_empty_rows_do_not_add_exposure(pairs, count):
    assert (GoodTimeIntervals(pairs).exposure, len(GoodTimeIntervals(pairs))) == (200, count)


@pytest.mark.parametrize(
    "intervals",
    [
        ORBITS * u.s,
        (ORBITS * u.s).to(u.d),
        [(a * u.s, (b * u.s).to(u.min)) for a, b in ORBITS],
        list(ORBITS * u.s),
        START + ORBITS * u.s,
        [(START + a * u.s, START + b * u.s) for a, b in ORBITS],
        Table({"Start": ORBITS[:, 0] * u.s, "stop": ORBITS[:, 1] * u.s}),
    ],
)
def test_every_form_of_intervals_is_understood(intervals):
    gti = GoodTimeIntervals(intervals)
    assert u.isclose(gti.exposure, 32000 * u.s)
    assert len(gti.split(1600 * u.s)) == 20
    assert gti.contains(gti.start).all()
    assert gti.contains(gti.stop).all()
    assert not gti.contains(gti.stop + 1 * u.ms).any()


def test_an_event_on_a_shared_edge_counts_once():
    t, gti = np.array([0, 30, 100, 150, 200.0]), [[0, 100], [100, 200]]
    assert ModifiedZ2(t, gti=gti, rate="per_interval").t.size == 5
    assert_agree(
        ModifiedZ2(t, gti=gti).power([1e-4, 0.013]), ModifiedZ2(t).power([1e-4, 0.013]), 1e-10
    )


def test_impossible_intervals_show_both_ranges():
    with pytest.raises(ValueError, match="stop before its start in row 1: 90 to 40"):
        GoodTimeIntervals([[0, 10], [90, 40]])
    with pytest.raises(
        ValueError, match=r"intervals run from 0 to 0.5, and the events from 1000 to 3000"
    ):
        ModifiedZ2([1000, 2000, 3000], gti=[[0, 0.5]])


def test_events_outside_are_dropped_with_a_warning_if_many():
    t = np.arange(1000) + 0.5
    assert ModifiedZ2(t, gti=[[0, 500], [505, 1000]]).t.tolist() == [*t[:500], *t[505:]]
    with pytest.warns(ModRayleighWarning, match="Dropped 20 of 1000 events"):
        ModifiedZ2(t, gti=[[0, 980]])


def test_undeclared_gaps_warn_and_can_be_inferred():
    t = noise(ORBITS, 20_000)
    with pytest.warns(ModRayleighWarning, match="gti="):
        ModifiedZ2(t)
    z = ModifiedZ2(t, gti="auto")
    np.testing.assert_allclose(np.transpose([z.gti.start, z.gti.stop]), ORBITS, atol=12)
    assert z.power(1 / 5800) < 20
    assert len(GoodTimeIntervals.from_events(t * u.s)) == 10


def test_steady_sources_have_no_gaps():
    assert {
        len(ModifiedZ2(noise(WHOLE, size, seed), gti="auto").gti)
        for size in (5, 50, 5000)
        for seed in range(30)
    } == {1}


def test_rates_follow_their_rows_when_the_intervals_are_sorted():
    t, rates = noise(ORBITS), np.arange(1.0, 11)
    assert ModifiedZ2(t, gti=ORBITS[::-1], rate=rates[::-1]).power(1e-4) == ModifiedZ2(
        t, gti=ORBITS, rate=rates
    ).power(1e-4)


def test_two_starts_and_two_stops_are_not_merged_unnoticed():
    starts, stops = [0, 200] * u.s, [100, 300] * u.s
    with pytest.warns(ModRayleighWarning, match=r"zip\(starts, stops\)"):
        GoodTimeIntervals((starts, stops))
    assert GoodTimeIntervals(list(zip(starts, stops, strict=True))).exposure == 200 * u.s
