import numpy as np
import pytest

from modrayleigh.data import waiting
from modrayleigh.data.waiting import longest_gap


@pytest.mark.parametrize("kind", [np.float64, np.float32, np.uint16, np.int16])
@pytest.mark.parametrize("size", [96, 97, 98, 105])
def test_a_gap_or_a_disorder_is_seen_wherever_it_lies(monkeypatch, kind, size):
    monkeypatch.setattr(waiting, "_PART", 32)
    index = np.arange(size)
    steady = index - (30_000 if kind is np.int16 else 0)
    assert longest_gap(steady.astype(kind)) == 0
    for place in range(1, size):
        assert longest_gap((steady + 60_000 * (index >= place)).astype(kind)) == 60_001
        swapped = steady.astype(kind)
        swapped[[place - 1, place]] = swapped[[place, place - 1]]
        assert np.isnan(longest_gap(swapped))


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_times_that_are_not_finite_are_never_in_order(bad):
    for place in range(20):
        times = np.arange(20.0)
        times[place] = bad
        assert np.isnan(longest_gap(times))
