"""The slow modes of a large sparse model of first order, as a small model of their own."""

import numpy as np
from scipy.sparse import csc_array

from ...analysis.modes import WORST_CONDITION, defective_error
from ...errors import ConvergenceError
from ...linalg.arrays import Matrix
from ...linalg.quadratic import QuadraticSolver
from ...linalg.scaling import fastest_rate
from ...linalg.slow_subspace import slow_subspaces
from ...linalg.sparse_lu import is_symmetric
from ...linalg.threads import one_blas_thread
from ...systems.forms import factorise
from ...systems.lti import LTI
from ..projection import project


@one_blas_thread()
def slow_part(
    sys: LTI, top: float | None, count: int, match_dc: bool
) -> tuple[LTI, Matrix, Matrix]:
    """The projection on the poles up to a frequency, or on the ``count`` slowest, and its bases.

    With ``match_dc`` its feedthrough includes the steady-state gain of all the other modes.
    """
    A, E = sys.A, sys.mass
    radius = None if top is None else top if sys.dt is None else float(np.expm1(top * sys.dt))
    offset = 1e-3 * radius if radius else 1e-10 * fastest_rate(A, E)  # there may be an integrator
    lu = factorise(sys, sys.steady_point + offset)
    V, W = slow_subspaces(lu, E, sys.is_real, radius and 1.001 * radius + offset, count)
    if V.size and (condition := np.linalg.cond(W.conj().T @ (E @ V))) > WORST_CONDITION**2:
        raise defective_error(sys.steady_point, condition)
    W = W @ np.linalg.inv((E @ V).conj().T @ W)
    small = project(sys, V, W)
    if top is not None and sys.dt is None:
        _check_count(sys, small, top)
    if not match_dc:
        return small, V, W
    X = np.zeros(sys.B.shape)
    for _ in range(8):  # from the offset back to the steady point; each step gains three digits
        F = sys.B + offset * (E @ X)
        X = lu.solve(F - E @ (V @ (W.conj().T @ F)))
        X = X - V @ (W.conj().T @ (E @ X))
    return LTI(small.A, small.B, small.C, sys.D + sys.C @ X, dt=sys.dt), V, W


def _check_count(sys: LTI, small: LTI, top: float) -> None:
    """A symmetric pencil can be asked how many poles it has to the right of -top."""
    A, E = sys.A, sys.mass
    if not (sys.is_real and E.diagonal().min() > 0 and is_symmetric(A) and is_symmetric(E)):
        return
    if (count := QuadraticSolver(E, csc_array(A.shape), -A).modes_below(top)) > small.order:
        raise ConvergenceError(
            f"The model has {count} poles to the right of {-top:.6g}, and {small.order} were found "
            "up to that frequency. The others may be unstable and faster: widen the band."
        )
