"""Event lists, light curves and intervals in text files."""

import codecs
import re
from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.time import Time

from .._warnings import warn
from ..data.arrays import parse_unit
from ..data.clock import Times
from ..data.columns import find_column, find_signal, find_time, named_column
from ..data.intervals import GoodTimeIntervals
from ..data.keywords import Keywords
from ..data.tables import Observation
from .delimited import Parsed, parse_columns
from .qdp import is_qdp, parse_qdp
from .request import Request
from .source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EVENT_COLUMN = re.compile(
    r"e|energy.*|pi|pha|chan.*|.*weights?|w|prob.*|(raw|det)?[xy]|ra|dec|det.*|ccd.*|grade|.*phase|col1|id|index"
)


def decode(content: bytes) -> str:
    """Text in any usual encoding. Digits are the same in all the 8-bit ones."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:400]
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError("the file is binary, or truncated Unicode text") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise ValueError("the file is binary, and neither FITS nor text")
    return text


def _parse(source: Source, request: Request) -> Parsed:
    if request.decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {request.decimal!r}")
    texts = re.split(r"\r*\n|\r", decode(source.stream.read()))
    filled = [text for text in texts[:20] if text.strip()]
    if filled and filled[0].lstrip("# ").upper().startswith("%ECSV"):
        return Parsed(
            Table.read([text for text in texts if text.strip()], format="ascii.ecsv"), True
        )
    lines = list(enumerate(texts, 1))
    if is_qdp(lines):
        return parse_qdp(lines, request.hdu)
    if request.hdu is not None:
        raise ValueError("hdu= was given, but this is a text file")
    return parse_columns(lines, request.decimal)


def _evenly_spaced(column: Any) -> bool:
    """Whether most times follow each other at one step, as events never do."""
    if getattr(column, "dtype", np.dtype(str)).kind != "f" and not isinstance(column, Time):
        return False
    waits = np.diff(Times.of(column, "t").values)
    step = np.median(waits[np.isfinite(waits)]) if waits.size > 2 else 0
    return bool(step > 0 and np.mean(np.abs(waits - step) < 1e-3 * step) > 0.7)


def _by_position(table: Table, request: Request) -> Request:
    """Without a header: times, then a signal, then its errors."""
    names = table.colnames
    if len(names) == 1 or request.time_column or request.weights is not None:
        return replace(request, time_column=request.time_column or names[0])
    if request.signal_column_name is None and len(names) > 3:
        raise ValueError(
            f"the {len(names)} columns have no header; name those to use, col1 to {names[-1]}, "
            "with time_column=, signal_column_name= and uncertainty="
        )
    signal = request.signal_column_name or names[1]
    errors = names[2] if len(names) == 3 and signal == names[1] else None
    if request.signal_column_name is None and not _evenly_spaced(table[names[0]]):
        warn(
            "The columns have no header, so they were read as a light curve: time, signal"
            f"{', error' * bool(errors)}. Confirm that with signal_column_name='col2', or read "
            "them as events with time_column='col1'."
        )
    uncertainty = errors if request.uncertainty is None else request.uncertainty
    return replace(
        request, time_column=names[0], signal_column_name=signal, uncertainty=uncertainty
    )


def _by_name(table: Table, request: Request) -> Request:
    """With a header: make sure that a signal of an unusual name is not passed over."""
    signal = request.signal_column_name or find_signal(table, "signal_column_name")
    name = request.time_column or find_time(table)
    if name is None and len(table.colnames) == 1 and signal is None:
        name = table.colnames[0]
    others = [
        own
        for own in table.colnames
        if own != name and getattr(table[own], "dtype", np.dtype(str)).kind in "iuf"
    ]
    stated = request.time_column or request.weights is not None or table.meta
    if (
        name
        and others
        and not (
            signal
            or stated
            or any(_EVENT_COLUMN.fullmatch(own.lower()) for own in others if own != "col1")
        )
        and others != ["col1"]
    ):
        raise ValueError(
            f"it is not clear whether one of {others} is a signal; name it with "
            f"signal_column_name=, or read the times as events with time_column={name!r}"
        )
    return replace(request, time_column=name)


def _require_values(parsed: Parsed, *columns: Any) -> None:
    for column in columns:
        name = column if isinstance(column, str) else getattr(column, "name", None)
        if name in parsed.problems:
            raise ValueError(parsed.problems[name])


def read_text(source: Source, request: Request) -> Observation:
    """The events or the light curve."""
    parsed = _parse(source, request)
    table = parsed.table
    request = _by_name(table, request) if parsed.has_header else _by_position(table, request)
    if request.time_column is not None:
        name = named_column(table, request.time_column, "time_column")
        _require_values(parsed, name)
        if hasattr(table[name], "unit") and request.time_unit is not None:
            table[name].unit = request.unit(parse_unit(table[name].unit))
    elif "time_bin_start" in table.colnames:
        table["time"] = table["time_bin_start"] + table["time_bin_size"].quantity / 2
    try:
        observation = request.unpack(table, Keywords(table.meta), request.keep(table))
    except TypeError:
        _require_values(parsed, *parsed.problems)
        raise
    _require_values(parsed, observation.y, observation.dy, observation.weights)
    return observation


def read_text_intervals(source: Source) -> GoodTimeIntervals:
    """Two columns, or those called start and stop."""
    parsed = _parse(source, Request())
    table = parsed.table
    if len(table.colnames) == 2 and not (
        find_column(table, "start") and find_column(table, "stop")
    ):
        _require_values(parsed, *table.colnames)
        table.rename_columns(table.colnames, ["START", "STOP"])
    _require_values(parsed, find_column(table, "start"), find_column(table, "stop"))
    return GoodTimeIntervals(table)
