"""Opening a path or an open file, and telling FITS from text by its content."""

import bz2
import gzip
import io
import lzma
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any

from astropy import units as u

_COMPRESSIONS = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_FITS_NAMES = (".fits", ".fit", ".fts", ".evt", ".ftz")


@dataclass(frozen=True)
class Source:
    """Uncompressed bytes that can be read from the start."""

    stream: IO[bytes]
    size: int
    is_fits: bool


def name_of(path: Any) -> str:
    """What to call a path or an open file in a message."""
    if isinstance(path, str | bytes | os.PathLike):
        return os.fsdecode(path)
    if not hasattr(path, "read"):
        raise TypeError(
            f"paths must be a path, an open file or a list of them, not {type(path).__name__}"
        )
    return str(getattr(path, "name", "the open file"))


def _unpacked(stream: IO[bytes]) -> IO[bytes]:
    head = stream.read(8)
    stream.seek(0)
    for magic, module in _COMPRESSIONS.items():
        if head.startswith(magic):
            try:
                return io.BytesIO(module.decompress(stream.read()))
            except (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"the compressed file is truncated or damaged ({error})") from None
    return stream


@contextmanager
def opened(path: Any) -> Iterator[Source]:
    """Open it, and put its name in front of any error about its content.

    An open file is read from its start and left open.
    """
    name = name_of(path)
    with ExitStack() as stack:
        if hasattr(path, "read"):
            if getattr(path, "seekable", bool)():
                path.seek(0)
            content = path.read()
            stream: IO[bytes] = io.BytesIO(
                content.encode() if isinstance(content, str) else content
            )
        else:
            stream = stack.enter_context(open(os.path.expanduser(name), "rb"))
            stream = stream if stream.seekable() else io.BytesIO(stream.read())
        with blaming(name):
            stream = _unpacked(stream)
            is_fits, size = stream.read(9) == b"SIMPLE  =", stream.seek(0, os.SEEK_END)
            stream.seek(0)
            if not size:
                raise ValueError("the file is empty")
        misnamed = not is_fits and name.lower().removesuffix(".gz").endswith(_FITS_NAMES)
        with blaming(f"{name} is not a FITS file, and as text" if misnamed else name):
            yield Source(stream, size, is_fits)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Put a file's name in front of any complaint about an argument or its content."""
    try:
        yield
    except (ValueError, TypeError) as error:
        kinds = (u.UnitConversionError, ValueError, TypeError)
        raise next(kind for kind in kinds if isinstance(error, kind))(f"{name}: {error}") from error
