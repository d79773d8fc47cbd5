"""Telling whether a column of times runs on, or starts again with each date beside it."""

import re
from datetime import date
from typing import Any

import numpy as np
from astropy.time import Time, TimeDelta

from .._types import Array
from .arrays import split_column
from .columns import counts_days, find_column

#: Years, days, hours, ks, minutes, s, ms, µs and ns in one day.
_PER_DAY = (1 / 365.25, 1, 24, 86.4, 1440, 86400, 8.64e7, 8.64e10, 8.64e13)
_YEAR_FIRST = re.compile(r"([12]\d{3})([-/.]?)(\d\d)\2(\d\d)(?!\d)")


def _day_number(label: str) -> float:
    """A date written year first, or a count of days. NaN for anything else."""
    try:
        if match := _YEAR_FIRST.match(label):
            return date(*map(int, match.group(1, 3, 4))).toordinal()
        return float(np.floor(float(label)))
    except ValueError:
        return np.nan


def _keeps_pace(times: Array, days: Array) -> bool:
    """Whether the times, in some unit, advance as the days do."""
    span = np.ptp(days)
    if span == 1 and times.min() >= 0 and times.max() <= 24:  # as likely to be hours of the day
        return False
    slack = 1 if span < 4 else 2  # dates may be those of different time zones
    return not span or any(
        np.ptp(times) > 0.01 * unit and np.ptp(times / unit - days) < slack for unit in _PER_DAY
    )


def refuse_time_of_day(table: Any, name: str) -> None:
    """Object to the times in column ``name`` if they would lose the table's dates."""
    other = find_column(table, "date", "date-obs", "date_obs")
    if other in (None, name) or counts_days(name):
        return
    column, dates = table[name], table[other]
    if isinstance(column, Time | TimeDelta):
        return
    times, no_time, _ = split_column(column, name)
    if isinstance(dates, Time):
        dates = np.floor(dates.mjd)  # one label for each day, not for each row
    labels, no_date, _ = split_column(dates, str(other))
    if times.dtype.kind not in "iuf" or times.ndim != 1 or labels.ndim != 1:
        return
    labels = np.char.strip(labels.astype(str))
    known = np.isfinite(times) & ~np.isin(np.char.lower(labels), ("", "nan", "nat", "none"))
    for mask in (no_time, no_date):
        known &= True if mask is None else ~mask
    times = times[known].astype(float)
    labels, which = np.unique(labels[known], return_inverse=True)
    if labels.size < 2:
        return
    days = np.array([_day_number(label) for label in labels])[which]
    if np.isfinite(days).all():
        runs_on = _keeps_pace(times, days)
    else:  # such dates have no sure order, but the rows of each must stand together in time
        changes = int(np.count_nonzero(np.diff(which[np.lexsort((which, times))])))
        runs_on = changes < labels.size
    if not runs_on:
        raise ValueError(
            f"{name} does not advance as {other} does, so it may be a time of day. Join them in "
            f"one column; or, to use {name} alone, remove {other} or read with time_column={name!r}"
        )
