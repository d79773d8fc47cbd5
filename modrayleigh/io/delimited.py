"""Columns of text: finding the delimiter, the header and the first row of data."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from astropy import units as u
from astropy.table import Table

from ..data.arrays import parse_unit
from ..data.columns import counts_days, find_column, find_time
from .values import MISSING, NUMBER, SPREADSHEET_ERRORS, convert, decimal_mark, is_value

_HASH = "#(?!{})".format("|".join(re.escape(error[1:].upper()) for error in SPREADSHEET_ERRORS))
_COMMENT = re.compile(rf"\s*\"?({_HASH}|%|!|//)+")
_REMARK = re.compile(rf"\s({_HASH}|!)")
_BLANK = re.compile(r"[\s,;|\"]*|[\s|+]*[-=]{3,}[\s,;|+=-]*")
_DATE_THEN_TIME = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?) (\d\d?:\d\d)")
_WITH_UNIT = re.compile(r"(.*?)[\s_]*[(\[{](.*)[)\]}]")
_TIME_UNITS = (u.ns, u.us, u.ms, u.s, u.ks, u.min, u.h, u.d)
_PROSE = {
    "against",
    "and",
    "for",
    "from",
    "in",
    "is",
    "of",
    "over",
    "the",
    "versus",
    "vs",
    "vs.",
    "with",
}
_SAMPLE = 60

Line = tuple[int, str]


@dataclass
class Parsed:
    """``problems`` say why a column stayed text, in case it turns out to be needed."""

    table: Table
    has_header: bool
    spaced: bool = False  # by white space, so that a title can look like a header
    problems: dict[str, str] = field(default_factory=dict)


def _cells(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        if ":" in text:
            text = _DATE_THEN_TIME.sub(r"\1T\2", text)
        if not set(text) & set('"(['):
            return text.split()
        return [
            cell.strip('"')
            for cell in re.findall(r'"[^"]*"|[^\s(\[]*(?:\s*[(\[][^)\]]*[)\]])|\S+', text)
        ]
    try:
        cells = (
            next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            if '"' in text
            else text.split(delimiter)
        )
    except csv.Error as error:
        raise ValueError(f"the line '{text:.40}' cannot be split: {error}") from None
    return [cell.strip() for cell in cells]


def _delimiter(sample: list[str]) -> str | None:
    """The first delimiter that leaves values on their own; `None` for white space."""
    for delimiter in ";\t|,":
        rows = [_cells(text, delimiter) for text in sample]
        if 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            continue
        cells = [cell for row in rows for cell in row]
        joined = any(
            len(parts := cell.split()) > 1 and all(map(is_value, parts)) and not is_value(cell)
            for cell in cells
        )
        # "1,5 200,5" is two numbers, though "5 200" alone could be one.
        joined |= (
            delimiter == ","
            and any(" " in cell and NUMBER.fullmatch(cell) for cell in cells)
            and '"' not in sample[0]
        )
        padded = (
            delimiter == "\t"
            and len({len(row) for row in rows}) > 1
            and len({len(text.split()) for text in sample}) == 1
        )
        if any(map(is_value, cells)) and not joined and not padded:
            return delimiter
    return None


def _name_and_unit(cell: str) -> tuple[str, Any]:
    match = _WITH_UNIT.fullmatch(cell) or re.fullmatch(r"(time|t) ?/ ?(\w+)", cell, re.I)
    name, written = (match[1], match[2].strip()) if match else (cell, "")
    unit = (
        u.d if counts_days(written) or (counts_days(name) and not written) else parse_unit(written)
    )
    return name, unit


def _names_time(cells: list[str]) -> bool:
    names = (_name_and_unit(cell)[0] for cell in cells)
    table = Table(names=list(dict.fromkeys(name for name in names if name)))
    return bool(find_time(table) or find_column(table, "start"))


def _is_prose(cells: list[str]) -> bool:
    return any(cell.lower() in _PROSE for cell in cells)


def _heading(text: str, delimiter: str | None, width: int) -> list[str] | None:
    """A line as one cell for each column, if it can be read so."""
    comment = _COMMENT.match(text)
    bare = text[comment.end() :].strip(" ") if comment else text
    cells = _cells(bare, delimiter)
    if _is_prose(cells):
        return None
    if not comment and 1 < len(cells) == width - 1 and delimiter:
        cells.append("")  # the rows end in a delimiter and the header does not
    if len(cells) == width and not comment:
        return cells
    # Anything looser may be a title or a remark, unless it names the time.
    for cells in (_cells(bare, delimiter), _cells(bare, None), _cells(bare, ","), [bare.strip()]):
        if len(cells) == width and not _is_prose(cells) and (_names_time(cells) or _units(cells)):
            return cells
    return None


def _units(cells: list[str]) -> list[Any] | None:
    """The units in a row of them, which has one of time."""
    units = [parse_unit(cell.strip("()[]")) for cell in cells]
    return (
        units
        if not _names_time(cells) and any(unit in _TIME_UNITS for unit in units if unit)
        else None
    )


def _header(
    preamble: list[Line], delimiter: str | None, width: int
) -> list[tuple[str, Any]] | None:
    """Names and units from the lines before the data; `None` if those are only titles."""
    found = (_heading(text, delimiter, width) for _, text in reversed(preamble[-50:]))
    rows = [cells for cells in found if cells is not None]
    if not rows:
        return None
    units = _units(rows[0])
    if units and len(rows) == 1:
        return [("", unit) for unit in units] if width == 1 else [(cell, None) for cell in rows[0]]
    names = next((cells for cells in rows if _names_time(cells)), rows[bool(units)])
    columns = map(_name_and_unit, names)
    return [
        (name, unit or below)
        for (name, unit), below in zip(columns, units or [None] * width, strict=True)
    ]


def _is_row(cells: list[str], model: list[str]) -> bool:
    """Whether a line is data. A damaged row is, so that it is not lost as a title."""
    if len(cells) == len(model):
        cells = [cell for cell, other in zip(cells, model, strict=True) if is_value(other)]
        values = sum(map(is_value, cells))
        words = any(" " in cell and not is_value(cell) for cell in cells)
        words |= (
            2 * values == len(cells) and cells[0][:1].isalpha() and cells[0].lower() not in MISSING
        )
        if (2 * values >= len(cells) and not words) or all(
            cell.lower() in MISSING for cell in cells
        ):
            return True
    return all(is_value(cell) or re.fullmatch(r"([-+]?\d*[.,]\S*)?", cell) for cell in cells)


def _first_row(rows: list[Line], delimiter: str | None, model: list[str]) -> int:
    """The index of the first row of data. Under a header, only a row of units comes before it."""
    first = next(i for i, (_, text) in enumerate(rows) if _is_row(_cells(text, delimiter), model))
    for index in range(first - 1, max(first - 5, -1), -1):
        cells = _cells(rows[index][1], delimiter)
        if _heading(rows[index][1], delimiter, len(model)) and _names_time(cells):
            below = range(index + 1, first)
            return next((i for i in below if not _units(_cells(rows[i][1], delimiter))), first)
    return first


def _is_numbering(first: list[str], second: list[str]) -> bool:
    """Whether the first row is the 0, 1, 2, ... with which pandas heads unnamed columns."""
    labelled = not first[0]
    counted = first[labelled:] == [str(i) for i in range(len(first) - labelled)]
    return len(first) > 1 and counted and (labelled or not any(cell.isdigit() for cell in second))


def _settle_comma(preamble: list[Line], sample: list[str], decimal: str | None) -> str | None:
    """The delimiter of lines like ``12,5``, which are one number or two."""
    if decimal is not None:
        return None if decimal == "," else ","
    for _, text in reversed(preamble):
        for delimiter, width in ((",", 2), (None, 1)):
            if (cells := _heading(text, delimiter, width)) and _names_time(cells):
                return delimiter
    raise ValueError(
        f"'{sample[-1].strip()}' may be one number with a decimal comma, or two columns; "
        "say which with decimal=',' or decimal='.'"
    )


def parse_columns(lines: list[Line], decimal: str | None) -> Parsed:
    """A table from numbered lines. Columns without a name are ``col1``, ``col2``, ..."""
    lines = [line for line in lines if not _BLANK.fullmatch(line[1])]
    rows = [(n, _REMARK.split(text)[0]) for n, text in lines if not _COMMENT.match(text)]
    numeric = [text for _, text in rows if re.search(r"\d", text)]
    sample = numeric[len(numeric) // 2 :: len(numeric) // _SAMPLE + 1]
    delimiter = _delimiter(sample)
    valued = [cells for text in sample if any(map(is_value, cells := _cells(text, delimiter)))]
    if not valued:
        raise ValueError("the file holds no rows of numbers or dates")
    width = Counter(map(len, valued)).most_common(1)[0][0]
    model = max(
        (cells for cells in valued if len(cells) == width),
        key=lambda cells: sum(map(is_value, cells)),
    )
    rows = rows[_first_row(rows, delimiter, model) :]
    preamble = [line for line in lines if line[0] < rows[0][0]]
    if delimiter == "," and all(
        re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*", text) for _, text in rows
    ):
        delimiter = _settle_comma(preamble, sample, decimal)
        width = 2 if delimiter else 1

    split = [_cells(text, delimiter) for _, text in rows]
    header = _header(preamble, delimiter, width)
    if header is None and len(split) > 2 and _is_numbering(split[0], split[1]):
        rows, labelled, split = rows[1:], not split[0][0], split[1:]
        if labelled:
            split, width = [row[1:] for row in split], width - 1
    elif header is None and width > 1 and "".join(row[0] for row in split[:3]) in ("012", "123"):
        header = _header(preamble, delimiter, width - 1)  # R writes row labels without a heading
        if header:
            split, width = [row[1:] for row in split], width - 1
    for (number, text), row in zip(rows, split, strict=True):
        if len(row) != width and (len(row) < width or any(row[width:])):
            raise ValueError(
                f"line {number} has {len(row)} columns where the others have {width}: '{text:.60}'"
            )
    columns = [list(column) for column in zip(*split, strict=False)][:width]
    decimal = decimal or decimal_mark(columns, delimiter)
    numbers = [number for number, _ in rows]
    parsed = Parsed(
        Table(), header is not None and any(name for name, _ in header), delimiter is None
    )
    for column, (name, unit) in zip(columns, header or [("", None)] * width, strict=True):
        if not name and not any(column):
            continue
        name = name or f"col{len(parsed.table.columns) + 1}"
        if find_column(parsed.table, name):
            raise ValueError(f"two columns are called '{name}'")
        try:
            values = convert(column, numbers, decimal)
        except ValueError as error:
            values, unit, parsed.problems[name] = column, None, f"in column {name}, {error}"
        parsed.table[name] = values
        if unit is not None and hasattr(parsed.table[name], "unit"):
            parsed.table[name].unit = unit
    return parsed
