"""Writing result files whole or not at all."""

import os
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from astropy.io import registry
from astropy.table import Table

from .._warnings import warn

_WITH_METADATA = ("ascii.ecsv", "ecsv", "fits", "hdf5", "parquet", "asdf")


def check_target(path: Path, overwrite: bool, others: list[Path]) -> None:
    """Refuse now, not after a long search, a file that could not be written."""
    if any(path.resolve() == other.resolve() for other in others):
        raise ValueError(f"{path} is also an input or another output; choose another name")
    if path.is_dir():
        raise ValueError(f"{path} is a directory")
    if os.path.lexists(path) and not overwrite:
        raise ValueError(f"{path} exists; pass --overwrite to replace it")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: {path.parent} is not a writable directory")


def _write_whole(path: Path, overwrite: bool, write: Callable[[Path], Any]) -> None:
    with tempfile.TemporaryDirectory(prefix=".modrayleigh-", dir=path.parent) as folder:
        draft = Path(folder, path.name)
        write(draft)
        check_target(path, overwrite, [])
        draft.replace(path)


def table_format(path: Path, named: str | None) -> str:
    """The astropy format for this file, once it is known that astropy can write it here."""
    suffix = path.suffix.lower()
    found = registry.identify_format("write", Table, path.name.lower(), None, [], {})
    name = named or {
        ".ecsv": "ascii.ecsv",
        ".txt": "ascii",
        ".dat": "ascii",
        ".tsv": "ascii.tab",
        ".vot": "votable",
        ".xml": "votable",
    }.get(suffix)
    if name is None and not found:
        raise ValueError(
            f"cannot tell a table format from '{path.name}'; use .ecsv or .fits, or pass --format"
        )
    name = name or found[0]
    with tempfile.TemporaryDirectory() as folder:
        try:
            _write(Table({"frequency": [1.0]}), Path(folder, path.name), name)
        except Exception as error:  # a missing optional library is reported in many ways
            raise ValueError(
                f"cannot write the format '{name}': {str(error).splitlines()[0]}"
            ) from None
    return str(name)


def _write(table: Table, path: Path, name: str) -> None:
    settings = {"serialize_meta": True, "path": "candidates"} if name == "hdf5" else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as FITS's remark on every long keyword
        table.write(path, format=name, **settings)


def write_table(table: Table, path: Path, name: str, overwrite: bool) -> None:
    """Write the candidates. A format without metadata gets the epoch as a column."""
    if name not in _WITH_METADATA:
        table = table.copy()
        table["epoch"] = table.meta["epoch"]
        table.meta["description"] = "; ".join(
            f"{key} = {value}" for key, value in table.meta.items()
        )
        if name != "votable":
            warn(
                f"The format of {path} cannot hold the settings or the units; .ecsv and .fits can."
            )
    _write_whole(path, overwrite, lambda draft: _write(table, draft, name))


def check_plot_format(path: Path) -> None:
    """Refuse a suffix that matplotlib does not know."""
    from matplotlib.backend_bases import FigureCanvasBase

    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"cannot tell a picture format from '{path.name}'; use .png or .pdf")


def write_plot(periodogram: Any, best: Any, path: Path, overwrite: bool) -> None:
    """Draw the summary page, without any window."""
    from matplotlib.figure import Figure

    from ..plotting import plot_summary, summary_axes

    figure = Figure(layout="constrained")
    plot_summary(periodogram, best, axes=summary_axes(figure))
    _write_whole(path, overwrite, lambda draft: figure.savefig(draft, dpi=130))
