"""Good time intervals."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time, TimeDelta

from .._config import check_limit
from .._types import Array
from .._warnings import warn
from ..sums.quadrature import subdivide
from .arrays import frozen
from .clock import Clock, Times
from .columns import find_column, time_column
from .keywords import Keywords
from .waiting import infer_intervals


def _edges(intervals: Any, keywords: Keywords | None) -> Times:
    """Any form of intervals as n×2 times."""
    if isinstance(intervals, Table):
        names = [find_column(intervals, *choices) for choices in (("start",), ("stop", "end"))]
        if None in names:
            raise ValueError(f"gti must have START and STOP columns, not {intervals.colnames}")
        keywords = Keywords(intervals.meta) if keywords is None else keywords
        start, stop = (time_column(intervals[name], keywords, "gti") for name in names)
        both = [start.on(start.clock, "gti"), stop.on(start.clock, "gti")]
        return Times(np.stack(both, axis=-1), start.clock)
    if getattr(getattr(intervals, "dtype", None), "names", None):
        return _edges(Table(intervals), keywords)
    if isinstance(intervals, list | tuple) and any(
        isinstance(row, list | tuple | Time | TimeDelta) and not getattr(row, "isscalar", False)
        for row in intervals
    ):
        if any(not hasattr(row, "__len__") or len(row) != 2 for row in intervals):
            raise ValueError("gti must be (start, stop) pairs")
        flat = Times.of([edge for row in intervals for edge in row], "gti")
        return Times(flat.values.reshape(-1, 2), flat.clock)
    return Times.of(intervals, "gti")


def _merged(start: Array, stop: Array) -> tuple[Array, Array]:
    """Sorted intervals with overlaps joined, touching ones kept apart, and empty ones gone."""
    order = np.argsort(start, kind="stable")
    order = order[stop[order] > start[order]]
    start, reach = start[order], np.maximum.accumulate(stop[order])
    opens = np.ones(start.size, dtype=bool)
    opens[1:] = start[1:] >= reach[:-1]
    return start[opens], reach[np.roll(opens, -1)]


class GoodTimeIntervals:
    """The stretches of time during which data were taken.

    Intervals are sorted, overlapping ones are merged, and those of zero length are dropped.
    Intervals that only touch stay apart, so that each can have its own count rate.
    ``a & b`` is the time that both cover, and ``a | b`` the time that either does.

    Parameters
    ----------
    intervals : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or table
        An n×2 array, a list of ``(start, stop)`` pairs, or a table with ``START`` and
        ``STOP`` columns.

    Examples
    --------
    >>> from modrayleigh import GoodTimeIntervals
    >>> gti = GoodTimeIntervals([[300, 400], [0, 100], [50, 200]])
    >>> gti.start, gti.stop, gti.exposure
    (array([  0., 300.]), array([200., 400.]), 300.0)
    >>> len(gti.split(50))
    6
    """

    _clock: Clock
    _start: Array
    _stop: Array

    def __init__(self, intervals: Any) -> None:
        if isinstance(intervals, GoodTimeIntervals):
            self.__dict__.update(intervals.__dict__)
        else:
            self._set(*checked_rows(intervals))

    def _set(self, start: Array, stop: Array, clock: Clock) -> None:
        self._clock = clock
        self._start, self._stop = map(frozen, _merged(start, stop))

    @classmethod
    def _from_values(cls, start: Array, stop: Array, clock: Clock) -> "GoodTimeIntervals":
        result = cls.__new__(cls)
        result._set(start, stop, clock)
        return result

    def _on(self, clock: Clock) -> tuple[Array, Array]:
        """Starts and stops as values on another clock."""
        if not len(self):
            return self._start, self._stop
        start, stop = Times(np.array([self._start, self._stop]), self._clock).on(clock, "gti")
        return start, stop

    @classmethod
    def read(cls, path: Any) -> "GoodTimeIntervals":
        """Read the good time of a FITS file, or a text file of starts and stops.

        Parameters
        ----------
        path : path-like or file-like
            Where a FITS file has several GTI tables, the result is the intersection of
            those that apply to its events.
        """
        from ..io import read_intervals

        return read_intervals(path)

    @classmethod
    def from_events(cls, t: Any) -> "GoodTimeIntervals":
        """Infer intervals from waits too long to be chance; the instrument's own are better.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Arrival times.
        """
        times = Times.of(t, "t")
        values = times.on(times.clock, "t").ravel()
        values = np.sort(values[np.isfinite(values)])
        if values.size < 2 or values[0] == values[-1]:
            raise ValueError("t must hold at least two different times")
        return cls._from_values(*infer_intervals(values), times.clock)

    @property
    def start(self) -> Any:
        """The starts, as the kind of time that was given."""
        return self._clock.instants(self._start)

    @property
    def stop(self) -> Any:
        """The stops, as the kind of time that was given."""
        return self._clock.instants(self._stop)

    @property
    def exposure(self) -> Any:
        """The total length."""
        return self._clock.durations(float(np.sum(self._stop - self._start)))

    def contains(self, t: Any) -> Any:
        """Whether each time in ``t`` lies in an interval, edges included."""
        values = Times.of(t, "t").on(self._clock, "t")
        if not len(self):
            return np.zeros(values.shape, dtype=bool)[()]
        slack = edge_slack(self._start, self._stop, self._clock)
        index = np.searchsorted(self._start - slack, values, side="right") - 1
        return (index >= 0) & (values <= self._stop[index] + slack)

    def split(self, max_length: Any) -> "GoodTimeIntervals":
        """Cut each interval into the fewest equal parts no longer than ``max_length``."""
        if isinstance(max_length, TimeDelta):
            max_length = max_length.to(u.s)
        if isinstance(max_length, u.Quantity) != (self._clock.unit is not None):
            raise u.UnitConversionError(
                "max_length must have units if, and only if, the intervals do"
            )
        span = Times.of(max_length, "max_length")
        length = span.values * float(span.clock.step / self._clock.step)
        if np.ndim(length) or not length > 0:
            raise ValueError(f"max_length must be one positive duration, not {max_length}")
        pieces = np.maximum(np.ceil((self._stop - self._start) / length * (1 - 1e-12)), 1)
        check_limit("max_grid_size", pieces.sum(), "intervals", "Use a longer max_length")
        start, stop, _ = subdivide(self._start, self._stop, pieces.astype(int))
        return self._from_values(start, stop, self._clock)

    def _with(self, other: Any) -> tuple[Array, Array, Array, Array, Clock]:
        other = GoodTimeIntervals(other)
        clock = self._clock if len(self) else other._clock
        (start, stop), (other_start, other_stop) = self._on(clock), other._on(clock)
        return start, stop, other_start, other_stop, clock

    def __and__(self, other: Any) -> "GoodTimeIntervals":
        start, stop, other_start, other_stop, clock = self._with(other)
        first = np.searchsorted(other_stop, start, side="right")
        count = np.maximum(np.searchsorted(other_start, stop, side="left") - first, 0)
        mine = np.repeat(np.arange(start.size), count)
        theirs = np.arange(mine.size) + (first - np.cumsum(count) + count)[mine]
        return self._from_values(
            np.maximum(start[mine], other_start[theirs]),
            np.minimum(stop[mine], other_stop[theirs]),
            clock,
        )

    def __or__(self, other: Any) -> "GoodTimeIntervals":
        start, stop, other_start, other_stop, clock = self._with(other)
        return self._from_values(np.append(start, other_start), np.append(stop, other_stop), clock)

    def __len__(self) -> int:
        return self._start.size

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GoodTimeIntervals):
            return NotImplemented
        try:
            start, stop, other_start, other_stop, _ = self._with(other)
        except (TypeError, ValueError):
            return False
        return np.array_equal(start, other_start) and np.array_equal(stop, other_stop)

    def __repr__(self) -> str:
        if not len(self):
            return "<GoodTimeIntervals: empty>"
        return (
            f"<GoodTimeIntervals: {len(self)} interval{'s' * (len(self) > 1)}, exposure "
            f"{self.exposure:.7g}, {self._clock.describe(self._start[0], self._stop[-1])}>"
        )


def checked_rows(intervals: Any, keywords: Keywords | None = None) -> tuple[Array, Array, Clock]:
    """Starts and stops in the order given. ``keywords`` replace those of a table."""
    edges = _edges(intervals, keywords)
    shape = edges.values.shape
    if not (shape in ((0,), (2,)) or (len(shape) == 2 and shape[1] == 2)):
        raise ValueError(f"gti must be (start, stop) pairs, of shape (n, 2), not {shape}")
    clock = edges.clock
    if edges.values.dtype.itemsize > 8 and edges.values.size and np.isfinite(edges.values).all():
        clock = clock.at(float(edges.values.min()))  # keeps a long double's digits
    start, stop = edges.on(clock, "gti").reshape(-1, 2).T
    if not (np.isfinite(start).all() and np.isfinite(stop).all()):
        raise ValueError("gti holds masked, NaN or infinite values")
    if (stop < start).any():
        row = int(np.argmax(stop < start))
        raise ValueError(
            f"gti has a stop before its start in row {row}: {clock.describe(start[row], stop[row])}"
            f"; the starts run from {clock.describe(start.min(), start.max())}"
            f" and the stops from {clock.describe(stop.min(), stop.max())}"
        )
    arrays = isinstance(intervals, tuple | list) and all(hasattr(row, "shape") for row in intervals)
    if arrays and shape == (2, 2) and start[0] < start[1] < stop[0] < stop[1]:
        warn(
            "gti was read as two (start, stop) pairs, which overlap and so leave no gap. "
            "If these are the starts and the stops, pass list(zip(starts, stops))."
        )
    return start, stop, clock


def edge_slack(start: Array, stop: Array, clock: Clock) -> float:
    """How far a time on an edge can move by changing clocks."""
    slack = 2 * float(np.spacing(max(abs(start[0]), abs(stop[-1]))))
    two_part = clock.scale is not None or clock.style == "delta"
    return slack + (1e-10 / float(clock.step) if two_part else 0)
