"""Heat conduction."""

import numpy as np
from scipy.sparse import diags_array

from ..systems.checks import positive_number, whole_number
from ..systems.lti import LTI


def heated_beam(n: int = 1000, k: float = 1.0) -> LTI:
    """A beam of length 1, heated at its left end and held at temperature 0 at its right end.

    The input is the heat flux, the output the mean temperature. State i is the temperature at
    the position i / n.

    Parameters
    ----------
    n : int
        The number of grid points.
    k : float
        The thermal diffusivity.

    Examples
    --------
    >>> heated_beam(1000)(0).real.round(6)
    array([[0.5005]])
    """
    n, k = whole_number("n", n, 2), positive_number("k", k)
    diagonal = np.full(n, -2.0)
    diagonal[0] = -1
    A = k * n**2 * diags_array([np.ones(n - 1), diagonal, np.ones(n - 1)], offsets=[-1, 0, 1])
    return LTI(A, k * n * np.eye(n, 1), np.full(n, 1 / n))
