"""Real and orthonormal bases."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import get_lapack_funcs, solve_triangular

from .arrays import Matrix, Vector
from .svd import svd


def real_basis(vectors: Matrix, points: Vector) -> Matrix:
    """Real columns that span the vectors and their conjugates.

    Vector k belongs to points[k]. At a real point it gives one column, otherwise two.
    """
    columns = []
    for vector, point in zip(vectors.T, points, strict=True):
        if point.imag == 0:
            largest = vector[abs(vector).argmax()]
            columns.append((vector * np.exp(-1j * np.angle(largest))).real)
        else:
            columns += [vector.real, vector.imag]
    return np.reshape(columns, (len(columns), len(vectors))).T


def new_direction(basis: Matrix, vector: Vector, tol: float = 1e-12) -> Vector | None:
    """The unit vector that extends an orthonormal basis, or None if the vector adds nothing."""
    length = np.linalg.norm(vector)
    for _ in range(2):  # the second pass removes what rounding left over
        vector = vector - basis @ (vector.conj() @ basis).conj()
    left = np.linalg.norm(vector)
    return vector / left if left > tol * length else None


def compressed(Z: Matrix, tol: float = 1e-13) -> Matrix:
    """A factor with the same Z Z^H and independent columns."""
    if Z.size == 0:
        return Z
    # Rows of length 1, so that small units do not make a state look negligible.
    lengths = np.linalg.norm(Z, axis=1, keepdims=True)
    lengths = np.maximum(lengths, 1e-6 * lengths.max()) if lengths.any() else lengths + 1
    _, sigma, Vh = svd(np.asarray(np.linalg.qr(Z / lengths, mode="r")))
    return Z @ Vh[sigma > tol * sigma[0]].conj().T


def extended(basis: Matrix, block: Matrix, real: bool = False) -> Matrix:
    """An orthonormal basis with what a block adds to it; if ``real``, its conjugate too."""
    lengths = np.linalg.norm(block, axis=0)
    block = block[:, lengths > 0] / lengths[lengths > 0]
    if real and np.iscomplexobj(block):
        block = np.hstack([block.real, block.imag])
    for vector in block.T:
        tol = 1e-12 / (np.linalg.norm(vector) or 1e-12)  # relative to the whole complex column
        if (new := new_direction(basis, vector, tol)) is not None:
            basis = np.column_stack([basis, new])
    return basis


def narrowed(Z: Matrix) -> Matrix:
    """A factor with the same Z Z^H and no more columns than rows."""
    return np.asarray(np.linalg.qr(Z.conj().T, mode="r")).conj().T


def pivoted_cholesky(X: Matrix, tol: float = 1e-14) -> Matrix:
    """Z with Z Z^H = X, for a semidefinite X, and as few columns as its digits justify."""
    lengths = np.sqrt(X.diagonal().real)
    lengths = np.maximum(lengths, 1e-6 * lengths.max())  # as in `compressed`
    scaled = X / lengths / lengths[:, None]
    L, order, rank, _ = get_lapack_funcs("pstrf", (X,))(scaled, tol=tol, lower=True)
    return lengths[:, None] * np.tril(L[:, :rank])[np.argsort(order)]


def real_factor(Z: Matrix) -> Matrix:
    """A real factor with the same Z Z^H, which is known to be real."""
    Z = np.hstack([Z.real, Z.imag]) if np.iscomplexobj(Z) else Z
    return narrowed(Z) if Z.shape[1] > len(Z) else Z


def weighted_qr(Y: Matrix, weigh: Callable[[Matrix], Matrix] | None) -> tuple[Matrix, Matrix]:
    """Y = Q R with Q^H M Q = I, where weigh(X) = M X. Y^H M Y would lose half the digits."""
    Q, R = np.linalg.qr(Y)
    if weigh is None:
        return Q, R
    L = np.linalg.cholesky(Q.conj().T @ weigh(Q))
    return solve_triangular(L, Q.conj().T, lower=True).conj().T, L.conj().T @ R
