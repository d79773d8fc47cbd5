"""Many points condensed into few, for trials in a narrow band.

Once the phase at the band's centre is taken out, what is left turns by at most θ radians
between the middle and the end of a time slice. It then equals its interpolating polynomial
through n Chebyshev nodes to within ``2 (θ/2)ⁿ / n!``. The points of a slice can therefore be
replaced by its nodes, with weights that have the same first n moments. Nothing is binned.
"""

import math
from itertools import pairwise

import numpy as np

from .._parallel import checkpoint, each
from .._types import Array, Harmonics
from .options import Options
from .trials import Box

ORDER = 7  # the moments that kernels.add_slice_moments takes
_NODES = -np.cos(np.pi * (np.arange(ORDER) + 0.5) / ORDER)
_POINTS_PER_TASK = 400_000


def slices_needed(tau: Array, box: Box, highest: int, eps: float) -> int:
    """How many slices keep the error of a sum over sorted ``tau`` below ``eps``."""
    angle = 2 * (eps * math.factorial(ORDER) / 2) ** (1 / ORDER)
    span, reach = tau[-1] - tau[0], max(-tau[0], tau[-1])
    turning = np.pi * highest * span * (box.half_frequency + box.half_fdot * reach)
    # The curvature across a slice, π k ḟ (width/2)², enters the error at half the order.
    bending = span / 2 * math.sqrt(np.pi * highest * box.half_fdot)
    return int((turning + 4 * bending) / angle) + 1


def condense(
    tau: Array, coefficients: Array | None, box: Box, multiples: Harmonics, options: Options
) -> tuple[Array, Array]:
    """Nodes, and their weights per multiple, for trials counted from the centre of ``box``."""
    from .kernels import add_slice_moments

    tasks = -(-tau.size // _POINTS_PER_TASK)
    count = max(slices_needed(tau, box, multiples[-1], options.eps), 4 * tasks)
    half_width = (tau[-1] - tau[0]) / (2 * count)
    bounds = np.searchsorted(tau, tau[0] + 2 * half_width * np.arange(count))
    filled = np.flatnonzero(np.diff(bounds, append=tau.size))
    bounds = np.append(bounds[filled], tau.size)
    centres = tau[0] + half_width * (2 * filled + 1)
    moments = np.zeros((filled.size, len(multiples), ORDER), dtype=complex)
    weights = np.empty(0) if coefficients is None else coefficients

    def add(part: tuple[int, int]) -> None:
        checkpoint()
        first, last = part
        add_slice_moments(
            tau,
            weights,
            bounds[first : last + 1],
            centres[first:last],
            half_width,
            float(box.frequency),
            float(box.fdot),
            np.array(multiples),
            moments[first:last],
        )

    cuts = np.searchsorted(bounds, np.linspace(0, tau.size, tasks + 1))
    each(add, pairwise(cuts), min(options.threads, tasks))
    lagrange = np.linalg.inv(np.vander(_NODES, increasing=True))
    on_nodes = np.einsum("skp,pj->ksj", moments, lagrange)
    return (centres[:, None] + half_width * _NODES).ravel(), on_nodes.reshape(len(multiples), -1)
