"""Storage functions: the energy that a passive system holds in its state."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh

from ..equations.lure import lure_factor
from ..errors import ConvergenceError, InvalidArgumentError, SingularError
from ..linalg.arrays import Matrix, dense
from ..linalg.lu import RegularLU
from ..linalg.pencil import Pencil, in_parallel
from ..linalg.threads import serial_when_small
from ..systems.checks import hermitian_matrix, require_square_ports
from ..systems.forms import mass_lu, standard_form
from ..systems.lti import LTI, as_system, require_stable
from ..systems.memory import remembered
from .gramians import Factors
from .passivity import require_passive


class LureSolution(NamedTuple):
    """A storage matrix X whose KYP matrix is -[K L]^H [K L], with as few rows as possible."""

    X: Matrix
    K: Matrix
    L: Matrix


class Storage(NamedTuple):
    """The matrices X of the smallest and the largest storage function x^H X x."""

    available: Matrix
    required: Matrix


def kyp_matrix(sys: LTI, X: ArrayLike) -> Matrix:
    """The matrix that is negative semidefinite exactly if x^H X x grows no faster than 2 y^H u.

    It is [[A^H X + X A, X B - C^H], [B^H X - C, -D - D^H]], after dividing A and B by E.

    Examples
    --------
    >>> kyp_matrix(LTI(-1, 1, 1), X=1) + 0
    array([[-2.,  0.],
           [ 0.,  0.]])
    """
    sys = continuous_with_ports(sys)
    X, AB = hermitian_matrix("X", X, sys.order), np.hstack([dense(sys.A), sys.B])
    half = np.vstack(
        [X @ (AB if sys.E is None else mass_lu(sys.E).solve(AB)), -np.hstack([sys.C, sys.D])]
    )
    return half + half.conj().T


def solve_lure(sys: LTI) -> LureSolution:
    """The minimal solution of the Lur'e equations of a stable, passive system.

    They are A^H X + X A = -K^H K, X B - C^H = -K^H L and D + D^H = L^H L, where D + D^H may be
    singular. If it is not, X solves the positive-real Riccati equation.

    Examples
    --------
    >>> X, K, L = solve_lure(LTI(-2, 1, 1))
    >>> X.round(12), abs(K).round(12), abs(L).round(12)
    (array([[1.]]), array([[2.]]), array([[0.]]))
    """
    sys = continuous_with_ports(sys)
    EL = sys.mass.conj().T @ positive_real_factors(sys, False).L
    X = EL @ EL.conj().T
    values, vectors = eigh(-kyp_matrix(sys, X))
    kept = np.flatnonzero(values > 1e-7 * abs(values).max())[-sys.inputs :]
    K, L = np.hsplit((vectors[:, kept] * np.sqrt(values[kept])).conj().T, [sys.order])
    return LureSolution(X, K, L)


def storage_functions(sys: LTI) -> Storage:
    """The available storage and the required supply of a stable, passive, controllable system.

    Returns
    -------
    available, required : ndarray
        x^H available x is the most that 2 y^H u can take out of the state x, and x^H required x the
        least that it must put in to get there. Every storage function lies between them.

    Examples
    --------
    >>> available, required = storage_functions(LTI(-1.5, 1, 2, D=1))
    >>> available.round(4), required.round(4)
    (array([[0.4174]]), array([[9.5826]]))
    """
    R = positive_real_factors(continuous_with_ports(sys), False).R
    complaint = "Some states cannot be reached, or hardly, so their required supply is infinite."
    if R.shape[1] < sys.order:
        raise SingularError(complaint)
    inverse = RegularLU(R, complaint).solve(np.eye(sys.order))
    return Storage(solve_lure(sys).X, inverse.conj().T @ inverse)


@remembered
@serial_when_small
def positive_real_factors(sys: LTI, low_rank: bool) -> Factors:
    """R R^H is the inverse of the required supply, and E^H L L^H E the available storage."""
    if low_rank:
        pencil, B, C = Pencil(sys.A, sys.E), sys.B, sys.C
    else:
        require_passive(sys)
        require_stable(sys, "the positive-real Gramians")
        A, B, C, scale = standard_form(sys)
        pencil = Pencil(A)
    if sys.order == 0:
        return Factors(B[:, :0], B[:, :0], None)
    dual = (Pencil(pencil.A.conj().T, pencil.E.conj().T), C.conj().T, B.conj().T, sys.D.conj().T)
    (R, first), (L, second) = in_parallel(
        lambda data: lure_factor(*data, low_rank), [dual, (pencil, B, C, sys.D)]
    )
    if not (first and second):
        raise ConvergenceError(
            "Newton's method did not converge for the positive-real Gramians. The system is at the "
            "edge of passivity, or beyond: try adding a small multiple of the identity to D."
        )
    if low_rank:
        return Factors(R, L, True)
    R, L = R * scale[:, None], L / scale[:, None]
    return Factors(R, L if sys.E is None else mass_lu(sys.E).solve(L, adjoint=True), None)


def continuous_with_ports(sys: LTI) -> LTI:
    """The argument, checked to be a system for which storage is defined here."""
    require_square_ports(as_system(sys).outputs, sys.inputs)
    if sys.dt is not None:
        raise InvalidArgumentError(f"sys has dt = {sys.dt:g}; expected a continuous-time system.")
    return sys
