"""sE - A at many points s, with everything that the factorisations have in common done once."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from scipy.sparse import issparse

from ..thresholds import FACTORISATION_DOMINATES_ABOVE, OWN_ORDERING_ABOVE
from .arrays import Operator, Vector, identity_like
from .banded import BandedLU, as_band, band_rows_times, band_width
from .lu import (
    LU,
    SINGULAR_MASS,
    Factorised,
    RowScaledLU,
    pole_error,
    row_sizes,
    row_weights,
    rows_times,
)
from .orderings import Ordering, narrow_ordering
from .sparse_lu import analysed, expected_bytes, is_symmetric

WIDEST = 12  # diagonals on each side, up to which LAPACK beats SuperLU several times over


class Sparsity(NamedTuple):
    """What the common pattern of A and E decides. Dense or small matrices have no ordering."""

    ordering: Ordering | None = None
    band_width: int | None = None  # if the ordering makes a narrow band
    entries: int = 0  # of the factors, if the diagonal is strong; 0 unless the mesh is bulky


def sparsity_of(A: Operator, E: Operator | None) -> Sparsity:
    """The ordering for all matrices sE - A."""
    if not issparse(A) or A.shape[0] == 0:
        return Sparsity()
    pattern = abs(A) + abs(identity_like(A) if E is None else E)
    narrow = narrow_ordering(pattern)
    if (width := band_width(pattern, narrow)) <= WIDEST:
        return Sparsity(narrow, width)
    if A.shape[0] <= OWN_ORDERING_ABOVE:
        return Sparsity()
    ordering, entries = analysed(pattern, narrow)
    return Sparsity(ordering, entries=entries)


class ShiftedSolver:
    """Holds A and E in the numbering and storage that suit their common pattern.

    Attributes
    ----------
    factorisation_dominates : bool
        Whether a factorisation takes as long as dozens of solves, and is worth a thread.
    entries : int
        As in `Sparsity`.
    is_symmetric : bool
        Whether A and E are large, sparse and symmetric.
    """

    def __init__(self, A: Operator, E: Operator | None, sparsity: Sparsity | None = None) -> None:
        ordering, width, self.entries = sparsity or sparsity_of(A, E)
        E = identity_like(A) if E is None else E
        self._A, self._E, self.factorisation_dominates, self.is_symmetric = A, E, False, False
        self._factorise: Callable[[Operator, str], Factorised] = LU
        self._row_sizes: tuple[Vector, Vector] | None = (row_sizes(A), row_sizes(E))
        self._scaled: Callable[[Vector, Operator], Operator] = rows_times
        if ordering is None:
            return
        if width is not None:
            self._A, self._E = (as_band(M, ordering, width) for M in (A, E))
            self._factorise = partial(BandedLU, ordering=ordering)
            self._scaled = lambda weights, band: band_rows_times(weights[ordering.order], band)
            return
        self.is_symmetric = is_symmetric(A) and is_symmetric(E)
        self._A, self._E = ordering.permuted(A), ordering.permuted(E)
        self._factorise = partial(
            LU, ordering=ordering, symmetric=self.is_symmetric, entries=self.entries
        )
        self._scaled = lambda weights, M: rows_times(weights[ordering.order], M)
        if self.is_symmetric:  # the pivots come from the diagonal; scaling would lose the symmetry
            self._row_sizes = None
        self.factorisation_dominates = A.shape[0] > FACTORISATION_DOMINATES_ABOVE

    def lu(self, point: complex) -> Factorised:
        """The factorisation at one point, in real arithmetic if the point and matrices allow."""
        s = point.real if point.imag == 0 else point
        M, complaint, sizes = s * self._E - self._A, str(pole_error(point)), self._row_sizes
        weights = None if sizes is None else row_weights(sizes[0] + abs(s) * sizes[1])
        if weights is None:
            return self._factorise(M, complaint)
        return RowScaledLU(self._factorise(self._scaled(weights, M), complaint), weights)

    def expected_bytes(self, point: float) -> int:
        """What the factorisation at a point will allocate, if the mesh is bulky."""
        return expected_bytes(point * self._E - self._A, self.entries, self.is_symmetric)

    def mass_lu(self) -> Factorised:
        """The factorisation of E."""
        return self._factorise(1.0 * self._E, SINGULAR_MASS)
