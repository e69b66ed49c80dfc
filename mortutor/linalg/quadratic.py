"""Combinations of M, damping and K, and through them the first-order pencil of a structure."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array

from ..errors import SingularError
from .arrays import Matrix, Operator, Vector
from .lu import LU, pole_error
from .orderings import Ordering, narrow_ordering
from .second_order import SecondOrderPencil
from .sparse_lu import analysed, is_symmetric


class QuadraticSolver:
    """Holds the three matrices in coordinates z, with q = T z, that suit their factorisation.

    T reorders the unknowns, and scales them so that lengths, angles and penalties all have a
    stiffness of about 1.

    Attributes
    ----------
    entries : int
        Of the factors; 0 unless the mesh is bulky.
    rate : float
        About the largest squared natural frequency.
    """

    def __init__(self, M: Operator, damping: Operator, K: Operator) -> None:
        M, damping, K = map(csc_array, (M, damping, K))
        pattern, n = abs(M) + abs(damping) + abs(K), K.shape[0]
        ordering, self.entries = analysed(pattern, narrow_ordering(pattern))
        stiffness, mass = abs(K.diagonal()), abs(M.diagonal())
        has_both = (stiffness > 0) & (mass > 0)
        self.rate = (
            float(np.median(stiffness[has_both] / mass[has_both])) if has_both.any() else 1.0
        )
        sizes = np.where(stiffness > 0, stiffness, np.where(mass > 0, self.rate * mass, 1))
        scale = 2.0 ** -np.round(np.log2(sizes) / 2)
        self.T = csc_array((scale, (np.arange(n), ordering.place)), (n, n))
        self.M, self.damping, self.K = (_scaled(ordering, X, scale) for X in (M, damping, K))
        self._is_symmetric = [is_symmetric(X) for X in (M, damping, K)]
        self._as_it_is = Ordering(np.arange(n), np.arange(n))

    def lu(self, m: complex, d: complex, k: complex, complaint: str, **options: Any) -> LU:
        """The factorisation of m M + d damping + k K, in the coordinates z."""
        Z = m * self.M + k * self.K + d * self.damping if d else m * self.M + k * self.K
        symmetric = all(self._is_symmetric if d else self._is_symmetric[::2])
        known = {"ordering": self._as_it_is, "symmetric": symmetric, "entries": self.entries}
        return LU(Z, complaint, **known | options)

    def modes_below(self, square: float) -> int:
        """How many eigenvalues of a symmetric (K, M) are smaller: the Sturm sequence check.

        By Sylvester's law of inertia, K - square M has as many negative pivots.
        """
        options = {"diagonal_pivots": True, "symmetric": False}  # so that no Cholesky is tried
        for nudge in 1, 1 + 1e-9, 1 - 3e-9:  # a pivot may happen to be zero
            try:
                pivots = self.lu(-square * nudge, 0, 1, "", **options).pivots()
            except SingularError:
                continue
            if pivots is not None:
                return int(np.sum(pivots < 0))
        raise SingularError("K and M are singular together: some unknowns have no equation.")


class SecondOrderSolver:
    """Solves with sE - A of the first-order form by a factorisation of half the size."""

    def __init__(self, structure: SecondOrderPencil, weights: Vector) -> None:
        self.structure, self.weights = structure, weights[:, None]  # of the equations q' = v
        self.quadratic = QuadraticSolver(*structure[:3])

    def lu(self, s: complex) -> "SecondOrderLU":
        """The factorisation at one point."""
        return SecondOrderLU(self, s)


class SecondOrderLU:
    """The equations s q - v = f and K q + (s M + damping) v = g, with q or v eliminated."""

    def __init__(self, solver: SecondOrderSolver, s: complex) -> None:
        self._solver, self._s = solver, s
        self._lu = solver.quadratic.lu(s * s, s, 1, str(pole_error(s)))
        self.entries = self._lu.entries
        # At a high frequency s q - f would cancel, and at a low one f + v.
        self._is_fast = abs(s) ** 2 > 1e-2 * solver.quadratic.rate

    @property
    def nbytes(self) -> int:
        """As for `LU`."""
        return self._lu.nbytes

    def compact(self) -> None:
        """As for `LU`."""
        self._lu.compact()

    def shows_definite(self) -> bool:
        """Such a pencil is not definite."""
        return False

    def solve(self, B: Matrix, *, adjoint: bool = False) -> Matrix:
        """(sE - A)^-1 B, or (sE - A)^-H B."""
        *_, q, v = self._solver.structure
        F, weights = B.reshape(len(B), -1 if B.size else 0), self._solver.weights
        if adjoint:
            upper, lower = self._adjoint_halves(F[q], F[v])
            upper = upper / weights.conj()
        else:
            upper, lower = self._halves(F[q] / weights, F[v])
        X = np.empty(F.shape, np.result_type(upper, lower))
        X[q], X[v] = upper, lower
        return X.reshape(B.shape)

    def _halves(self, f: Matrix, g: Matrix) -> tuple[Matrix, Matrix]:
        (M, damping, K, *_), s = self._solver.structure, self._s
        if self._is_fast:
            v = self._inverse(s * g - K @ f, False)
            return (f + v) / s, v
        q = self._inverse(g + s * (M @ f) + damping @ f, False)
        return q, s * q - f

    def _adjoint_halves(self, f: Matrix, g: Matrix) -> tuple[Matrix, Matrix]:
        (M, damping, K, *_), s = self._solver.structure, np.conj(self._s)
        b = self._inverse(f + s * g, True)
        if self._is_fast:
            return (f - (K.T @ b.conj()).conj()) / s, b
        return s * (M.T @ b.conj()).conj() + (damping.T @ b.conj()).conj() - g, b

    def _inverse(self, F: Matrix, adjoint: bool) -> Matrix:
        T = self._solver.quadratic.T
        return T @ self._lu.solve(T.T @ F, adjoint=adjoint)


def _scaled(ordering: Ordering, X: Operator, scale: Vector) -> Operator:
    columns = np.repeat(scale, np.diff(X.indptr))
    scaled = csc_array((X.data * scale[X.indices] * columns, X.indices, X.indptr), X.shape)
    return ordering.permuted(scaled)
