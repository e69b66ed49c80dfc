"""sE - A at many points s. A narrow band, as one space dimension gives, goes straight to LAPACK."""

from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csr_array, issparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from .arrays import Matrix, Operator, Vector, identity_like
from .lu import LU, pole_error, shifted_lu
from .sparse_lu import with_floor

WIDEST = 12  # diagonals on each side, up to which LAPACK beats SuperLU several times over


class ShiftedSolver:
    """Does once what all the factorisations of sE - A have in common."""

    def __init__(self, A: Operator, E: Operator | None) -> None:
        self._A, self._E, self._bands = A, E, None
        if not issparse(A) or A.shape[0] == 0:
            return
        E = identity_like(A) if E is None else E
        pattern = csr_array(abs(A) + abs(E)).tocoo()
        self._order = reverse_cuthill_mckee(pattern.tocsr(), symmetric_mode=False)
        self._place = np.argsort(self._order)
        width = abs(self._place[pattern.row] - self._place[pattern.col]).max(initial=0)
        if width <= WIDEST:
            self._bands = [self._band(M, width) for M in (A, E)]

    def lu(self, point: complex) -> "LU | BandedLU":
        """The factorisation at one point."""
        if self._bands is None:
            return shifted_lu(self._A, self._E, point)
        A, E = self._bands
        return BandedLU(
            (point.real if point.imag == 0 else point) * E - A, self._order, self._place, point
        )

    def _band(self, M: Operator, width: int) -> Matrix:
        entries, band = M.tocoo(), np.zeros((3 * width + 1, M.shape[0]), M.dtype, order="F")
        used = entries.data != 0
        rows, columns = self._place[entries.row[used]], self._place[entries.col[used]]
        band[2 * width + rows - columns, columns] = entries.data[used]
        return band


class BandedLU:
    """A factorised band matrix whose rows and columns were put in the given order."""

    def __init__(self, band: Matrix, order: Vector, place: Vector, point: complex) -> None:
        factorise, self._solve = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        self._width, self._order, self._place = len(band) // 3, order, place
        self._factors, self._pivots, singular = factorise(
            band, self._width, self._width, overwrite_ab=True
        )
        if singular:
            raise pole_error(point)

    def solve(self, B: Matrix, *, adjoint: bool = False) -> Any:
        """M^-1 B, or M^-H B."""
        if np.iscomplexobj(B) and np.isrealobj(self._factors):
            return self.solve(B.real, adjoint=adjoint) + 1j * self.solve(B.imag, adjoint=adjoint)
        F, width = with_floor(B)[self._order].reshape(len(B), -1), self._width
        X, _ = self._solve(self._factors, width, width, F, self._pivots, trans=2 * adjoint)
        return X[self._place].reshape(B.shape)
