"""The statistics written out from their definitions, sharing nothing with the package."""

import mpmath
import numpy as np


def _waves(t, f, harmonics, fdot):
    phase = 2 * np.pi * (f * t + fdot * t**2 / 2)
    return np.array([wave(k * phase) for k in harmonics for wave in (np.cos, np.sin)])


def _form(d, covariance, statistic):
    if statistic == "published":
        covariance = covariance * np.kron(np.eye(len(d) // 2), np.ones((2, 2)))
    return d @ np.linalg.solve(covariance, d)


def events_power(t, gti, f, harmonics, statistic="published", fdot=0, weights=None, rate=None):
    """By Gauss-Legendre quadrature over the good time. Phase zero is at t = 0."""
    gti, weights = np.asarray(gti, dtype=float), np.ones(len(t)) if weights is None else weights
    places, shares = np.polynomial.legendre.leggauss(24)
    first, second = [], []
    for start, stop in gti:
        fastest = max(harmonics) * (abs(f) + abs(fdot) * np.abs(gti).max())
        edges = np.linspace(start, stop, int(fastest * (stop - start)) + 2)
        nodes = (edges[:-1, None] + np.diff(edges)[:, None] * (places + 1) / 2).ravel()
        share = np.tile(shares, edges.size - 1) / (2 * (edges.size - 1))
        x = _waves(nodes, f, harmonics, fdot)
        first.append(x @ share)
        second.append((x * share) @ x.T)
    d = _waves(t, f, harmonics, fdot) @ weights
    if isinstance(rate, str):
        covariance = 0
        for (start, stop), mean, moment in zip(gti, first, second, strict=True):
            own = weights[(t >= start) & (t < stop)]
            d, covariance = (
                d - own.sum() * mean,
                covariance + (own**2).sum() * (moment - np.outer(mean, mean)),
            )
    else:
        share = np.diff(gti)[:, 0] * (1 if rate is None else rate)
        mean, moment = (np.average(values, axis=0, weights=share) for values in (first, second))
        d, covariance = (
            d - weights.sum() * mean,
            (weights**2).sum() * (moment - np.outer(mean, mean)),
        )
    return _form(d, covariance, statistic)


@mpmath.workdps(80)
def precise_power(t, gti, f, harmonics, statistic="published"):
    """With eighty digits, so that nothing cancels however low the frequency."""
    omega, gti = (
        2 * mpmath.pi * mpmath.mpf(float(f)),
        [[mpmath.mpf(float(x)) for x in row] for row in gti],
    )
    terms = [(k, shift) for k in harmonics for shift in (0, -mpmath.pi / 2)]

    def mean_cos(k, shift):
        if not k:
            return mpmath.cos(shift)
        total = sum(
            mpmath.sin(k * omega * b + shift) - mpmath.sin(k * omega * a + shift) for a, b in gti
        )
        return total / (k * omega) / sum(b - a for a, b in gti)

    size = len(terms)
    d = mpmath.matrix(
        [
            sum(mpmath.cos(k * omega * float(x) + s) for x in t) - len(t) * mean_cos(k, s)
            for k, s in terms
        ]
    )
    covariance = mpmath.zeros(size)
    for i, (k, s) in enumerate(terms):
        for j, (m, r) in enumerate(terms):
            if statistic == "joint" or k == m:
                product = (mean_cos(k + m, s + r) + mean_cos(k - m, s - r)) / 2
                covariance[i, j] = len(t) * (product - mean_cos(k, s) * mean_cos(m, r))
    return float((d.T * mpmath.lu_solve(covariance, d))[0])


def curve_power(t, y, dy, f, harmonics, statistic="published", fdot=0):
    """Eq. 14 and its variants. Phase zero is at t = 0."""
    x, weights = _waves(t, f, harmonics, fdot), dy**-2.0
    if statistic == "classical":
        return 2 * np.sum((x @ (y - y.mean())) ** 2) / np.sum((y - y.mean()) ** 2)
    rho = (y - np.average(y, weights=weights)) * weights
    if statistic == "published":
        return np.sum((x @ rho) ** 2 / (x**2 @ rho**2))
    x = x - np.average(x, axis=1, weights=weights)[:, None]
    return _form(x @ rho, (x * rho**2) @ x.T, "joint")
