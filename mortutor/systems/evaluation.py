"""The transfer function at many points, by whichever route is cheapest."""

from contextlib import nullcontext, suppress

import numpy as np

from ..display import progress
from ..errors import SingularError
from ..linalg.accurate import refined_solution
from ..linalg.arrays import EPS, Matrix, Vector, dense
from ..linalg.blocks import triangular_blocks
from ..linalg.hessenberg import hessenberg_form, shifted_responses
from ..linalg.lu import pole_error
from ..linalg.scaling import matrix_scaling, rescale
from ..linalg.threads import one_blas_thread, serial_when_small
from ..linalg.triangular import solve_shifted
from ..thresholds import HESSENBERG_RESPONSE_ABOVE, SCHUR_RESPONSE_UP_TO, STACKED_SOLVES_UP_TO
from .forms import SchurForm, factorise, schur_form
from .memory import remembered
from .state_space import StateSpace

MANY_POINTS = 12  # dense factorisations that cost about one Schur form
CANCELLATION = 1e7  # among the terms of A X, from which a solve is refined
PROBES = 2  # random right-hand sides that show how sensitive the outputs are
ACCURACY = (
    1e-9  # relative, that a pessimistic estimate must show for each value down to 1e-4 of the peak
)
CHUNK = 2**21  # entries of the largest work array


@serial_when_small
def transfer_values(sys: StateSpace, points: Vector) -> Matrix:
    """G at k points, with shape (k, p, m)."""
    # A shortcut fails at a pole or with a singular E. The last route copes, or names the pole.
    with suppress(SingularError, np.linalg.LinAlgError):
        if sys.order <= STACKED_SOLVES_UP_TO:
            return _stacked_values(sys, points) + sys.D
        if _suits_hessenberg(sys, points) and (found := _hessenberg_values(sys, points)).size:
            return found + sys.D
        if len(points) >= MANY_POINTS and not (sys.is_sparse and sys.order > SCHUR_RESPONSE_UP_TO):
            return schur_values(schur_form(sys), points) + sys.D
    A, B, C, D, E = sys.A, sys.B, sys.C, sys.D, sys.mass
    column_sizes = np.asarray(abs(A).sum(axis=0)).ravel()
    values = np.empty((len(points), sys.outputs, sys.inputs), complex)
    with one_blas_thread() if sys.is_sparse else nullcontext():
        for k in progress(range(len(points)), "frequency response"):
            lu = factorise(sys, points[k])
            X = lu.solve(B)
            if np.any(column_sizes @ abs(X) > CANCELLATION * abs(B).sum(axis=0)):  # a stiff model
                X, _ = refined_solution(lu.solve, A, E, points[k], B)
            values[k] = C @ X + D
    return values


def schur_values(form: SchurForm, points: Vector) -> Matrix:
    """C (sI - T)^-1 B at k points, by back substitution."""
    T, B, C, _, _, rounding = form
    (n, m), p = B.shape, len(C)
    values = np.empty((len(points), p, m), complex)
    step = max(CHUNK // max(n * m, 1), 1)
    for start in range(0, len(points), step):
        chunk = points[start : start + step]
        on_pole = (abs(chunk[:, None] - np.diag(T)) <= rounding / 2).any(axis=1)
        if on_pole.any():
            raise pole_error(chunk[on_pole][0])
        X = solve_shifted(T, np.repeat(chunk, m), np.tile(B, len(chunk)))
        values[start : start + step] = (C @ X).reshape(p, len(chunk), m).transpose(1, 0, 2)
    return values


def _suits_hessenberg(sys: StateSpace, points: Vector) -> bool:
    """Each solve costs more than with a Schur form, which is cheap for blocks and symmetry."""
    if sys.is_sparse or sys.E is not None or sys.order <= HESSENBERG_RESPONSE_ABOVE:
        return False
    if len(points) < MANY_POINTS or len(points) * (sys.inputs + PROBES) > 2 * sys.order:
        return False
    return not (np.array_equal(sys.A, sys.A.conj().T) or triangular_blocks(sys.A).numbers.any())


def _hessenberg_values(sys: StateSpace, points: Vector) -> Matrix:
    """No values at all, if rounding may have spoilt one of them: stiff models need more care."""
    H, B, C = _hessenberg(sys)
    probes = np.random.default_rng(0).standard_normal((len(H), PROBES))
    with np.errstate(all="ignore"):
        values, lengths = shifted_responses(H, np.hstack([B, probes]), C, points)
        values, probed = np.dsplit(values, [sys.inputs])
        # Rounding changes H by some dH, and each value by C (sI - H)^-1 dH X.
        seen = np.linalg.norm(probed, axis=2, keepdims=True)
        errors = EPS * np.linalg.norm(H, 1) * seen * lengths[:, None, : sys.inputs]
        allowed = ACCURACY * np.maximum(abs(values), 1e-4 * abs(values).max(axis=0))
        is_accurate = np.isfinite(values).all() and np.all(errors <= allowed)
    return values if is_accurate else values[:0]


@remembered
def _hessenberg(sys: StateSpace) -> tuple[Matrix, Matrix, Matrix]:
    scale = matrix_scaling(sys.A)
    return hessenberg_form(rescale(sys.A, scale), sys.B / scale[:, None], sys.C * scale)


def _stacked_values(sys: StateSpace, points: Vector) -> Matrix:
    pencils = points[:, None, None] * dense(sys.mass) - dense(sys.A)
    rows = np.ldexp(1.0, np.frexp(abs(pencils).sum(axis=2, keepdims=True))[1])  # see `row_weights`
    return sys.C @ np.linalg.solve(pencils / rows, sys.B / rows)
