"""Whether the noise around a peak is at the white level."""

import numpy as np
from scipy import special

from ..statistics.quadratic import by_harmonic
from ..sums.options import Options
from ..sums.trials import Lattice
from .leakage import leakage, remainder
from .signals import Signal

_REACH = 1024  # Fourier spacings on each side
_CHANCE = 2e-5  # of one comparison failing on white noise
_TOLERATED = 1.15


def level_if_not_white(signal: Signal, options: Options) -> float | None:
    """The noise around the signal's strongest line over white noise's, if it clearly differs.

    The fitted signal is taken away. Medians over ever wider neighbourhoods are then compared
    with the white law, so that other signals do not count as noise.
    """
    fit, line = signal.peaks.fit, signal.lines[0]
    model, step = fit.model, 1 / fit.model.span
    below = min(_REACH, max(int(line.frequency / step - 0.5), 0))
    lattice = Lattice(line.frequency - below * step, step, below + _REACH + 1, line.fdot)
    mean, covariance = model.noise(lattice, (1,), "fit", False, options)
    z = (
        model.sums(lattice, (1,), options)
        - fit.response(lattice, options)
        - (0 if mean is None else mean)
    )
    (power,), weakest = by_harmonic(z, covariance, (1,), slice(None))
    unfitted = [
        own for own in signal.lines if round(own.frequency / fit.frequency, 6) not in fit.harmonics
    ]
    left = remainder(power, leakage(model, unfitted, lattice, options))
    distance = np.abs(np.arange(lattice.count) - below)
    # Neighbours that the window correlates count as one.
    shared = (
        2 * np.cumsum(np.abs(model.window(Lattice(0, step, _REACH + 1), (1,), options)[0]) ** 2) - 1
    )
    white = np.log(4) * fit.noise_share
    for reach in (8, 16, 32, 128, _REACH):
        near = (distance > 1) & (distance <= reach) & (weakest > 1e-6)
        half = (near.sum() / shared[reach] + 1) / 2
        if half < 2:
            continue
        # Taking leakage away biases the level down and leaving it in biases it up.
        high, low = np.median(left[near]) / white, np.median(power[near]) / white
        if high > _TOLERATED and special.betainc(half, half, 0.5**high) < _CHANCE:
            return float(low)
        if low < 1 / _TOLERATED and special.betainc(half, half, 1 - 0.5**low) < _CHANCE:
            # Noise scaled by the data's own variance is lower beside any other signal.
            return None if model.signal_share(1.0) else float(low)
    return None
