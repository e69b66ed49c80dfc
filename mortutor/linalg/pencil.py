"""The pair (A + U K, E) of a large equation: sparse matrices, plus a term of low rank."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.linalg import eig

from .arrays import Matrix, Operator, Vector, dense, identity_like
from .lu import LU, SINGULAR_MASS, shifted_lu
from .sparse_lu import is_hermitian, is_positive_definite

MEMORY = 1.5e9  # bytes for the factorisations that are kept

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Map on two threads. SuperLU releases the interpreter's lock, so both get on."""
    pool = ThreadPoolExecutor(2)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)


class Pencil:
    """Products and shifted solves with A + U K, which is never formed.

    ``adjoint()`` and ``plus()`` give related pencils that share the factorisations of A + pE.
    """

    def __init__(self, A: Operator, E: Operator | None = None) -> None:
        self._shared, self._is_adjoint = _Shared(A, E), False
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

    def adjoint(self) -> "Pencil":
        """The pencil of the conjugate transposes."""
        twin = self._with(self.K.conj().T, self.U.conj().T)
        twin.A, twin.E = self.A.conj().T, self.E.conj().T
        twin._is_adjoint = not self._is_adjoint
        return twin

    def plus(self, U: Matrix, K: Matrix) -> "Pencil":
        """The pencil with U K added to its first matrix."""
        return self._with(np.hstack([self.U, U]), np.vstack([self.K, K]))

    def times(self, X: Matrix) -> Matrix:
        """(A + U K) X."""
        return self.A @ X + self.U @ (self.K @ X) if self.K.size else self.A @ X

    def solve(self, p: complex, W: Matrix) -> Matrix:
        """(A + U K + p E)^-1 W, by the formula of Sherman, Morrison and Woodbury."""
        lu = self._shared.lu(np.conj(p) if self._is_adjoint else p)
        if self.K.size == 0:
            return lu.solve(-W, adjoint=self._is_adjoint)
        X, Y = np.hsplit(lu.solve(-np.hstack([W, self.U]), adjoint=self._is_adjoint), [W.shape[1]])
        return X - Y @ np.linalg.solve(np.eye(len(self.K)) + self.K @ Y, self.K @ X)

    def solve_mass(self, W: Matrix) -> Matrix:
        """E^-1 W."""
        return self._shared.mass_lu.solve(W, adjoint=self._is_adjoint)

    def prepare(self, shifts: Iterable[complex]) -> None:
        """Factorise A + pE for these shifts, and keep those factorisations alone."""
        self._shared.prepare([np.conj(p) if self._is_adjoint else p for p in shifts])

    def ritz_pairs(self, V: Matrix) -> tuple[Vector, Matrix]:
        """Estimates of eigenvalues from an orthonormal basis, and their vectors in that basis."""
        values, vectors = eig(V.conj().T @ self.times(V), V.conj().T @ (self.E @ V))
        return values[np.isfinite(values)], vectors[:, np.isfinite(values)]

    def formed(self) -> Matrix:
        """A + U K as a dense matrix."""
        return dense(self.A) + self.U @ self.K

    def _with(self, U: Matrix, K: Matrix) -> "Pencil":
        twin = object.__new__(Pencil)
        vars(twin).update(vars(self), U=U, K=K)
        return twin


class _Shared:
    """What related pencils have in common."""

    def __init__(self, A: Operator, E: Operator | None) -> None:
        self.A, self.E = A, identity_like(A) if E is None else E
        self._kept: dict[complex, LU] = {}

    @cached_property
    def is_symmetric(self) -> bool:
        return is_hermitian(self.A) and is_positive_definite(self.E)

    @cached_property
    def mass_lu(self) -> LU:
        return LU(self.E, SINGULAR_MASS)

    def lu(self, p: complex) -> LU:
        """The factorisation of -(A + pE)."""
        if (lu := self._kept.get(p)) is None:
            lu = shifted_lu(self.A, self.E, -p)
            if sum(kept.nbytes for kept in list(self._kept.values())) + lu.nbytes > MEMORY:
                self._kept = dict(
                    list(self._kept.items())[:-1]
                )  # in a cycle the newest is due last
            self._kept[p] = lu
        return lu

    def prepare(self, shifts: list[complex]) -> None:
        self._kept = {p: lu for p, lu in self._kept.items() if p in shifts}
        fitting = max(int(MEMORY / max(self.lu(shifts[0]).nbytes, 1)), 1)
        if missing := [p for p in dict.fromkeys(shifts[:fitting]) if p not in self._kept]:
            lus = in_parallel(lambda p: shifted_lu(self.A, self.E, -p), missing)
            self._kept.update(zip(missing, lus, strict=True))
