"""Heat, Schroedinger and wave equations on the unit interval, by central differences."""

import numpy as np
from scipy.sparse import block_array, diags_array, eye_array

from ..linalg.arrays import Matrix, Operator
from ..systems.checks import whole_number
from ..systems.lti import LTI


def heated_rod(n: int = 200) -> LTI:
    """The heat equation. The input is the temperature at x = 1, the output the heat on [0.1, 0.4].

    Examples
    --------
    >>> heated_rod(200)
    LTI(order=200, inputs=1, outputs=1)
    """
    L, h = _laplacian(n)
    return LTI(L, np.eye(1, n, n - 1).T / h**2, h * _indicators(n, (0.1, 0.4)))


def schroedinger(n: int = 1000, inputs: int = 1) -> LTI:
    """The equation w_t = -i w_xx, whose poles lie on the upper half of the imaginary axis.

    With one input, that is the value at x = 1, and the output is the integral of w. With two, they
    act on [0.4, 0.5] and [0.5, 0.6], and the outputs are the integrals over [0.1, 0.3] and
    [0.7, 0.9].

    Examples
    --------
    >>> schroedinger(1000, inputs=2)
    LTI(order=1000, inputs=2, outputs=2)
    """
    L, h = _laplacian(n)
    if whole_number("inputs", inputs, 1, 2) == 1:
        return LTI(-1j * L, -1j * np.eye(1, n, n - 1).T / h**2, np.full(n, h))
    B, C = _indicators(n, (0.4, 0.5), (0.5, 0.6)), _indicators(n, (0.1, 0.3), (0.7, 0.9))
    return LTI(-1j * L, B.T, h * C)


def wave(n: int = 2500, inputs: int = 1) -> LTI:
    """The undamped wave equation w_tt = w_xx on n points. The state is (w, w_t), of order 2n.

    With one input, a force acts on [0.6, 0.7], and the output is the integral of w over
    [0.1, 0.4]. With two, they act on [0.1, 0.2] and [0.8, 0.9], and the outputs are the integrals
    over [0.3, 0.5] and [0.6, 0.7].

    Examples
    --------
    >>> wave(2500, inputs=2)
    LTI(order=5000, inputs=2, outputs=2)
    """
    L, h = _laplacian(n)
    if whole_number("inputs", inputs, 1, 2) == 1:
        B, C = _indicators(n, (0.6, 0.7)), _indicators(n, (0.1, 0.4))
    else:
        B, C = _indicators(n, (0.1, 0.2), (0.8, 0.9)), _indicators(n, (0.3, 0.5), (0.6, 0.7))
    A = block_array([[None, eye_array(n)], [L, None]])
    return LTI(A, np.hstack([0 * B, B]).T, h * np.hstack([C, 0 * C]))


def _laplacian(n: int) -> tuple[Operator, float]:
    h = 1 / (whole_number("n", n, 10) + 1)
    return diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)) / h**2, h


def _indicators(n: int, *intervals: tuple[float, float]) -> Matrix:
    x = np.arange(1, n + 1) / (n + 1)
    return np.array([(low <= x) & (x <= high) for low, high in intervals], float)
