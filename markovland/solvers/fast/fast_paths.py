"""When a kernel that knows a walk's formula may stand in for the general path.

The hypercube solver, the two solvers of curves, the batched elimination, the compiled rates and the
walker on models all ask here. Each is tested against the general path.
"""

from markovland._base.jit import lanes_work
from markovland.walks.base import StepRule


def has_fast_path(rule: StepRule, *, adaptive_too: bool = False) -> bool:
    """Tell whether a walk is exactly one of the classes that the kernels repeat.

    Only the walker on models has the adaptive walks too. This may import numba.
    """
    return rule.kernel is not None and (rule.timed or adaptive_too) and lanes_work()
