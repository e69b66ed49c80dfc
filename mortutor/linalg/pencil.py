"""The pair (A + U K, E) of a large equation: sparse matrices, plus a term of low rank."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.linalg import eig

from ..errors import SingularError
from .arrays import Matrix, Operator, Vector, dense, identity_like
from .bordered import solve_bordered
from .definite import stability_by_structure
from .factorisation_cache import FactorisationCache
from .lu import Factorised, pole_error
from .shifted import ShiftedSolver, Sparsity
from .sparse_lu import is_hermitian, is_positive_definite
from .threads import in_parallel, stop_if_abandoned

CANCELLATION = 1e3  # how much larger than their difference the terms of a solution may be


class Pencil:
    """Products and shifted solves with A + U K, which is never formed.

    ``adjoint()`` and ``plus()`` give related pencils that share the factorisations of A + pE.
    """

    def __init__(
        self, A: Operator, E: Operator | None = None, sparsity: Sparsity | None = None
    ) -> None:
        self._shared, self._is_adjoint = _Shared(A, E, sparsity), False
        self.A, self.E, self.order = A, self._shared.E, A.shape[0]
        self.U, self.K = np.zeros((self.order, 0)), np.zeros((0, self.order))

    @property
    def is_real(self) -> bool:
        """Whether all matrices are real."""
        return not any(np.iscomplexobj(M) for M in (self.A, self.E, self.U, self.K))

    @property
    def is_symmetric(self) -> bool:
        """Whether A is Hermitian and E positive definite, which makes the eigenvalues real."""
        return self.K.size == 0 and self._shared.is_symmetric

    @property
    def factorisation_dominates(self) -> bool:
        """Whether a factorisation takes as long as dozens of solves."""
        return self._shared.solver.factorisation_dominates

    is_costly = factorisation_dominates  # its released name

    def fill(self) -> float:
        """About how many entries a row of the factors of a real, nonsingular A has."""
        return self._shared.lu(0.0).entries / self.order

    def factorise_ends(self) -> None:
        """Factorise E and A side by side. A singular one is reported when it is used."""

        def attempt(factorise: Callable[[], Factorised]) -> None:
            with suppress(SingularError):
                factorise()

        in_parallel(attempt, [lambda: self._shared.mass_lu, lambda: self._shared.lu(0.0)])

    def is_negative_definite(self) -> bool:
        """For a symmetric pencil: whether it is stable."""
        with suppress(SingularError):
            if self._shared.lu(0.0).shows_definite():
                return True
        return is_positive_definite(-self.A)

    def is_provably_stable(self) -> bool:
        """Whether the structure shows that, whatever rounding makes of the poles."""
        return self.K.size == 0 and self._shared.is_provably_stable

    def adjoint(self) -> "Pencil":
        """The pencil of the conjugate transposes."""
        twin = self.with_update(self.K.conj().T, self.U.conj().T)
        twin.A, twin.E = self.A.conj().T, self.E.conj().T
        twin._is_adjoint = not self._is_adjoint
        return twin

    def plus(self, U: Matrix, K: Matrix) -> "Pencil":
        """The pencil with U K added to its first matrix."""
        return self.with_update(np.hstack([self.U, U]), np.vstack([self.K, K]))

    def with_update(self, U: Matrix, K: Matrix) -> "Pencil":
        """The pencil with U K in place of its own term of low rank."""
        twin = object.__new__(Pencil)
        vars(twin).update(vars(self), U=U, K=K)
        return twin

    def times(self, X: Matrix) -> Matrix:
        """(A + U K) X."""
        return self.A @ X + self.U @ (self.K @ X) if self.K.size else self.A @ X

    def solve(self, p: complex, W: Matrix) -> Matrix:
        """(A + U K + p E)^-1 W, by the formula of Sherman, Morrison and Woodbury."""
        if self.K.size == 0:
            return self._solve_without_update(p, W)
        with suppress(SingularError, np.linalg.LinAlgError):
            X, Y = np.hsplit(self._solve_without_update(p, np.hstack([W, self.U])), [W.shape[1]])
            weights = np.linalg.solve(np.eye(len(self.K)) + self.K @ Y, self.K @ X)
            V = X - Y @ weights
            if abs(V).max(initial=0) * CANCELLATION >= (abs(Y) @ abs(weights)).max(initial=0):
                return V
        # A + pE is singular, or nearly so: the shift mirrors an unstable pole of A.
        M = self.A + (p if p.imag else p.real) * self.E
        return solve_bordered(M, self.U, self.K, W, str(pole_error(-p)))

    def _solve_without_update(self, p: complex, W: Matrix) -> Matrix:
        lu = self._shared.lu(np.conj(p) if self._is_adjoint else p)
        return lu.solve(-W, adjoint=self._is_adjoint)

    def solve_mass(self, W: Matrix) -> Matrix:
        """E^-1 W."""
        return self._shared.mass_lu.solve(W, adjoint=self._is_adjoint)

    def prepare(self, shifts: Iterable[complex]) -> None:
        """Keep the factorisations for these shifts alone, and make the first ones now."""
        try:
            self._shared.prepare([np.conj(p) if self._is_adjoint else p for p in shifts])
        except SingularError:
            if self.K.size == 0:  # otherwise A + U K + pE may well be regular
                raise

    def ritz_pairs(self, V: Matrix) -> tuple[Vector, Matrix]:
        """Estimates of eigenvalues from an orthonormal basis, and their vectors in that basis."""
        values, vectors = eig(V.conj().T @ self.times(V), V.conj().T @ (self.E @ V))
        return values[np.isfinite(values)], vectors[:, np.isfinite(values)]

    def formed(self) -> Matrix:
        """A + U K as a dense matrix."""
        return dense(self.A) + self.U @ self.K


class _Shared:
    """What related pencils have in common."""

    def __init__(self, A: Operator, E: Operator | None, sparsity: Sparsity | None) -> None:
        self.A, self.E = A, identity_like(A) if E is None else E
        self.solver = ShiftedSolver(A, E, sparsity)
        self._cache = FactorisationCache(self.solver.lu, in_use=2, cyclic=True)

    @cached_property
    def is_symmetric(self) -> bool:
        if not (is_hermitian(self.A) and is_hermitian(self.E)):
            return False
        with suppress(SingularError):
            return self.mass_lu.shows_definite() or is_positive_definite(self.E)
        return False

    @cached_property
    def is_provably_stable(self) -> bool:
        return bool(stability_by_structure(self.A, self.E))

    @cached_property
    def mass_lu(self) -> Factorised:
        return self.solver.mass_lu()

    def lu(self, p: complex) -> Factorised:
        """The factorisation of -(A + pE)."""
        stop_if_abandoned()
        return self._cache(-p)

    def prepare(self, shifts: list[complex]) -> None:
        self._cache.keep_only(-p for p in shifts)
        if self.solver.factorisation_dominates:
            in_parallel(self.lu, dict.fromkeys(shifts[:2]))
        self.lu(shifts[0])
