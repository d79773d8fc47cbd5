"""Tables and time series, unpacked into the columns of an observation."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import BinnedTimeSeries

from .._types import Array
from .._warnings import warn
from .arrays import real_column, with_unit
from .clock import DAY, Clock, Times
from .columns import (
    counts_days,
    find_column,
    find_signal,
    find_time,
    find_uncertainty,
    named_column,
    time_column,
)
from .intervals import GoodTimeIntervals, checked_rows
from .keywords import Keywords, Provenance


@dataclass(frozen=True)
class Observation:
    """Columns on their way to being checked. ``rates`` go with ``gti``, where files set them."""

    times: Times
    y: Any = None
    dy: Any = None
    weights: Any = None
    gti: GoodTimeIntervals | None = None
    rates: Array | None = None
    provenance: Provenance = Provenance()  # noqa: RUF009 (immutable)
    keywords: Keywords | None = None
    from_file: bool = False

    def rows(self, index: Array) -> "Observation":
        """Only these rows."""
        y, dy, weights = (
            column[index] if np.ndim(column) else column
            for column in (self.y, self.dy, self.weights)
        )
        return replace(self, times=self.times[index], y=y, dy=dy, weights=weights)


def declares_events(keywords: Keywords) -> bool:
    """Whether a table's own header calls it an event list."""
    own = Keywords(*keywords.headers[:1])
    return (own.text("HDUCLAS1") or own.text("EXTNAME")).upper().startswith("EVENT")


def _times(table: Any, keywords: Keywords, name: str | None) -> Times:
    """The times of the rows, moved to the middle of their bins."""
    if name is None and isinstance(table, BinnedTimeSeries):
        return Times.of(table.time_bin_center, "t")
    name = find_time(table) if name is None else named_column(table, name, "time_column")
    width = keywords.duration("TIMEDEL")
    if name is None:
        if not width or find_signal(table, "signal_column_name") is None:
            raise ValueError(
                f"there is no time column among {list(table.colnames)}; name it with time_column="
            )
        # OGIP lets evenly spaced bins go without a time column.
        column = np.arange(len(table)) * float(width) * u.s
    else:
        column = table[name]
        if keywords.timed and counts_days(name) and not isinstance(column, Time):
            days = Times.of(column, "t")  # already dates, which no reference is added to
            return replace(days, clock=Clock(u.d, step=Fraction(DAY)))
    pixel = keywords.number("TIMEPIXR")
    shift: Any = None
    if pixel is not None and pixel != Fraction(1, 2):
        if (widths := find_column(table, "timedel")) is not None:
            seconds = Times.of(table[widths], "TIMEDEL")
            step = keywords.clock(seconds.clock.unit).step
            shift = (0.5 - float(pixel)) * float(step) * seconds.values
        elif width is not None:
            shift = (Fraction(1, 2) - pixel) * width
    return time_column(column, keywords, "t", shift)


def _one_band(column: Any, band: Any, name: str) -> Any:
    """One column of values from a column that may hold several bands in each row."""
    if np.ndim(column) < 2:
        return column
    bands = column.shape[1]
    if band is None and bands > 1:
        raise ValueError(
            f"{name} holds {bands} bands in each row; choose one with band= (0 to {bands - 1})"
        )
    band = 0 if band is None else band
    if not isinstance(band, int | np.integer) or not 0 <= band < bands:
        raise ValueError(f"band must be an integer from 0 to {bands - 1}, not {band!r}")
    return column[:, band]


