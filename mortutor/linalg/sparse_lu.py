"""SuperLU, with the settings that suit the matrix."""

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from .arrays import EPS, Matrix, Operator

WORTH_ORDERING = 2000  # rows
STRONG = 0.1  # a diagonal entry of this size, relative to its column, makes a good pivot


class SparseLU:
    """A factorised sparse matrix. SuperLU raises RuntimeError if it is exactly singular.

    With a strong diagonal, an ordering for symmetric matrices halves the fill. With a weak one,
    pivoting would ruin that ordering, so SuperLU's default is used.
    """

    def __init__(self, M: Operator, *, diagonal_pivots: bool = False) -> None:
        M, self._order = csc_array(M), None
        if not (diagonal_pivots or (M.shape[0] > WORTH_ORDERING and _has_strong_diagonal(M))):
            self.factors = splu(M)
            return
        # The minimum degree ordering can take forty times longer on an arbitrary numbering.
        self._order = reverse_cuthill_mckee(M, symmetric_mode=False)
        self._back = np.argsort(self._order)
        self.factors = splu(
            M[:, self._order][self._order],
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0 if diagonal_pivots else STRONG / 10,
            options={"SymmetricMode": True},
        )

    def solve(self, B: Matrix, adjoint: bool) -> Matrix:
        """M^-1 B, or M^-H B."""
        B = with_floor(B)
        if self._order is None:
            return self.factors.solve(B, trans="H" if adjoint else "N")
        return self.factors.solve(B[self._order], trans="H" if adjoint else "N")[self._back]


def with_floor(B: Matrix) -> Matrix:
    """A right-hand side with no exact zeros, changed far below rounding.

    A solution that fades along a chain of states would get stuck in subnormal numbers, which are
    many times slower.
    """
    if len(B) <= WORTH_ORDERING:
        return B
    return B + 1e-100 * abs(B).max(axis=0) * (1 + 1j if np.iscomplexobj(B) else 1)


def is_hermitian(M: Operator) -> bool:
    """Whether a dense or sparse matrix equals its conjugate transpose, up to rounding."""
    return bool(abs(M - M.conj().T).max() <= 10 * EPS * abs(M).max())


def is_positive_definite(M: Operator) -> bool:
    """Whether a matrix is Hermitian with positive pivots, none of them lost in rounding."""
    if not is_hermitian(M) or (M.diagonal().real <= 0).any():
        return False
    scale = M.diagonal().real ** -0.5
    try:
        lu = SparseLU(csc_array(M) * scale * scale[:, None], diagonal_pivots=True).factors
    except RuntimeError:
        return False
    pivots = lu.U.diagonal().real
    return np.array_equal(lu.perm_r, lu.perm_c) and bool(pivots.min() > 10 * len(scale) * EPS)


def _has_strong_diagonal(M: Operator) -> bool:
    return bool(np.all(abs(M.diagonal()) >= STRONG * abs(M).max(axis=0).toarray().ravel()))
