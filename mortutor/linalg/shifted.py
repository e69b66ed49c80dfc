"""sE - A at many points s, with everything that the factorisations have in common done once."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import issparse

from ..thresholds import (
    FACTORISATION_DOMINATES_ABOVE,
    OWN_ORDERING_ABOVE,
    SECOND_ORDER_SOLVES_ABOVE,
)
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
from .quadratic import SecondOrderSolver
from .second_order import second_order_pencil
from .sparse_lu import analysed, expected_bytes, is_symmetric

WIDEST = 12  # diagonals on each side, up to which LAPACK beats SuperLU several times over


class Sparsity(NamedTuple):
    """What the common pattern of A and E decides. Dense or small matrices have no ordering."""

    ordering: Ordering | None = None
    band_width: int | None = None  # if the ordering makes a narrow band
    entries: int = 0  # of the factors, if the diagonal is strong; 0 unless the mesh is bulky
    second_order: SecondOrderSolver | None = None  # in place of the ordering. It holds the values


def sparsity_of(A: Operator, E: Operator | None) -> Sparsity:
    """The ordering for all matrices sE - A."""
    if not issparse(A) or A.shape[0] == 0:
        return Sparsity()
    E = identity_like(A) if E is None else E
    pattern = abs(A) + abs(E)
    # A band has few entries in a row, and a solid is spared the search for one.
    narrow = narrow_ordering(pattern) if pattern.nnz <= (2 * WIDEST + 1) * A.shape[0] else None
    if narrow and (width := band_width(pattern, narrow)) <= WIDEST:
        return Sparsity(narrow, width)
    if A.shape[0] > SECOND_ORDER_SOLVES_ABOVE and (solver := _second_order_solver(A, E)):
        return Sparsity(entries=solver.quadratic.entries, second_order=solver)
    if A.shape[0] <= OWN_ORDERING_ABOVE:
        return Sparsity()
    ordering, entries = analysed(pattern, narrow or narrow_ordering(pattern))
    return Sparsity(ordering, entries=entries)


def _second_order_solver(A: Operator, E: Operator) -> SecondOrderSolver | None:
    if (structure := second_order_pencil(A, E)) is None:
        return None
    q, weights = structure.displacements, E.diagonal()[structure.displacements]
    is_plain = np.all(np.bincount(E.nonzero()[0], minlength=E.shape[0])[q] == 1) and weights.all()
    return SecondOrderSolver(structure, weights) if is_plain else None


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
        ordering, width, self.entries, self._second_order = sparsity or sparsity_of(A, E)
        E = identity_like(A) if E is None else E
        self._A, self._E, self.factorisation_dominates, self.is_symmetric = A, E, False, False
        self._factorise: Callable[[Operator, str], Factorised] = LU
        self._row_sizes: tuple[Vector, Vector] | None = (row_sizes(A), row_sizes(E))
        self._scaled: Callable[[Vector, Operator], Operator] = rows_times
        if ordering is None:
            self.factorisation_dominates = bool(
                self._second_order and A.shape[0] > FACTORISATION_DOMINATES_ABOVE
            )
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
        if self._second_order is not None:
            return self._second_order.lu(s)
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
