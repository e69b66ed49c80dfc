"""The points at which [[A - sI, B], [C, D]] loses rank, after Emami-Naeini and Van Dooren."""

import numpy as np
from scipy.linalg import eigvals, norm, svd

from .arrays import Matrix, Vector
from .staircase import TOLERANCE, complement, size_of

Matrices = tuple[Matrix, Matrix, Matrix, Matrix]


def invariant_zeros(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> Vector:
    """The finite zeros, for any numbers of inputs and outputs; the smallest first."""
    if len(A) == 0:
        return np.zeros(0, complex)
    # The units of time, inputs and outputs must not decide about ranks.
    time = size_of(A) or 1.0
    inputs, outputs = _lengths(B / time, axis=0), _lengths(C, axis=1)
    A, B, C, D = A / time, B / time / inputs, C / outputs, D / inputs / outputs
    for axis in 0, 1:
        sizes = np.maximum(abs(D).max(axis=axis, keepdims=True), 1)
        B, C, D = (B, C / sizes, D / sizes) if axis else (B / sizes, C, D / sizes)
    for _ in range(2):  # first the rows of D, then, on the transposed system, its columns
        A, B, C, D = _with_full_row_rank(A, B, C, D)
        A, B, C, D = A.T, C.T, B.T, D.T
    if len(A) == 0:
        return np.zeros(0, complex)
    silent = complement(np.hstack([C, D]).conj().T)  # the pairs (x, u) that give no output
    zeros = time * eigvals(np.hstack([A, B]) @ silent, silent[: len(A)])
    zeros = zeros[np.isfinite(zeros)]
    return zeros[np.lexsort((-zeros.imag, abs(zeros).astype(np.float32)))]


def _lengths(M: Matrix, axis: int) -> Matrix:
    lengths = norm(M, axis=axis, keepdims=True)
    return np.where(lengths > TOLERANCE**2 * lengths.max(), lengths, lengths.max() or 1)


def _with_full_row_rank(A: Matrix, B: Matrix, C: Matrix, D: Matrix) -> Matrices:
    """A smaller system with the same zeros, whose D has independent rows."""
    while True:
        U, sigma, _ = svd(D)
        rank = np.sum(sigma > TOLERANCE / 100)
        C, D = U.conj().T @ C, (U.conj().T @ D)[:rank]
        # The other outputs depend on the state alone. To silence them, the states that they see
        # must stay zero, and the equations of those states become new outputs.
        _, sigma, Vh = svd(C[rank:])
        count = np.sum(sigma > TOLERANCE)
        if count == 0:
            return A, B, C[:rank], D
        seen, rest = Vh[:count], Vh[count:]
        C, D = np.vstack([seen @ A, C[:rank]]) @ rest.conj().T, np.vstack([seen @ B, D])
        A, B = rest @ A @ rest.conj().T, rest @ B
