"""The quadratic form ``dᵀ Σ⁻¹ d`` from moments, with a measure of how far to trust it.

`by_harmonic` and `jointly` work on a slice of the trials and return each harmonic's part of the
power, and the variance of the weakest direction that mattered. The error of the moments is
divided by that variance.
"""

from typing import Any

import numpy as np

from .._types import Array, Harmonics
from .model import Covariance

_TINY = 1e-30


def block_power(z: Any, total: Any, skew: Any) -> tuple[Any, Any]:
    """Eq. 3 in complex numbers, where ``total`` is ``E|z|²`` and ``skew`` is ``E z²``.

    The second result lies between half of the smaller eigenvalue and all of it.
    """
    x, y, p, q = z.real, z.imag, skew.real, skew.imag
    determinant = total * total - p * p - q * q
    form = (total - p) * x * x + (total + p) * y * y - 2 * q * x * y
    return 2 * form / np.maximum(determinant, _TINY), determinant / np.maximum(4 * total, 1e-6)


def by_harmonic(
    z: Array, covariance: Covariance, harmonics: Harmonics, part: slice, compiled: bool = False
) -> tuple[Array, Array]:
    """One 2×2 block for each harmonic."""
    power = np.empty(z.shape)
    weakest = np.ones(z.shape[1])
    for out, own, k in zip(power, z, harmonics, strict=True):
        total, skew = np.real(covariance(k, -k, part)), covariance(k, k, part)
        if compiled:
            from .kernels import fill_block_power

            fill_block_power(own, np.full(own.size, total), skew, out, weakest)
        else:
            out[:], smaller = block_power(own, total, skew)
            np.minimum(weakest, smaller, out=weakest)
    return power, weakest


def real_matrix(covariance: Covariance, harmonics: Harmonics, part: slice, size: int) -> Array:
    """``Σ`` for cosine, sine, cosine, sine, ..., with the trials along the last axis."""
    matrix = np.empty((2 * len(harmonics), 2 * len(harmonics), size))
    for row, k in enumerate(harmonics):
        for column, j in enumerate(harmonics[: row + 1]):
            plus, minus = covariance(k, j, part), covariance(k, -j, part)
            total, difference = 0.5 * (plus + minus), 0.5 * (plus - minus)
            r, c = 2 * row, 2 * column
            matrix[r, c] = matrix[c, r] = total.real
            matrix[r + 1, c + 1] = matrix[c + 1, r + 1] = -difference.real
            matrix[r, c + 1] = matrix[c + 1, r] = difference.imag
            matrix[r + 1, c] = matrix[c, r + 1] = total.imag
    return matrix


def real_vector(z: Array) -> Array:
    """Complex rows as rows of cosine, sine, cosine, sine, ..."""
    return np.stack([z.real, z.imag], axis=1).reshape(2 * len(z), *z.shape[1:])


def jointly(
    z: Array, covariance: Covariance, harmonics: Harmonics, part: slice
) -> tuple[Array, Array]:
    """The whole matrix, by Cholesky. Each harmonic gets what it adds to those before it."""
    lower = real_matrix(covariance, harmonics, part, z.shape[1])
    white = real_vector(z)
    weakest = np.ones(z.shape[1])
    for i in range(len(white)):
        if i:
            lower[i:, i] -= np.einsum("rjf,jf->rf", lower[i:, :i], lower[i, :i])
            white[i] -= np.einsum("jf,jf->f", lower[i, :i], white[:i])
        np.minimum(weakest, lower[i, i], out=weakest)
        # A trial with a pivot this small is recomputed; zeros keep it from overflowing here.
        scale = (lower[i, i] > 1e-6) / np.sqrt(np.maximum(lower[i, i], 1e-6))
        lower[i + 1 :, i] *= scale
        white[i] *= scale
        lower[i, i] = scale
    power = white[::2] ** 2 + white[1::2] ** 2
    # Pivots can hide a far weaker direction; the length of Σ⁻¹d reveals it.
    for i in reversed(range(len(white))):
        white[i] *= lower[i, i]
        white[:i] -= lower[i, :i] * white[i]
    length = np.einsum("jf,jf->f", white, white)
    return power, np.minimum(weakest, np.maximum(power.sum(axis=0), 1) / (length + _TINY))
