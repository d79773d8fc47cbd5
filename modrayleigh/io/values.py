"""Cells of text as numbers or dates."""

import re
from typing import Any

import numpy as np
from astropy.time import Time

SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
MISSING = {"", "nan", "-nan", "na", "n/a", "null", "none", "no", "indef", "-", "--", "---"}
MISSING |= set(SPREADSHEET_ERRORS)
NUMBER = re.compile(
    r"[-+−]?(\d([\d.,']|[ \xa0\u202f](?=\d{3}(?!\d)))*|[.,]\d+)([ed][-+−]?\d+)?|[-+]?inf(inity)?",
    re.I,
)
ISO_DATE = re.compile(
    r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)"
    r"(?:[t ](\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:z|utc|([-+])(\d\d):?(\d\d)?)?",
    re.I,
)
OTHER_DATE = re.compile(
    r"(\d\d?[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d\d(\d\d)?|[a-z]{3,9}\.? \d\d?,? \d{4})([t ,].*)?"
    r"|\d\d?:\d\d.*",
    re.I,
)
#: Numbers with thousands separators, by their decimal mark.
_GROUPED = {
    ".": re.compile(r"[-+−]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+−]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_PLAIN = str.maketrans({"−": "-", "d": "e", "D": "e", " ": "", "\xa0": "", "\u202f": "", "'": ""})


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date."""
    return any(pattern.fullmatch(cell) for pattern in (NUMBER, ISO_DATE, OTHER_DATE))


def decimal_mark(columns: list[list[str]], delimiter: str | None) -> str:
    """The decimal mark that the numbers prove, or that goes with the delimiter."""
    marked = [
        cell for column in columns if "," in "".join(column) for cell in column if "," in cell
    ]
    commas = [cell for cell in marked if NUMBER.fullmatch(cell)]
    if not commas:
        return "."
    points = (
        cell for column in columns for cell in column if "." in cell and NUMBER.fullmatch(cell)
    )
    comma = next((cell for cell in commas if not _GROUPED["."].fullmatch(cell)), None)
    point = next(
        (
            c
            for c in points
            if not (_GROUPED[","].fullmatch(c) or ISO_DATE.fullmatch(c) or OTHER_DATE.fullmatch(c))
        ),
        None,
    )
    if comma and point:
        raise ValueError(f"the numbers mix decimal marks, as in '{comma}' and '{point}'")
    if not (comma or point or delimiter == ";"):
        raise ValueError(
            f"the comma in '{commas[0]}' may be a decimal mark or separate thousands; "
            "give the decimal mark as decimal=',' or decimal='.'"
        )
    return "." if point else ","


def _number(cell: str, decimal: str) -> float:
    if cell.lower() in MISSING:
        return np.nan
    thousands = "," if decimal == "." else "."
    if not NUMBER.fullmatch(cell) or (thousands in cell and not _GROUPED[decimal].fullmatch(cell)):
        raise ValueError(cell)
    return float(cell.replace(thousands, "").replace(decimal, ".").translate(_PLAIN))


def _dates(cells: list[str], lines: list[int]) -> Any:
    texts, offsets = [], []
    for cell, line in zip(cells, lines, strict=True):
        match = ISO_DATE.fullmatch(cell if cell.lower() not in MISSING else "2000-01-01")
        if match is None:
            raise ValueError(
                f"line {line} has '{cell}' where a date like 2024-01-31T12:00:00 belongs"
            )
        year, month, day, hour, minute, second, sign, hours, minutes = match.groups("0")
        second = second.replace(",", ".")
        texts.append(f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{minute:0>2}:{second:0>2}")
        offsets.append((-1 if sign == "-" else 1) * (60 * int(hours) + int(minutes)))
    try:
        if any(offsets):  # on the calendar, where no leap second can intervene
            moved = np.array([text[:16] for text in texts], "datetime64[m]") - np.array(offsets)
            texts = [str(start) + text[16:] for start, text in zip(moved, texts, strict=True)]
        time = Time(texts, format="isot", scale="utc")
    except ValueError as error:
        raise ValueError(f"a date does not exist: {' '.join(str(error).split())[-120:]}") from None
    missing = np.array([cell.lower() in MISSING for cell in cells])
    if missing.any():
        time[missing] = np.ma.masked
    return time


def convert(cells: list[str], lines: list[int], decimal: str) -> Any:
    """A column of floats or a `~astropy.time.Time`. The error names the first line at fault."""
    first = next((cell for cell in cells if cell.lower() not in MISSING), "")
    if ISO_DATE.fullmatch(first):
        return _dates(cells, lines)
    if decimal == "." and "_" not in "".join(cells):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            pass
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        try:
            values[i] = _number(cell, decimal)
        except ValueError:
            if OTHER_DATE.fullmatch(cell):
                raise ValueError(
                    f"line {lines[i]} has '{cell}', and such dates and clock times are ambiguous; "
                    "write them in one column as ISO 8601, like 2024-01-31T12:00:00"
                ) from None
            raise ValueError(f"line {lines[i]} has '{cell:.40}' where a number belongs") from None
    return values
