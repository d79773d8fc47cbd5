"""Letting a Dask worker reuse the memory that it frees, for the length of one search.

Dask starts workers with ``MALLOC_TRIM_THRESHOLD_`` set. glibc then takes every large array
fresh from the kernel and returns it when freed, which doubles the time of a chunk.
"""

import ctypes
import platform
import weakref
from functools import cache
from pathlib import Path

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # malloc.h
_DURING = {_M_TRIM_THRESHOLD: 256 << 20, _M_MMAP_THRESHOLD: 32 << 20}
_holders: set[int] = set()


@cache
def _at_start() -> dict[int, int]:
    """The thresholds that this process was started with; none if glibc sets its own."""
    try:
        # Not os.environ: Dask also leaves the variable there in the process that starts workers.
        entries = Path("/proc/self/environ").read_bytes().split(b"\0")
        environment = dict(entry.partition(b"=")[::2] for entry in entries)
        thresholds = {
            _M_TRIM_THRESHOLD: int(environment[b"MALLOC_TRIM_THRESHOLD_"]),
            _M_MMAP_THRESHOLD: int(environment.get(b"MALLOC_MMAP_THRESHOLD_", 128 << 10)),
        }
    except (OSError, KeyError, ValueError):
        return {}
    return thresholds if platform.libc_ver()[0] == "glibc" else {}


def _apply(thresholds: dict[int, int]) -> None:
    for parameter, value in thresholds.items():
        ctypes.CDLL(None).mallopt(parameter, value)


def _release(holder: int) -> None:
    _holders.discard(holder)
    if not _holders:
        _apply(_at_start())
        ctypes.CDLL(None).malloc_trim(0)


def reuse_memory(holder: object) -> None:
    """Keep freed memory for reuse until ``holder`` is gone, then restore the settings."""
    if _at_start() and id(holder) not in _holders:
        _holders.add(id(holder))
        weakref.finalize(holder, _release, id(holder))
        _apply(_DURING)
