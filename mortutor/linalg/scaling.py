"""Diagonal scalings that undo a bad choice of units. They are powers of two, and so exact."""

from contextlib import suppress

import numpy as np
from scipy.linalg import get_lapack_funcs, norm

from ..errors import SingularError
from .arrays import EPS, Matrix, Vector
from .lu import shifted_lu

PROBES = (1.0, 1e-3, 1e-6, 1e-9)  # points at which the states are watched, relative to |A|
WORTHWHILE = 100  # the gain in accuracy for which a system is rescaled


def rescale(A: Matrix, scale: Vector) -> Matrix:
    """The matrix A after the change of units x = diag(scale) x_new."""
    return A / scale[:, None] * scale


def matrix_scaling(A: Matrix) -> Vector:
    """Units in which each row of A is about as large as its column."""
    if len(A) == 0:
        return np.ones(0)
    return get_lapack_funcs("gebal", (A,))(A, scale=1, permute=0)[3]


def system_scaling(A: Matrix, B: Matrix, C: Matrix, steady_point: float) -> Vector:
    """Units in which each state is about as strongly driven as it is seen.

    Comparing rows with columns is blind to a scale that drifts slowly along a chain of states,
    and to blocks that A does not couple. The responses of the states show both.
    """
    scale = matrix_scaling(A)
    A = rescale(A, scale)
    driven, seen = _state_responses(A, B / scale[:, None], C * scale, steady_point)
    weight = driven @ seen
    if not 0 < WORTHWHILE * weight < norm(driven) * norm(seen):
        return scale
    # A state that is hidden from one side is shrunk until it cannot disturb the others.
    floor = EPS * weight
    hidden = (driven == 0) & (seen == 0)
    driven[hidden] = seen[hidden] = 1
    driven[driven == 0] = floor / seen[driven == 0]
    seen[seen == 0] = floor / driven[seen == 0]
    drift = 2.0 ** np.round((np.log2(driven) - np.log2(seen)) / 2).clip(-200, 200)
    drift *= matrix_scaling(rescale(A, drift))
    return scale * drift if norm(rescale(A, drift), 1) <= 10 * norm(A, 1) else scale


def _state_responses(A: Matrix, B: Matrix, C: Matrix, steady_point: float) -> tuple[Vector, Vector]:
    """Rough square roots of the diagonals of the two Gramians."""
    driven, seen = np.zeros(len(A)), np.zeros(len(A))
    size = norm(A, 1) if A.size else 0.0
    for probe in PROBES:
        with suppress(SingularError):
            lu = shifted_lu(A, None, steady_point + probe * size)
            driven += probe**0.5 * abs(lu.solve(B)).sum(axis=1)
            seen += probe**0.5 * abs(lu.solve(C.conj().T, adjoint=True)).sum(axis=1)
    return driven, seen
