"""How much each point of a light curve shapes a peak.

A point with a far smaller error than the rest does not count in proportion to its weight. The fit
passes through it, which spends one parameter, and the other points decide the remainder. A peak
therefore has the width and the aliases that the points' leverages give it. By their weights it
would be far too broad, and a band would seem to hold almost no trials.
"""

import numpy as np

from .._types import Array

#: Below this leverage of the heaviest point, leverages and weights agree to the same fraction.
_NEGLIGIBLE = 0.02
#: The range of log c that is searched, which covers errors that differ by a factor of 1e15...
_LOG_RANGE = 80.0
#: ...and the bisections that find it to 1e-5.
_STEPS = 23


def leverage_shares(weight: Array, parameters: int) -> Array:
    """Each point's share in a fit of so many parameters, at a typical frequency. They sum to one.

    At random phases the leverage of a point of weight w is ``c w / (1 + c w)``, by the
    Sherman-Morrison formula, and c is such that the leverages add up to the parameters.
    """
    share = weight / weight.sum()
    if parameters * share.max() < _NEGLIGIBLE or share.min() == share.max():
        return share
    scaled, step = share * np.exp(_LOG_RANGE / 2), _LOG_RANGE / 4
    for _ in range(_STEPS):
        scaled *= np.exp(step if np.sum(scaled / (1 + scaled)) < parameters else -step)
        step /= 2
    leverage = scaled / (1 + scaled)
    return leverage / leverage.sum()
