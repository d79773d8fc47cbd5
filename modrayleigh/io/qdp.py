"""QDP files: columns of numbers among plotting commands.

astropy's reader stops at commands other than ``READ``, which nearly every real file has.
"""

import re
from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table

from ..data.arrays import parse_unit
from .delimited import Line, Parsed, parse_columns

_READ = re.compile(r"\s*rea?d?((?:\s+(?:[st]\w*|\d+))+)\s*(!.*)?", re.I)
_COMMAND = re.compile(r"\s*(la(b|bel)?\s+[xytf]\s|skip\s+(on|single|double)|no(\s+no)+\s*$)", re.I)
_DATA = re.compile(r"\s*([-+]?\.?\d|no\b)", re.I)
_X_LABEL = re.compile(r"\s*la\w*\s+x\s.*[(\[](.+)[)\]]", re.I)


def is_qdp(lines: list[Line]) -> bool:
    """Whether the text has any of QDP's commands."""
    return any(_READ.fullmatch(text) or _COMMAND.match(text) for _, text in lines[:200])


def _groups(lines: list[Line]) -> list[list[Line]]:
    """The rows of data, in the groups that rows of ``NO`` separate."""
    groups: list[list[Line]] = [[]]
    pending = ""
    for number, text in lines:
        text = pending + text.split("!")[0].replace(",", " ").strip()
        pending = text[:-1] if text.endswith(" -") else ""
        if not pending and _DATA.match(text):
            if set(text.upper().split()) == {"NO"}:
                groups.append([])
            else:
                groups[-1].append((number, text))
    return [group for group in groups if group]


def parse_qdp(lines: list[Line], group: Any) -> Parsed:
    """The first vector as ``time``, the others as ``rate1``, ``rate2``, ... with their errors."""
    groups = _groups(lines)
    if group is not None:
        if not isinstance(group, int) or not 0 <= group < len(groups):
            raise ValueError(
                f"hdu must be one of the file's groups of rows, 0 to {len(groups) - 1}"
            )
        groups = [groups[group]]
    parsed = parse_columns([line for rows in groups for line in rows], ".")
    if parsed.problems:
        raise ValueError(next(iter(parsed.problems.values())))
    columns = [np.asarray(column) for column in parsed.table.itercols()]
    starts = np.cumsum([len(rows) for rows in groups])[:-1]
    if (columns[0][starts] <= columns[0][starts - 1]).any():
        raise ValueError(
            f"the file holds {len(groups)} groups of rows that overlap in time; choose with hdu="
        )
    errors: dict[int, int] = {}
    for _, text in lines:
        if match := _READ.fullmatch(text):
            for kind, vectors in re.findall(r"([st])[a-z]*([\s\d]+)", match[1].lower()):
                errors |= dict.fromkeys(map(int, vectors.split()), 1 if kind == "s" else 2)
    table, vector = Table(), 0
    while columns:
        vector += 1
        name, count = "time" if vector == 1 else f"rate{vector - 1}", errors.get(vector, 0)
        if len(columns) <= count:
            raise ValueError(
                f"READ asks for more than the file's {len(parsed.table.columns)} columns"
            )
        table[name], own, columns = columns[0], columns[1 : count + 1], columns[count + 1 :]
        if own:
            table[name + "_err"] = np.abs(own).mean(axis=0) if count == 2 else own[0]
    for _, text in lines:
        unit = (match := _X_LABEL.match(text)) and parse_unit(match[1])
        if unit and unit.is_equivalent(u.s):
            table["time"].unit = unit
    return Parsed(table, True)
