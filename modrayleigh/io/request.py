"""What a user asks of a file, and the cuts that follow from it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from .._types import Array
from .._warnings import warn
from ..data.arrays import numbers_or_nan, parse_unit, split_column, usable
from ..data.columns import find_column
from ..data.keywords import Keywords
from ..data.observation import Observation
from ..data.tables import unpack_table

#: The lower edge of PI channel 0 and the width of a channel, in eV, by TELESCOP and INSTRUME.
_PI_SCALES = {
    "NICER": (0, 10),
    "NUSTAR": (1600, 40),
    "XMM.* E(PN|MOS)": (0, 1),
    "SWIFT XRT": (0, 10),
    "(CHANDRA|AXAF) ACIS": (-14.6, 14.6),
    "SUZAKU XIS": (0, 3.65),
    "IXPE": (0, 40),
    "XRISM RESOLVE|HITOMI SXS": (0, 0.5),
    "XRISM XTEND|HITOMI SXI": (0, 6),
}


class AnyCaseTable(Table):
    """A table whose columns answer to their names in any letter case."""

    def __getitem__(self, item: Any) -> Any:
        name = find_column(self, item) if isinstance(item, str) else None
        return super().__getitem__(name or item)


def _pair(value: Any, name: str) -> tuple[Array, Any]:
    values, mask, unit = split_column(value, name)
    is_pair = values.shape == (2,) and values.dtype.kind in "iuf" and mask is None
    if not (is_pair and values[0] <= values[1]):
        raise ValueError(f"{name} must be a lower and an upper limit, not {value!r}")
    return values.astype(float), unit


def _numbers(column: Any, name: str) -> Array:
    """A column to cut on. It is NaN where masked, which passes no cut."""
    if np.ndim(column) != 1 or np.asarray(usable(column)).dtype.kind not in "iuf":
        raise ValueError(f"the column {name} must hold one number in each row")
    return numbers_or_nan(column)


def _channel_energies(table: Any, name: str, keywords: Keywords) -> Any:
    """The energy at the middle of each event's PI channel, if the instrument's have one width."""
    instrument = f"{keywords.text('TELESCOP')} {keywords.text('INSTRUME')}".upper()
    scale = next((own for key, own in _PI_SCALES.items() if re.match(key, instrument)), None)
    if scale is None or name.upper() != "PI":
        raise ValueError(
            f"energy_range needs energies, and the file has only the channels in {name}, whose "
            "energies depend on a calibration; use channel_range"
        )
    return (scale[0] + scale[1] * (_numbers(table[name], name) + 0.5)) << u.eV


def _energy_cut(table: Any, energy_range: Any, keywords: Keywords) -> Array:
    limits, unit = _pair(energy_range, "energy_range")
    name = find_column(table, "energy", "pi", "pha", "channel")
    if name is None:
        raise ValueError("energy_range needs energies, and the file has none")
    column = table[name]
    own = parse_unit(column.unit)
    if name.lower() != "energy" and not (own and own.is_equivalent(u.eV)):
        column, own = _channel_energies(table, name, keywords), u.eV
    if (own or unit) and not (own and unit and unit.is_equivalent(own)):
        raise u.UnitConversionError(
            f"energy_range must have units like the file's energies: it has {unit or 'none'}, "
            f"and they have {own or 'none'}"
        )
    if unit is not None:
        limits = np.array([float(f"{value:.14g}") for value in limits * unit.to(own)])
    if column.dtype.kind == "f":  # so that an energy stored as 0.7 is not below a limit of 0.7
        limits = limits.astype(column.dtype.type)
    energy = _numbers(column, name)
    return (energy >= limits[0]) & (energy < limits[1])


def _channel_cut(table: Any, channel_range: Any, keywords: Keywords) -> Array:
    limits, unit = _pair(channel_range, "channel_range")
    if unit not in (None, u.dimensionless_unscaled, u.chan, u.adu):
        raise u.UnitConversionError(f"channel_range is in channels, not '{unit}'; see energy_range")
    name = find_column(table, "pi", "pha", "channel")
    if name is None:
        raise ValueError(f"channel_range needs a PI or PHA column, not one of {table.colnames}")
    channel = _numbers(table[name], name)
    return (channel >= limits[0]) & (channel <= limits[1])


def _selected(table: Any, select: Any, keywords: Keywords) -> Array:
    if not callable(select):
        raise TypeError("select must be a function from the file's table to a mask of rows")
    whole = AnyCaseTable(table if isinstance(table, Table) else table.whole(), copy=False)
    try:
        values, mask, _ = split_column(select(whole), "select")
    except KeyError as error:
        raise ValueError(f"select uses {error}, which is not among {whole.colnames}") from None
    except TypeError:  # as when it compares a column of text with a number
        for column in whole.itercols():
            usable(column)
        raise
    if values.dtype != bool or values.shape != (len(table),):
        raise ValueError(f"select must return True or False for each of the {len(table)} rows")
    return values if mask is None else values & ~mask


_CUTS = {"energy_range": _energy_cut, "channel_range": _channel_cut, "select": _selected}


@dataclass(frozen=True)
class Request:
    """The arguments of ``read`` that concern the file."""

    hdu: Any = None
    time_column: str | None = None
    signal_column_name: str | None = None
    uncertainty: Any = None
    band: int | None = None
    energy_range: Any = None
    channel_range: Any = None
    select: Any = None
    time_unit: Any = None
    decimal: str | None = None
    weights: Any = None
    filters: Any = None

    def unit(self, stated: Any) -> Any:
        """The unit of the times, given the one that the file states, if any."""
        if self.time_unit is None:
            return stated
        unit = parse_unit(self.time_unit)
        if unit is None or not unit.is_equivalent(u.s):
            raise u.UnitConversionError(f"time_unit must be a unit of time, not {self.time_unit!r}")
        if stated is not None and stated != unit:
            warn(f"The file gives its times in '{stated}'; time_unit made them '{unit}' instead.")
        return unit

    @property
    def cuts(self) -> list[str]:
        """The names of the cuts that were asked for."""
        return [name for name in _CUTS if getattr(self, name) is not None]

    def keep(self, table: Any, keywords: Keywords) -> Array | None:
        """The mask of the rows that pass every cut; `None` if there is no cut."""
        masks = [_CUTS[name](table, getattr(self, name), keywords) for name in self.cuts]
        return np.logical_and.reduce(masks) if masks else None

    def unpack(self, table: Any, keywords: Keywords, keep: Array | None) -> Observation:
        """The columns asked for."""
        if not isinstance(self.signal_column_name, str | None):
            raise TypeError("signal_column_name must be a column name")
        if not isinstance(self.weights, str | None) and np.shape(self.weights) != (len(table),):
            raise ValueError(
                f"weights must name a column, or have a value for each of its {len(table)} rows"
            )
        return unpack_table(
            table,
            self.signal_column_name,
            self.uncertainty,
            self.weights if isinstance(self.weights, str | None) else np.asanyarray(self.weights),
            keywords=keywords,
            time_name=self.time_column,
            filters=self.filters,
            band=self.band,
            keep=keep,
            names=("signal_column_name", "uncertainty"),
        )
