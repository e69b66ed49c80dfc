"""Models that were made up to test algorithms."""

import numpy as np
from scipy.sparse import block_diag, diags_array

from ..systems.checks import whole_number
from ..systems.lti import LTI


def penzl(n: int = 1006) -> LTI:
    """Penzl's model: three sharp peaks on a smooth background.

    Its poles are -1 ± 100i, -1 ± 200i, -1 ± 400i and -1, -2, ..., -(n - 6).

    Examples
    --------
    >>> abs(penzl()(100j)).round(1)
    array([[102.3]])
    """
    n = whole_number("n", n, 7)
    peaks = [np.array([[-1.0, a], [-a, -1]]) for a in (100, 200, 400)]
    B = np.concatenate([np.full(6, 10), np.ones(n - 6)])
    return LTI(block_diag([*peaks, diags_array(-np.arange(1.0, n - 5))]), B, B)
