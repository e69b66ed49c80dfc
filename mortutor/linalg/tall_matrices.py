"""Matrices with very many rows, for which fresh memory costs as much as the arithmetic."""

import numpy as np

from ..thresholds import PRODUCT_IN_STRIPS_ABOVE
from .arrays import EPS, Matrix, Operator, Vector
from .threads import in_parallel, one_blas_thread

STRIP = 32  # columns


class Columns:
    """A matrix that grows by columns, and is rarely copied."""

    def __init__(self, first: Matrix, room: int) -> None:
        self._store = np.empty((len(first), max(room, 1)), first.dtype, order="F")
        self.count = 0
        self.append(first)

    def append(self, block: Matrix) -> None:
        """Add columns. Room that is never written takes no memory."""
        count, dtype = self.count + block.shape[1], np.result_type(self._store, block)
        if count > self._store.shape[1] or dtype != self._store.dtype:
            old, self._store = self.matrix, np.empty((len(block), 2 * count), dtype, order="F")
            self._store[:, : self.count] = old
        self._store[:, self.count : count] = block
        self.count = count

    @property
    def matrix(self) -> Matrix:
        """A view of the columns so far."""
        return self._store[:, : self.count]


class OrthonormalColumns(Columns):
    """A real orthonormal basis that grows by blocks, with matrix products alone."""

    def __init__(self, rows: int, room: int) -> None:
        super().__init__(np.zeros((rows, 0)), room)

    def extend(self, block: Matrix) -> Matrix:
        """Append and return the directions that a block adds, down to about 1e-12 of its size."""
        lengths = np.sqrt(_squared_rows(block.T))
        X = block[:, lengths > 0] / lengths[lengths > 0]
        # X^T X cannot tell lengths below 1e-7 apart, so the first pass only magnifies those.
        X, squares, directions = self._remainder(X)
        X = X @ (directions / np.sqrt(squares.clip(1e-14 * squares.max(initial=0) + 1e-18)))
        X, squares, directions = self._remainder(X)
        is_new = squares > 1e-6
        self.append(new := X @ (directions[:, is_new] / np.sqrt(squares[is_new])))
        return new

    def _remainder(self, X: Matrix) -> tuple[Matrix, Vector, Matrix]:
        X = X - ((X.T @ self.matrix) @ self.matrix.T).T  # the order that suits the storage
        squares, directions = np.linalg.eigh(X.T @ X)
        return X, squares, directions


def weighted_product(L: Matrix, E: Operator | None, R: Matrix) -> tuple[Matrix, float]:
    """L^H E R, and the size of its rounding error. A tall E R is never held whole."""
    Lh = L.conj().T

    def part(columns: slice) -> tuple[Matrix, Vector]:
        ER = R[:, columns] if E is None else E @ R[:, columns]
        return Lh @ ER, _squared_rows(ER)

    if len(R) > PRODUCT_IN_STRIPS_ABOVE and R.shape[1] > STRIP:
        with one_blas_thread():
            parts = in_parallel(part, [slice(k, k + STRIP) for k in range(0, R.shape[1], STRIP)])
    else:
        parts = [part(slice(None))]
    products, squares = zip(*parts, strict=True)
    size = np.sqrt(_squared_rows(L)) @ np.sqrt(sum(squares))
    return np.hstack(products), float(10 * np.sqrt(len(R)) * EPS * size)


def _squared_rows(M: Matrix) -> Vector:
    return np.einsum("ij,ij->i", M, M.conj()).real
