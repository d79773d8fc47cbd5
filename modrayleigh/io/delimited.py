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
from .values import MISSING, NUMBER, convert, decimal_mark, is_value

_COMMENT = re.compile(r"\s*\"?(#(?!N/A)|%|!|//)+")
_BLANK = re.compile(r"[\s,;|\"]*|[\s|+]*[-=]{3,}[\s,;|+=-]*")
_DATE_THEN_TIME = re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?) (\d\d?:\d\d)")
_WITH_UNIT = re.compile(r"(.*?)[\s_]*[(\[{](.*)[)\]}]")
_SAMPLE = 60

Line = tuple[int, str]


@dataclass
class Parsed:
    """``problems`` say why a column stayed text, in case it turns out to be needed."""

    table: Table
    has_header: bool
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
    cells = (
        next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        if '"' in text
        else text.split(delimiter)
    )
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
    match = _WITH_UNIT.fullmatch(cell)
    name, written = (match[1], match[2].strip()) if match else (cell, "")
    unit = (
        u.d if counts_days(written) or (counts_days(name) and not written) else parse_unit(written)
    )
    return name, unit


def _names_time(names: list[str]) -> bool:
    table = Table(names=list(dict.fromkeys(name for name in names if name)))
    return bool(find_time(table) or find_column(table, "start"))


def _header(
    preamble: list[Line], delimiter: str | None, width: int
) -> list[tuple[str, Any]] | None:
    """Names and units from the lines before the data; `None` if those are only titles."""
    units: list[Any] = [None] * width
    for _, text in reversed(preamble[-50:]):
        comment = _COMMENT.match(text)
        bare = text[comment.end() :].strip(" ") if comment else text
        options = (_cells(bare, own) for own in (delimiter, None, ","))
        cells = next(
            (
                row
                for row in options
                if len(row) == width
                or (
                    row
                    and len(row) == width - 1
                    and delimiter
                    and not comment
                    and row == _cells(bare, delimiter)
                    and len(row) > 1
                )
            ),
            None,
        )
        if (
            width == 1
            and cells is None
            and not comment
            and _names_time([_name_and_unit(bare.strip())[0]])
        ):
            cells = [bare.strip()]
        if cells is None:
            continue
        cells += [""] * (width - len(cells))
        own = [parse_unit(cell.strip("()[]")) for cell in cells]
        columns = [_name_and_unit(cell) for cell in cells]
        named = _names_time([name for name, _ in columns])
        if not named and any(unit is not None and unit.is_equivalent(u.s) for unit in own):
            units = own
        elif named or (not comment and all(cells[1:]) and cells == _cells(bare, delimiter)):
            return [
                (name, unit or below) for (name, unit), below in zip(columns, units, strict=True)
            ]
    return [("", unit) for unit in units] if any(units) else None


def _first_row(rows: list[Line], delimiter: str | None, model: list[str]) -> int:
    """The index of the first row of data. A damaged row counts, so that it is not lost as a title."""
    places = [i for i, cell in enumerate(model) if is_value(cell)]
    for index, (_, text) in enumerate(rows):
        cells = _cells(text, delimiter)
        found = [cells[i] for i in places if i < len(cells)]
        values = sum(map(is_value, found))
        if len(cells) == len(model) and (
            2 * values >= len(places) or all(c.lower() in MISSING for c in found)
        ):
            if len(places) == 1 or sum(bool(cell) for cell in found) > 1 or values:
                return index
        elif all(re.match(r"[-+.]?\d", cell) for cell in cells if cell) and (
            len(cells) > 1 or " " not in text.strip()
        ):
            return index
    return len(rows)


def _settle_comma(preamble: list[Line], sample: list[str], decimal: str | None) -> str | None:
    """The delimiter of lines like ``12,5``, which are one number or two."""
    if decimal is not None:
        return None if decimal == "," else ","
    if _header(preamble, ",", 2) and any("," in text for _, text in preamble[-3:]):
        return ","
    if _header(preamble, None, 1):
        return None
    raise ValueError(
        f"'{sample[-1].strip()}' may be one number with a decimal comma, or two columns; "
        "say which with decimal=',' or decimal='.'"
    )


def parse_columns(lines: list[Line], decimal: str | None) -> Parsed:
    """A table from numbered lines. Columns without a name are ``col1``, ``col2``, ..."""
    lines = [line for line in lines if not _BLANK.fullmatch(line[1])]
    rows = [
        (n, re.split(r"\s+[#!](?!N/A)", text)[0] if "#" in text or "!" in text else text)
        for n, text in lines
        if not _COMMENT.match(text)
    ]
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

    cells = [_cells(text, delimiter) for _, text in rows]
    for (number, text), row in zip(rows, cells, strict=True):
        if len(row) != width and (len(row) < width or any(row[width:])):
            raise ValueError(
                f"line {number} has {len(row)} columns where the others have {width}: '{text:.60}'"
            )
    columns = [list(column) for column in zip(*cells, strict=False)][:width]
    header = _header(preamble, delimiter, width)
    decimal = decimal or decimal_mark(columns, delimiter)
    numbers = [number for number, _ in rows]
    parsed = Parsed(Table(), header is not None and any(name for name, _ in header))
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
