"""The two Gramians and their factors."""

import numpy as np
from scipy.linalg import qr

from ..display import progress
from ..equations.hammarling import triangular_lyapunov_factor
from ..linalg.arrays import EPS, Matrix
from ..linalg.threads import serial_when_small
from ..systems.forms import mass_lu, schur_form, standard_form
from ..systems.lti import LTI, as_system, require_stable
from ..systems.memory import remembered
from .bilinear import to_continuous
from .finite_time import finite_gramians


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
    R, L = gramian_factors(sys)
    return R @ R.conj().T, L @ L.conj().T


def gramian_factors(sys: LTI) -> tuple[Matrix, Matrix]:
    """Factors of the Gramians, computed without forming the Gramians.

    Returns
    -------
    R, L : ndarray
        P = R R^H and Q = L L^H. Each has n rows and at most n columns, and is read-only.

    Examples
    --------
    >>> R, L = gramian_factors(LTI(-2, 2, 6))
    >>> abs(R), abs(L)
    (array([[1.]]), array([[3.]]))
    """
    return _factors(as_system(sys))


@remembered
@serial_when_small
def _factors(sys: LTI) -> tuple[Matrix, Matrix]:
    require_stable(sys, "the Gramians to exist")
    T, B, C, Z, _ = schur_form(sys)
    if sys.dt is not None:
        T, B, C, _ = to_continuous(T, B, C)
    # Reversing the order of the states makes T^H upper triangular.
    equations = [(T, B, Z), (T.conj().T[::-1, ::-1].copy(), C.conj().T[::-1], Z[:, ::-1])]
    R, L = (_factor(*equation, sys.is_real) for equation in progress(equations, "Gramians"))
    scale = standard_form(sys).scale[:, None]
    R, L = R * scale, L / scale
    return R, L if sys.E is None else mass_lu(sys.E).solve(L, adjoint=True)


def _factor(T: Matrix, B: Matrix, Z: Matrix, real: bool) -> Matrix:
    U = triangular_lyapunov_factor(T, B)
    sizes = abs(U).max(axis=0, initial=0)
    factor = Z @ U[:, sizes > EPS**1.5 * sizes.max(initial=0)]
    if real and np.iscomplexobj(factor):
        factor = np.hstack([factor.real, factor.imag])  # the same Gramian, as that is real
        if factor.shape[1] > len(T):
            factor = qr(factor.T, mode="r")[0][: len(T)].T
    return factor
