"""One sparse factorisation, by the solver and with the settings that suit the matrix."""

from contextlib import suppress

import numpy as np
from scipy.sparse import csc_array

from ..thresholds import (
    CHOLESKY_ABOVE_FILL,
    FACTORISATION_DOMINATES_ABOVE,
    OWN_ORDERING_ABOVE,
    SLOW_FACTORISATION_ABOVE_ENTRIES,
)
from . import cholmod
from .arrays import EPS, Matrix, Operator
from .fill import factor_entries
from .orderings import DIAGONAL_PIVOTS, Ordering, is_bulky, narrow_ordering, sparse_ordering
from .superlu import CompactLU, SuperLU, compact_bytes, superlu_bytes

STRONG = 0.1  # a diagonal entry of this size, relative to its column, makes a good pivot
WORTH_COMPACTING = 2e7  # bytes saved


class SparseLU:
    """A factorised sparse matrix. SuperLU raises RuntimeError if it is exactly singular.

    A real positive definite matrix with much fill goes to CHOLMOD, if that is installed.
    With a strong diagonal, an ordering for symmetric matrices halves SuperLU's fill. With a weak
    one, pivoting would ruin that ordering, so SuperLU's default is used. If an ``ordering`` is
    given, M has been permuted by it already, and ``entries`` is what `analysed` found.
    ``symmetric`` promises M^T = M.
    """

    def __init__(
        self,
        M: Operator,
        ordering: Ordering | None = None,
        *,
        symmetric: bool = False,
        diagonal_pivots: bool = False,
        entries: int = 0,
    ) -> None:
        M, self._ordering, self._symmetric = csc_array(M), ordering, symmetric
        self._diagonal = M.diagonal()
        self.factors: SuperLU | CompactLU | cholmod.Cholesky
        is_large = M.shape[0] > OWN_ORDERING_ABOVE
        if not (diagonal_pivots or (is_large and _has_strong_diagonal(M))):
            self.factors = SuperLU(M)
            return
        if ordering is None:
            self._ordering, entries = analysed(M, narrow_ordering(M))
            M, self._diagonal = self._ordering.permuted(M), self._diagonal[self._ordering.order]
            symmetric = has_much_fill(M, entries) and is_symmetric(M)
        cholesky = _cholesky(M, entries) if symmetric else None
        self.factors = cholesky or SuperLU(
            M,
            permc_spec="NATURAL",
            diag_pivot_thresh=0 if diagonal_pivots else STRONG / 10,
            relax=1,
            # The work arrays have this many columns. More than 20 corrupt SuperLU's memory.
            panel_size=20 if has_much_fill(M, entries) else 8,
            options=DIAGONAL_PIVOTS,
        )

    def solve(self, B: Matrix, adjoint: bool) -> Matrix:
        """M^-1 B, or M^-H B."""
        if adjoint and self._symmetric:  # SuperLU's transposed solve is the slower one
            return self.solve(B.conj(), False).conj()
        B, trans = with_floor(B), "H" if adjoint else "N"
        if self._ordering is None:
            return self.factors.solve(B, trans=trans)
        order, place = self._ordering
        return self.factors.solve(B.take(order, axis=0), trans=trans)[place]

    def has_positive_pivots(self) -> bool:
        """Whether all pivots are on the diagonal and positive, and none is lost in rounding."""
        pivots, floor = self.factors.pivots(), 10 * len(self._diagonal) * EPS * abs(self._diagonal)
        return pivots is not None and bool(np.all(pivots > floor))

    def compact(self) -> None:
        """Give back memory that the factors do not need, if that is worth slower solves."""
        needed = compact_bytes(self.factors.nnz, self._diagonal.itemsize)
        if isinstance(self.factors, SuperLU) and self.factors.nbytes > needed + WORTH_COMPACTING:
            self.factors = self.factors.compact()


def analysed(M: Operator, narrow: Ordering) -> tuple[Ordering, int]:
    """An ordering, and the entries of the factors in it. They count as 0 where they are few."""
    ordering = sparse_ordering(M, narrow)
    is_worth_counting = M.shape[0] > FACTORISATION_DOMINATES_ABOVE and is_bulky(M, narrow)
    return ordering, factor_entries(M, ordering) if is_worth_counting else 0


def has_much_fill(M: Operator, entries: int) -> bool:
    """Whether the factors consist of large dense blocks, as those of a solid do."""
    return entries > CHOLESKY_ABOVE_FILL * M.shape[0]


def expected_bytes(M: Operator, entries: int, symmetric: bool) -> int:
    """What the factorisation of an ordered matrix will allocate."""
    if symmetric and _suits_cholesky(M, entries) and cholmod.is_installed():
        return cholmod.cholesky_bytes(entries)
    return superlu_bytes(M.nnz, entries, M.dtype.itemsize)


def with_floor(B: Matrix) -> Matrix:
    """A right-hand side with no exact zeros, changed far below rounding.

    A solution that fades along a chain of states would get stuck in subnormal numbers, which are
    many times slower.
    """
    if len(B) <= OWN_ORDERING_ABOVE:
        return B
    sizes = np.array([abs(column).max() for column in np.atleast_2d(B.T)])
    return B + 1e-100 * sizes * (1 + 1j if np.iscomplexobj(B) else 1)


def is_hermitian(M: Operator) -> bool:
    """Whether a dense or sparse matrix equals its conjugate transpose, up to rounding."""
    return bool(abs(M - M.conj().T).max() <= 10 * EPS * abs(M).max())


def is_symmetric(M: Operator) -> bool:
    """M^T = M up to rounding, judged entry by entry so that units cannot hide a difference."""
    difference, roots = (M - M.T).tocoo(), np.sqrt(abs(M.diagonal()))
    return bool(
        np.all(abs(difference.data) <= 4 * EPS * roots[difference.row] * roots[difference.col])
    )


def is_positive_definite(M: Operator) -> bool:
    """Whether a matrix is Hermitian with positive pivots, none of them lost in rounding."""
    if not is_hermitian(M) or (M.diagonal().real <= 0).any():
        return False
    scale = M.diagonal().real ** -0.5
    try:
        lu = SparseLU(csc_array(M) * scale * scale[:, None], diagonal_pivots=True)
    except RuntimeError:
        return False
    return lu.has_positive_pivots()


def _cholesky(M: Operator, entries: int) -> cholmod.Cholesky | None:
    if not _suits_cholesky(M, entries):
        return None
    if cholmod.is_installed():
        with suppress(ArithmeticError):
            return cholmod.Cholesky(M, entries)
    elif entries > SLOW_FACTORISATION_ABOVE_ENTRIES:
        cholmod.recommend_once()
    return None


def _suits_cholesky(M: Operator, entries: int) -> bool:
    """With little fill SuperLU wins: its solves are faster, and two of them can run at once."""
    return has_much_fill(M, entries) and not np.iscomplexobj(M) and bool(np.all(M.diagonal() > 0))


def _has_strong_diagonal(M: Operator) -> bool:
    limits = np.repeat(abs(M.diagonal()) / STRONG, np.diff(M.indptr))
    return bool(np.all(abs(M.data) <= limits))