def _light_curve(
    table: Any, times: Times, signal: Any, errors: Any, band: Any, keep: Array | None, repair: bool
) -> Observation:
    """A light curve without its unexposed bins. ``repair`` forgives zero errors on empty bins."""
    y = _one_band(table[signal], band, signal) if isinstance(signal, str) else signal
    dy = _one_band(table[errors], band, errors) if isinstance(errors, str) else errors
    curve = Observation(times, y, dy)
    if not isinstance(signal, str):
        return curve
    curve = curve if keep is None else curve.rows(keep)
    if band is not None and np.ndim(table[signal]) < 2:
        raise ValueError(f"band= was given, but {signal} holds one value in each row")
    if (name := find_column(table, "fracexp")) is not None:
        fraction = real_column(_one_band(table[name], band, name), name)[0]
        fraction = fraction if keep is None else fraction[keep]
        exposed = fraction > 0
        curve, fraction = curve.rows(exposed), np.minimum(fraction[exposed], 1)
        if signal.lower() in ("count", "counts") and (fraction < 1).any():
            # Unlike rates, counts are not corrected for the exposed part of their bin.
            dy = curve.dy if curve.dy is None else _divided(curve.dy, fraction, "dy")
            curve = replace(curve, y=_divided(curve.y, fraction, "y"), dy=dy)
    if repair and isinstance(errors, str):
        values, sigma = real_column(curve.y, signal)[0], real_column(curve.dy, errors)[0]
        zero = (sigma == 0) & np.isfinite(values)
        if zero.any() and not values[zero].any():
            warn(
                f"{errors} is zero in {zero.sum()} empty bins. Errors taken from the counts would "
                "give those bins infinite weight, so all bins get equal weights."
            )
            curve = replace(curve, dy=None)
    return curve


def _divided(column: Any, divisor: Array, name: str) -> Any:
    values, unit = real_column(column, name)
    return with_unit(values / divisor, unit)


def intervals_of(gti: Any, times: Times, keywords: Keywords) -> GoodTimeIntervals:
    """Intervals that came with a table: bare values count as its time column does."""
    if isinstance(gti, GoodTimeIntervals):
        return gti
    own = Keywords(gti.meta) if isinstance(gti, Table) else Keywords()
    start, stop, clock = checked_rows(gti, own.over(keywords))
    if clock.unit is None and keywords.timed and times.clock.unit is not None:
        clock = replace(times.clock, zero=keywords.clock(None).zero)
    elif clock.unit is None and times.clock.scale is None:
        clock = times.clock
    return GoodTimeIntervals._from_values(start, stop, clock)


def unpack_table(
    table: Any,
    y: Any,
    dy: Any,
    weights: Any,
    *,
    keywords: Keywords | None = None,
    time_name: str | None = None,
    band: Any = None,
    keep: Array | None = None,
    names: tuple[str, str] = ("y", "dy"),
) -> Observation:
    """The columns of a table; ``y``, ``dy`` and ``weights`` may be their names.

    ``keywords`` are a file's, and mean that the errors are looked for even if ``y`` is named.
    ``keep`` masks the rows wanted. ``names`` are the caller's words for ``y`` and ``dy``.
    """
    automatic = y is None or keywords is not None
    keywords = Keywords(table.meta) if keywords is None else keywords
    times = _times(table, keywords, time_name)
    if isinstance(weights, str):
        weights = table[named_column(table, weights, "weights")]
    if isinstance(y, str):
        y = named_column(table, y, names[0])
    elif y is None and not declares_events(keywords):
        y = find_signal(table, names[0])
    if isinstance(dy, str):
        dy = named_column(table, dy, names[1])
    elif dy is None and automatic and isinstance(y, str):
        dy = find_uncertainty(table, y)

    if y is not None:
        result = replace(_light_curve(table, times, y, dy, band, keep, automatic), weights=weights)
    elif isinstance(table, BinnedTimeSeries) or _declares_light_curve(table, keywords):
        raise ValueError(
            f"the table is a light curve; name its signal, among {list(table.colnames)}, "
            f"with {names[0]}="
        )
    elif band is not None or dy is not None:
        argument = "band" if dy is None else names[1]
        raise ValueError(f"{argument} is for light curves, and the table holds events")
    else:
        result = Observation(times, weights=weights)
        result = result if keep is None else result.rows(keep)
    gti = next((value for key, value in table.meta.items() if str(key).lower() == "gti"), None)
    frame = keywords.duration("TIMEDEL")
    barycentred = True if "bary" in (time_name or "").lower() else keywords.barycentred
    return replace(
        result,
        keywords=keywords if keywords.timed else None,
        gti=None if gti is None or isinstance(gti, str) else intervals_of(gti, times, keywords),
        provenance=Provenance(float(frame) if frame and frame > 0 else None, barycentred),
    )


def _declares_light_curve(table: Any, keywords: Keywords) -> bool:
    kind = Keywords(*keywords.headers[:1]).text("HDUCLAS1").upper()
    has_errors = find_column(table, "error", "err", "dy", "sigma") is not None
    return kind.startswith("LIGHT") or (has_errors and not declares_events(keywords))
