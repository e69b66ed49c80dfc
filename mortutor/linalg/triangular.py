"""The triangular Schur form, and the equations that it makes cheap.

The solvers halve their problem until it is small, which turns most work into matrix products.
"""

import numpy as np
from scipy.linalg import eigh, get_lapack_funcs, schur, solve_triangular

from .arrays import Matrix, Vector

BLOCK = 48


def triangularize(A: Matrix) -> tuple[Matrix, Matrix]:
    """Upper triangular T and unitary Z with A = Z T Z^H; real if A and its eigenvalues are."""
    if len(A) == 0:
        return A.copy(), A.copy()
    if np.array_equal(A, A.conj().T):
        eigenvalues, Z = eigh(A, driver="evd")
        return np.diag(eigenvalues), Z
    if np.iscomplexobj(A) and np.array_equal(A, -A.conj().T):
        frequencies, Z = eigh(A.imag if not A.real.any() else -1j * A, driver="evd")
        return np.diag(1j * frequencies), Z + 0j
    T, Z = schur(A)
    below = np.flatnonzero(np.diag(T, -1))
    return _without_blocks(T, Z, below) if len(below) else (T, Z)


def _without_blocks(T: Matrix, Z: Matrix, k: Vector) -> tuple[Matrix, Matrix]:
    """Rotate all 2-by-2 blocks of a real Schur form at once. The pairs stay exactly conjugate."""
    upper, lower = T[k, k + 1], T[k + 1, k]
    frequency = np.sqrt(abs(upper)) * np.sqrt(abs(lower))
    pairs, length = T[k, k] + 1j * frequency, np.hypot(upper, frequency)
    c, s = upper / length, 1j * frequency / length  # the eigenvector of each block
    T, Z = T.astype(complex), Z.astype(complex)
    for M, sine in (T, s), (Z, s), (T.T, -s):
        M[:, k], M[:, k + 1] = c * M[:, k] + sine * M[:, k + 1], sine * M[:, k] + c * M[:, k + 1]
    T[k, k], T[k + 1, k + 1], T[k + 1, k] = pairs, pairs.conj(), 0
    return T, Z


def eigenvalue_condition(T: Matrix, k: int) -> float:
    """By how much T[k, k] magnifies a small change of the triangular T."""
    shifted = T - T[k, k] * np.eye(len(T))
    shifted[np.diag_indices(len(T))] += (np.diag(shifted) == 0) * 1e-16 * abs(T).max()
    with np.errstate(all="ignore"):
        right = solve_triangular(shifted[:k, :k], T[:k, k], check_finite=False)
        left = solve_triangular(
            shifted[k + 1 :, k + 1 :], T[k, k + 1 :], trans="T", check_finite=False
        )
        condition = np.hypot(1, np.linalg.norm(right)) * np.hypot(1, np.linalg.norm(left))
    return float(np.nan_to_num(condition, nan=np.inf))


def solve_sylvester(T: Matrix, S: Matrix, F: Matrix) -> Matrix:
    """Solve T X + X S^H = F for upper triangular T and S."""
    rows, columns = F.shape
    if F.size == 0:
        return F
    if max(rows, columns) <= BLOCK:
        X, shrunk, _ = get_lapack_funcs("trsyl", (T, S, F))(T, S, F, tranb="C")
        return X / shrunk
    if rows >= columns:
        k = rows // 2
        lower = solve_sylvester(T[k:, k:], S, F[k:])
        return np.vstack([solve_sylvester(T[:k, :k], S, F[:k] - T[:k, k:] @ lower), lower])
    k = columns // 2
    right = solve_sylvester(T, S[k:, k:], F[:, k:])
    left = solve_sylvester(T, S[:k, :k], F[:, :k] - right @ S[:k, k:].conj().T)
    return np.hstack([left, right])


def solve_shifted(T: Matrix, shifts: Vector, F: Matrix) -> Matrix:
    """Solve (shifts[j] I - T) X[:, j] = F[:, j] for all columns j at once."""
    X = np.array(F, dtype=complex, order="C")
    for stop in range(len(T), 0, -BLOCK):
        start = max(stop - BLOCK, 0)
        X[start:stop] += T[start:stop, stop:] @ X[stop:]
        for k in range(stop - 1, start - 1, -1):
            X[k] = (X[k] + T[k, k + 1 : stop] @ X[k + 1 : stop]) / (shifts - T[k, k])
    return X
