"""The simulated data of the paper's figures, and the FFT that it compares with."""

from pathlib import Path
from typing import Any

import numpy as np

from modrayleigh import simulate

SPAN, EVENTS = 10_000, 5000
GTI = [[0, SPAN]]
RESULTS = Path(__file__).parents[1] / "results"
BLUE, RED, BLACK = "#0072B2", "#D55E00", "#000000"


def pulsed() -> Any:
    """One event in ten follows a sinusoid, half-way between two Fourier frequencies."""
    return simulate.events(GTI, n_events=EVENTS, frequency=0.00405, amplitudes=0.1, seed=0)


def steady() -> Any:
    return simulate.events(GTI, n_events=EVENTS, seed=1)


def binned(t: Any, bins: int = 256) -> tuple[Any, Any]:
    """The middle of each bin, and its count rate."""
    counts, edges = np.histogram(t, bins, (0, SPAN))
    return (edges[1:] + edges[:-1]) / 2, counts * bins / SPAN


def leahy_fft(t: Any, bins: int = 512) -> tuple[Any, Any]:
    """The Fourier frequencies, and powers with a noise level of 2."""
    counts = np.histogram(t, bins, (0, SPAN))[0]
    return np.arange(1, bins // 2 + 1) / SPAN, 2 * np.abs(np.fft.rfft(counts)[1:]) ** 2 / len(t)


def moments(t: Any, f: Any) -> tuple[Any, Any, Any, Any]:
    """C + iS, its expectation, their variances in the same form, and their covariance."""
    mean, double = (np.exp(1j * np.pi * k * f * SPAN) * np.sinc(k * f * SPAN) for k in (1, 2))
    cosine, sine = (1 + double.real) / 2 - mean.real**2, (1 - double.real) / 2 - mean.imag**2
    covariance = double.imag / 2 - mean.real * mean.imag
    observed = np.exp(2j * np.pi * np.outer(f, t)).mean(axis=1)
    return observed, mean, (cosine + 1j * sine) / len(t), covariance / len(t)
