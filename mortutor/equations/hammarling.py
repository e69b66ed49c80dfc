"""A factor of the solution of a Lyapunov equation, without forming the solution.

This is Hammarling's method in blocks. A solution X stored in double precision has lost its
eigenvalues below 1e-16 |X|; a factor U with X = U U^H keeps them down to 1e-32 |X|.
"""

import numpy as np
from scipy.linalg import norm

from ..linalg.arrays import Matrix
from ..linalg.triangular import solve_sylvester

NEGLIGIBLE = 1e-100  # relative to B; smaller rows would drift into slow subnormal numbers


def triangular_lyapunov_factor(T: Matrix, B: Matrix) -> Matrix:
    """Upper triangular U such that X = U U^H solves T X + X T^H + B B^H = 0.

    T is upper triangular and stable.
    """
    U = np.zeros(T.shape, np.result_type(T, B))
    size = abs(B).max(initial=0)
    if size > 0:
        _fill_factor(T, B.astype(U.dtype) / size, U)
    return U * size


def _fill_factor(T: Matrix, B: Matrix, U: Matrix) -> Matrix:
    """Write the factor into U. Return F with U F = B, which stays bounded as U gets singular."""
    if len(T) == 1:
        length, damping = norm(B[0], check_finite=False), np.sqrt(-2 * T[0, 0].real)
        if length < NEGLIGIBLE:
            return np.zeros_like(B)
        U[0, 0] = length / damping
        return B * (damping / length)
    k = len(T) // 2
    F = _fill_factor(T[k:, k:], B[k:], U[k:, k:])
    # S = U22^-1 T22 U22 is triangular and has S + S^H = -F F^H, so it needs no inverse.
    S = T[k:, k:] if len(F) == 1 else np.diag(T.diagonal()[k:]) - np.triu(F @ F.conj().T, 1)
    U[:k, k:] = solve_sylvester(T[:k, :k], S, -T[:k, k:] @ U[k:, k:] - B[:k] @ F.conj().T)
    return np.vstack([_fill_factor(T[:k, :k], B[:k] - U[:k, k:] @ F, U[:k, :k]), F])
