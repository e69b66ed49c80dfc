"""Transport without loss."""

import numpy as np

from ..systems.checks import positive_number, whole_number
from ..systems.lti import LTI


def delay_line(n: int = 20, delay: float = 1.0) -> LTI:
    """A chain of n sections that delays a signal and weakens no frequency.

    Its transfer function ((a - s) / (a + s))^n with a = 2 n / delay tends to exp(-s delay). All
    of its Hankel singular values are 1.

    Examples
    --------
    >>> abs(delay_line(20)(5j)).round(12)
    array([[1.]])
    """
    n = whole_number("n", n, 1)
    a = 2 * n / positive_number("delay", delay)
    A = -a * (np.eye(n) + 2 * np.tri(n, k=-1))
    B = np.full(n, np.sqrt(2 * a))
    sign = (-1) ** n
    return LTI(A, B, -sign * B, sign)
