"""The two Gramians and their factors."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ..display import progress
from ..equations.adi import MAX_STEPS, ADIIteration, run_adi, warn_unless_converged
from ..equations.hammarling import triangular_lyapunov_factor
from ..errors import InvalidArgumentError
from ..linalg.arrays import DENSE_LIMIT, EPS, Matrix
from ..linalg.pencil import Pencil
from ..linalg.threads import serial_when_small
from ..systems.forms import mass_lu, schur_form, standard_form
from ..systems.lti import LTI, as_system, require_stable
from ..systems.memory import remembered
from .bilinear import to_continuous
from .finite_time import finite_gramians

LOW_RANK_TOLERANCE = 1e-12


class Factors(NamedTuple):
    """Factors of two Gramians. ``converged`` is None if no iteration approximated them."""

    R: Matrix
    L: Matrix
    converged: bool | None


def gramians(sys: LTI, *, horizon: float | None = None) -> tuple[Matrix, Matrix]:
    """The controllability and observability Gramians of a stable system.

    Parameters
    ----------
    sys : LTI
    horizon : float, optional
        Integrate only up to this time. The system then need not be stable.

    Returns
    -------
    P, Q : ndarray
        The solutions of A P E^H + E P A^H + B B^H = 0 and A^H Q E + E^H Q A + C^H C = 0. In
        discrete time, of A P A^H - E P E^H + B B^H = 0 and A^H Q A - E^H Q E + C^H C = 0.

    Examples
    --------
    >>> P, Q = gramians(LTI(-1, 2, 4))
    >>> P.round(12), Q.round(12)
    (array([[2.]]), array([[8.]]))
    """
    if horizon is not None:
        return finite_gramians(as_system(sys), horizon)
    R, L = gramian_factors(sys, low_rank=False)
    return R @ R.conj().T, L @ L.conj().T


def gramian_factors(sys: LTI, *, low_rank: bool | None = None) -> tuple[Matrix, Matrix]:
    """Factors of the Gramians, computed without forming the Gramians.

    With ``low_rank`` they are thin approximations from ADI. That is the default for a sparse
    model of more than 2000 states.

    Returns
    -------
    R, L : ndarray
        P = R R^H and Q = L L^H. Each has n rows, and is read-only.

    Examples
    --------
    >>> R, L = gramian_factors(LTI(-2, 2, 6))
    >>> abs(R), abs(L)
    (array([[1.]]), array([[3.]]))
    """
    return factors(as_system(sys), low_rank)[:2]


def uses_low_rank(sys: LTI, low_rank: bool | None) -> bool:
    """The user's choice, or else the one that suits the size."""
    if low_rank not in (None, True, False):
        raise InvalidArgumentError(f"low_rank is {low_rank!r}; expected True, False or None.")
    return sys.is_large if low_rank is None else bool(low_rank)


def factors(sys: LTI, low_rank: bool | None) -> Factors:
    """Thin or full factors. If ADI was not asked for and fails, a dense method takes over."""
    if not uses_low_rank(sys, low_rank):
        return _dense_factors(sys)
    *found, residual = _adi_factors(sys)
    if residual > LOW_RANK_TOLERANCE and low_rank is None and sys.order <= DENSE_LIMIT:
        return _dense_factors(sys)
    warn_unless_converged(residual, MAX_STEPS, LOW_RANK_TOLERANCE)
    return Factors(found[0], found[1], residual <= LOW_RANK_TOLERANCE)


@remembered
def _adi_factors(sys: LTI) -> tuple[Matrix, Matrix, float]:
    """Both factors from one sequence of factorisations, and the larger residual."""
    A, E, B, C = sys.A, sys.mass, sys.B, sys.C
    if sys.dt is not None:  # the same Gramians, by the bilinear map
        A, E, B, C = A - E, A + E, np.sqrt(2) * B, np.sqrt(2) * C
    if not sys.is_real:
        B, C = B + 0j, C + 0j
    pencil = Pencil(A, E)
    both = ADIIteration(pencil, B), ADIIteration(pencil.adjoint(), C.conj().T)
    run_adi(both, "auto", LOW_RANK_TOLERANCE, MAX_STEPS)
    return both[0].factor(), both[1].factor(), max(each.history[-1] for each in both)


@remembered
@serial_when_small
def _dense_factors(sys: LTI) -> Factors:
    require_stable(sys, "the Gramians to exist")
    T, B, C, Z, _ = schur_form(sys)
    if sys.dt is not None:
        T, B, C, _ = to_continuous(T, B, C)
    # Reversing the order of the states makes T^H upper triangular.
    equations = [(T, B, Z), (T.conj().T[::-1, ::-1].copy(), C.conj().T[::-1], Z[:, ::-1])]
    R, L = (_factor(*equation, sys.is_real) for equation in progress(equations, "Gramians"))
    scale = standard_form(sys).scale[:, None]
    R, L = R * scale, L / scale
    return Factors(R, L if sys.E is None else mass_lu(sys.E).solve(L, adjoint=True), None)


def _factor(T: Matrix, B: Matrix, Z: Matrix, real: bool) -> Matrix:
    U = triangular_lyapunov_factor(T, B)
    sizes = abs(U).max(axis=0, initial=0)
    factor = Z @ U[:, sizes > EPS**1.5 * sizes.max(initial=0)]
    if real and np.iscomplexobj(factor):
        factor = np.hstack([factor.real, factor.imag])  # the same Gramian, as that is real
        if factor.shape[1] > len(T):
            factor = qr(factor.T, mode="r")[0][: len(T)].T
    return factor
