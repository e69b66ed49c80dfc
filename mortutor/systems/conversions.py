"""Systems from other descriptions: transfer functions and second-order equations."""

from typing import Any

import numpy as np
from scipy import sparse

from ..errors import InvalidArgumentError, ShapeError
from ..linalg.arrays import Matrix, Operator
from .checks import square_matrix, state_matrix
from .lti import LTI
from .rational import companion_form, section_form
from .second_order import SecondOrder


def from_transfer_function(numerator: Any, denominator: Any, dt: float | None = None) -> LTI:
    """A realisation of a proper rational function, in companion form.

    Parameters
    ----------
    numerator, denominator : array_like
        Coefficients, the highest power first. For several channels, ``numerator[i][j]`` holds
        those from input j to output i; the denominator is nested likewise, or common to all.
    dt : float, optional
        The sample time, if the variable is z.

    Returns
    -------
    LTI
        Each channel has its own states, and common factors stay. `minimal_realization` removes
        what is not needed.

    Examples
    --------
    >>> from_transfer_function([3, 18], [1, 3, 18]).A
    array([[ -3., -18.],
           [  1.,   0.]])
    """
    return LTI(*companion_form(numerator, denominator), dt=dt)


def from_zeros_and_poles(zeros: Any, poles: Any, gain: Any, dt: float | None = None) -> LTI:
    """gain times the product of the s - zero, over that of the s - pole, as a chain of sections.

    Multiplying the factors out would lose all accuracy at a high order. The system is real if the
    gain is, and the zeros and poles come in conjugate pairs.

    Examples
    --------
    >>> from_zeros_and_poles([], [-1 + 1j, -1 - 1j], 6)(0).real.round(9)
    array([[3.]])
    """
    return LTI(*section_form(zeros, poles, gain, discrete=dt is not None), dt=dt)


def from_second_order(
    M: Operator,
    D: Operator,
    K: Operator,
    B: Operator,
    C_position: Operator | None = None,
    C_velocity: Operator | None = None,
) -> LTI:
    """The system M q'' + D q' + K q = B u, y = C_position q + C_velocity q' in first-order form.

    The state is (q, q') and E = diag(I, M), so nothing is inverted. The result is sparse if M, D
    or K is. Its ``second_order`` gives the matrices back, and a large one is evaluated and
    simulated at the size of M.

    Examples
    --------
    >>> from_second_order(1, 2, 5, 1, C_position=1).poles().round(12)
    array([-1.+2.j, -1.-2.j])
    """
    M = square_matrix("M", M)
    n = M.shape[0]
    D, K = square_matrix("D", D, n, like="M"), square_matrix("K", K, n, like="M")
    B = state_matrix("B", B, n, axis=0)
    given = {"C_position": C_position, "C_velocity": C_velocity}
    C = {name: state_matrix(name, C, n, axis=1) for name, C in given.items() if C is not None}
    if not C:
        raise InvalidArgumentError(
            "Neither C_position nor C_velocity is given; expected an output."
        )
    if len({part.shape for part in C.values()}) > 1:
        raise ShapeError("C_position and C_velocity differ in their rows; expected one per output.")
    zero, identity = 0 * next(iter(C.values())), sparse.eye_array(n)
    A = sparse.block_array([[None, identity], [-sparse.csc_array(K), -sparse.csc_array(D)]])
    E = sparse.block_diag([identity, sparse.csc_array(M)])
    stays_sparse = any(map(sparse.issparse, (M, D, K)))
    outputs = np.hstack([C.get(name, zero) for name in given])
    return LTI(A if stays_sparse else A.toarray(), np.vstack([0 * B, B]), outputs, E=E)


def second_order_system(form: SecondOrder, D: Matrix) -> LTI:
    """The system of these matrices, with a feedthrough."""
    sys = from_second_order(*form)
    return LTI(sys.A, sys.B, sys.C, D, sys.E) if D.any() else sys
