"""How sums are to be computed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """The choices that hold for one whole job.

    ``method`` is ``"auto"``, ``"fast"`` or ``"slow"``. ``eps`` is the error allowed in a sum,
    as a fraction of the sum of its coefficients' sizes. ``compiled`` allows numba's kernels.
    """

    method: str = "auto"
    eps: float = 1e-10
    threads: int = 1
    compiled: bool = False
