"""The 2×2 quadratic form as one compiled loop. Importing this module imports numba."""

import numba

from .._compiled import compiled
from .._types import Array
from .quadratic import block_power

_block_power = numba.njit(error_model="numpy")(block_power)


@compiled
def fill_block_power(z: Array, total: Array, skew: Array, out: Array, weakest: Array) -> None:
    """Write `block_power` into ``out``, and lower ``weakest`` to its second result."""
    for i in range(z.size):
        out[i], smaller = _block_power(z[i], total[i], skew[i])
        weakest[i] = min(weakest[i], smaller)
