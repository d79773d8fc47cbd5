"""The loops that numba compiles. Importing this module imports numba, so do it late."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from .._types import Array

_BLOCK = 512
# Taylor series, highest power first. On ±π/2 the first term left out is below 3e-16.
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(9, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1))


def _compiled(function: Callable[..., None]) -> Any:
    settings: dict[str, Any] = {
        "nogil": True,
        "fastmath": {"contract", "reassoc", "nsz"},
        "error_model": "numpy",
    }
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # neither the package nor the user's cache directory is writable
        return numba.njit(**settings)(function)


@numba.njit(fastmath={"contract"})
def _turn(phase: float) -> tuple[float, float]:
    """Cosine and sine of ``2π phase``, free of branches so that loops vectorise."""
    half = math.pi * (phase - np.rint(phase))
    square = half * half
    sine = cosine = 0.0
    for term in _SINE:
        sine = sine * square + term
    for term in _COSINE:
        cosine = cosine * square + term
    sine *= half
    return 1.0 - 2.0 * sine * sine, 2.0 * sine * cosine


@_compiled
def fill_phasors(tau: Array, frequency: float, fdot: float, out: Array) -> None:
    """Write ``exp(2πi φ)`` into ``out``, a complex array viewed as real pairs."""
    for i in range(tau.size):
        out[2 * i], out[2 * i + 1] = _turn(tau[i] * (frequency + 0.5 * fdot * tau[i]))


@_compiled
def add_slice_moments(
    tau: Array,
    coefficients: Array,
    bounds: Array,
    centres: Array,
    half_width: float,
    frequency: float,
    fdot: float,
    multiples: Array,
    out: Array,
) -> None:
    """Add ``Σ c uᵖ exp(2πi k φ)`` to ``out[slice, multiple, p]``, for p below 7.

    ``u`` runs from -1 to 1 across a slice. Empty ``coefficients`` stand for ones.
    """
    scratch = np.empty((6, _BLOCK))
    phase, place = scratch[0], scratch[1]
    cos, sin, real, imag = scratch[2], scratch[3], scratch[4], scratch[5]
    scale = 1.0 / half_width
    for piece in range(centres.size):
        centre = centres[piece]
        for first in range(bounds[piece], bounds[piece + 1], _BLOCK):
            size = min(_BLOCK, bounds[piece + 1] - first)
            times = tau[first : first + size]
            for i in range(size):
                phase[i] = times[i] * (frequency + 0.5 * fdot * times[i])
                place[i] = (times[i] - centre) * scale
            for i in range(size):
                cos[i], sin[i] = _turn(phase[i])
            reached = 0
            for row in range(multiples.size):
                k = multiples[row]
                if k == 1:
                    for i in range(size):
                        real[i], imag[i] = cos[i], sin[i]
                elif k == reached + 1:
                    for i in range(size):
                        x, y = real[i], imag[i]
                        real[i], imag[i] = x * cos[i] - y * sin[i], x * sin[i] + y * cos[i]
                else:
                    for i in range(size):
                        real[i], imag[i] = _turn(k * phase[i])
                if coefficients.size and (k == 1 or k != reached + 1):
                    weights = coefficients[first : first + size]
                    for i in range(size):
                        real[i] *= weights[i]
                        imag[i] *= weights[i]
                reached = k
                # Spelled out, so that the fourteen sums stay in registers.
                x0 = x1 = x2 = x3 = x4 = x5 = x6 = y0 = y1 = y2 = y3 = y4 = y5 = y6 = 0.0
                for i in range(size):
                    x, y, u = real[i], imag[i], place[i]
                    u2 = u * u
                    u3 = u2 * u
                    xx, yy = x * u3, y * u3
                    x0, x1, x2, x3 = x0 + x, x1 + x * u, x2 + x * u2, x3 + xx
                    y0, y1, y2, y3 = y0 + y, y1 + y * u, y2 + y * u2, y3 + yy
                    x4, x5, x6 = x4 + xx * u, x5 + xx * u2, x6 + xx * u3
                    y4, y5, y6 = y4 + yy * u, y5 + yy * u2, y6 + yy * u3
                xs, ys = (x0, x1, x2, x3, x4, x5, x6), (y0, y1, y2, y3, y4, y5, y6)
                for p in range(7):
                    out[piece, row, p] += complex(xs[p], ys[p])


@_compiled
def multiply_tables(coarse: Array, fine_real: Array, fine_imag: Array, out: Array) -> None:
    """``out = coarse @ fine`` on one thread, which BLAS cannot be asked for call by call.

    The shared dimension must be even.
    """
    width = fine_real.shape[1]
    real, imag = np.empty(width), np.empty(width)
    for row in range(coarse.shape[0]):
        real[:] = 0.0
        imag[:] = 0.0
        for point in range(0, coarse.shape[1], 2):
            a, b = coarse[row, point], coarse[row, point + 1]
            ax, ay = fine_real[point], fine_imag[point]
            bx, by = fine_real[point + 1], fine_imag[point + 1]
            for i in range(width):
                real[i] += a.real * ax[i] - a.imag * ay[i] + b.real * bx[i] - b.imag * by[i]
                imag[i] += a.real * ay[i] + a.imag * ax[i] + b.real * by[i] + b.imag * bx[i]
        for i in range(width):
            out[row, i] = complex(real[i], imag[i])
