"""Columns of any make, taken apart into values, a mask and a unit."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from astropy import units as u
from astropy.utils.masked import Masked

from .._types import Array

_SPELLINGS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "ms": ("ms", "msec"),
    "min": ("min", "mins", "minute", "minutes"),
    "h": ("h", "hr", "hrs", "hour", "hours"),
    "d": ("d", "day", "days"),
    "eV": ("ev",),
    "keV": ("kev",),
    "GeV": ("gev",),
    "TeV": ("tev",),
    "ct": ("count", "counts", "cts"),
    "ct / s": ("count/s", "counts/s", "cts/s", "c/s", "count/sec", "counts/sec", "cts/sec", "cps"),
    "electron / s": ("e-/s", "electrons/s"),
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}


def parse_unit(unit: Any) -> Any:
    """The unit meant by a file's spelling of it, or `None` if there is none to be had."""
    if unit is None:
        return None
    if isinstance(unit, u.UnitBase | u.FunctionUnitBase) and not isinstance(
        unit, u.UnrecognizedUnit
    ):
        return u.s if unit == u.S else unit  # "S" in a file is never a siemens
    return _unit_spelled(str(unit).strip())


@lru_cache(maxsize=1024)  # astropy is slow to find that a word is no unit
def _unit_spelled(text: str) -> Any:
    if text != "Ms":
        text = _UNITS.get(text.lower().replace(" ", ""), text)
    parsed = u.Unit(text, parse_strict="silent")
    return None if not text or isinstance(parsed, u.UnrecognizedUnit) else parsed


class Column(NamedTuple):
    """``mask`` is `None` when nothing is masked. ``values`` may be the caller's own array."""

    values: Array
    mask: Array | None
    unit: Any


def split_column(column: Any, name: str) -> Column:
    """Take apart an array, list, Quantity, table column, masked array or pandas column."""
    if isinstance(column, list | tuple) and column and isinstance(column[0], u.Quantity):
        try:
            column = u.Quantity(column)
        except (TypeError, u.UnitsError) as error:
            raise u.UnitConversionError(
                f"{name} mixes values of different units: {error}"
            ) from None
    unit, mask = getattr(column, "unit", None), None
    unit = unit if isinstance(column, u.Quantity) and unit == u.S else parse_unit(unit)
    if isinstance(column, Masked):
        column, mask = column.unmasked, column.mask
    elif isinstance(column, np.ma.MaskedArray):
        column, mask = np.ma.getdata(column), np.ma.getmaskarray(column)
    elif hasattr(column, "to_numpy") and hasattr(column, "dtype"):
        if column.dtype.kind == "M":  # with a time zone, this converts to UTC
            column, unit = column.to_numpy(dtype="datetime64[ns]"), None
        elif column.dtype.kind in "iuf" and not isinstance(column.dtype, np.dtype):
            column = column.to_numpy(dtype=float, na_value=np.nan)
    try:
        values = np.asarray(column)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    return Column(values, np.asarray(mask) if mask is not None and mask.any() else None, unit)


def real_column(column: Any, name: str) -> tuple[Array, Any]:
    """A float64 copy with NaN wherever it was masked, and the unit."""
    values, mask, unit = split_column(column, name)
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {values.dtype}")
    values = values.astype(float)
    if mask is not None:
        values[mask] = np.nan
    if np.isinf(values).any():
        raise ValueError(f"{name} holds infinite values; set them to NaN to drop those rows")
    return values, unit


def numbers_or_nan(column: Any) -> Array:
    """One float for each row, NaN wherever the column does not hold one finite number."""
    if getattr(column, "dtype", np.dtype(str)).kind not in "biuf" or np.ndim(column) != 1:
        return np.full(len(column), np.nan)
    values, mask, _ = split_column(column, "the column")
    return np.where(np.isfinite(values) & (True if mask is None else ~mask), values, np.nan)


def column_meta(column: Any) -> dict[str, Any]:
    """What a reader has noted of a table's column."""
    return getattr(getattr(column, "info", None), "meta", None) or {}


def problem_of(column: Any) -> str | None:
    """Why a column that was read from text cannot serve as numbers or dates, if it cannot."""
    return column_meta(column).get("problem")


def usable(column: Any) -> Any:
    """The column, unless it has a `problem_of`. That matters only once it is needed."""
    if problem := problem_of(column):
        raise ValueError(f"in column {column.info.name}, {problem}")
    return column


def with_unit(values: Any, unit: Any) -> Any:
    """``values`` as a Quantity, or unchanged if there is no unit."""
    return values if unit is None else values << unit


def frozen(values: Array) -> Array:
    """A read-only view."""
    view = values.view()
    view.flags.writeable = False
    return view
