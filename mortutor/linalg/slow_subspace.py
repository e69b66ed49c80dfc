"""The invariant subspaces of a large pencil's poles near a point, by shift-and-invert."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ..errors import ConvergenceError, TooLargeError
from .arrays import Matrix, Operator, Vector
from .bases import extended
from .lu import Factorised

MOST_POLES = 600
Apply = Callable[[Vector], Vector]


def slow_subspaces(
    lu: Factorised, E: Operator, real: bool, radius: float | None, count: int = 0
) -> tuple[Matrix, Matrix]:
    """Right and left bases for all poles within a radius of s, where ``lu`` is that of sE - A.

    Without a radius, for at least the ``count`` nearest.
    """
    Eh, empty = E.conj().T, np.zeros((E.shape[0], 0), float if real else complex)
    sides: list[Apply] = [lambda x: lu.solve(E @ x), lambda y: lu.solve(Eh @ y, adjoint=True)]
    if radius is None:
        _refuse_too_many(count)
        sizes = np.sort(abs(_dominant(sides[0], empty, count + 1)[0]))[::-1]
        radius = (1 + 1e-6) / sizes[count - 1]
    V, W = (_subspace(apply, empty, 1 / radius) for apply in sides)
    if V.shape != W.shape:
        raise ConvergenceError(
            f"The search found {V.shape[1]} right and {W.shape[1]} left eigenvectors. A pole lies "
            "on the edge of the band, or the poles are too ill-conditioned for modal truncation."
        )
    return V, W


def _subspace(apply: Apply, basis: Matrix, least: float) -> Matrix:
    """One Krylov sequence sees one copy of a repeated pole, so search again until none is left."""
    count = 8
    while True:
        values, vectors = _dominant(apply, basis, count)
        real = np.isrealobj(basis)
        if not (is_wanted := (abs(values) >= least) & ((values.imag >= 0) | (not real))).any():
            if not np.any(abs(values) >= least):
                return basis
            is_wanted = abs(values) >= least  # only one pole of a pair was returned
        basis = extended(basis, vectors[:, is_wanted], real=real)
        _refuse_too_many(basis.shape[1])
        count = min(2 * count, 64) if np.all(abs(values) >= least) else 4


def _dominant(apply: Apply, known: Matrix, count: int) -> tuple[Vector, Matrix]:
    """The largest eigenvalues that remain when an invariant subspace is projected out."""

    def deflated(x: Vector) -> Vector:
        y = apply(x - known @ (known.conj().T @ x))
        return y - known @ (known.conj().T @ y)

    n = len(known)
    start = np.random.default_rng(known.shape[1]).standard_normal(n).astype(known.dtype)
    operator = LinearOperator((n, n), deflated, dtype=known.dtype)
    try:
        return eigs(operator, count, v0=start, ncv=max(2 * count + 1, 40), tol=1e-13, maxiter=300)
    except ArpackError as error:
        raise ConvergenceError(
            "The search for the slowest poles does not converge: they lie too close together, or "
            "are too ill-conditioned. balanced_truncation and moment_matching do not need them."
        ) from error


def _refuse_too_many(count: int) -> None:
    if count > MOST_POLES:
        raise TooLargeError(
            f"More than {MOST_POLES} poles would have to be computed. Choose a band that ends "
            "lower, or a lower order."
        )
