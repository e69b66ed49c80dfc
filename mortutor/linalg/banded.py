"""A narrow band, as one space dimension gives, goes straight to LAPACK."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import get_lapack_funcs

from ..errors import SingularError
from .arrays import Matrix, Operator, Vector
from .orderings import Ordering
from .sparse_lu import with_floor


def band_width(M: Operator, ordering: Ordering) -> int:
    """How far from the diagonal the entries lie in this numbering."""
    entries, place = M.tocoo(), ordering.place
    return int(abs(place[entries.row] - place[entries.col]).max(initial=0))


def as_band(M: Operator, ordering: Ordering, width: int) -> Matrix:
    """LAPACK's storage, with room for the fill from pivoting."""
    entries, band = M.tocoo(), np.zeros((3 * width + 1, M.shape[0]), M.dtype, order="F")
    used = entries.data != 0
    rows, columns = ordering.place[entries.row[used]], ordering.place[entries.col[used]]
    band[2 * width + rows - columns, columns] = entries.data[used]
    return band


def band_rows_times(weights: Vector, band: Matrix) -> Matrix:
    """diag(weights) M for a matrix in that storage."""
    width = len(band) // 3
    padded = np.pad(weights, (2 * width, width))
    return np.asfortranarray(band * sliding_window_view(padded, len(weights)))


class BandedLU:
    """A factorised band matrix, which is overwritten. ``complaint`` is as for `LU`."""

    def __init__(self, band: Matrix, complaint: str, ordering: Ordering) -> None:
        factorise, self._solve = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        self._width, self._ordering = len(band) // 3, ordering
        self.entries, self.nbytes = band.size, band.nbytes
        self._factors, self._pivots, singular = factorise(
            band, self._width, self._width, overwrite_ab=True
        )
        if singular:
            raise SingularError(complaint)

    def solve(self, B: Matrix, *, adjoint: bool = False) -> Any:
        """M^-1 B, or M^-H B."""
        if B.size == 0:
            return np.zeros(B.shape, np.result_type(B, self._factors))
        if np.iscomplexobj(B) and np.isrealobj(self._factors):
            return self.solve(B.real, adjoint=adjoint) + 1j * self.solve(B.imag, adjoint=adjoint)
        (order, place), width = self._ordering, self._width
        F = with_floor(B)[order].reshape(len(B), -1)
        X, _ = self._solve(self._factors, width, width, F, self._pivots, trans=2 * adjoint)
        return X[place].reshape(B.shape)

    def compact(self) -> None:
        """A band has no unused memory."""

    def shows_definite(self) -> bool:
        """LAPACK exchanges rows, so its pivots prove nothing."""
        return False
