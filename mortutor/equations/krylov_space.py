"""A block rational Krylov space for both Gramians, and the model projected on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..linalg.arrays import Matrix, Operator
from ..linalg.lu import Factorised
from ..linalg.tall_matrices import OrthonormalColumns
from ..linalg.threads import in_parallel

PROBES = 16  # random vectors that measure a residual, to within about a third
ROOM = 32  # blocks for which a basis has room at first


class Projected(NamedTuple):
    """V^T A V, V^T B, C V and V^T E V."""

    A: Matrix
    B: Matrix
    C: Matrix
    E: Matrix


class _Sequence:
    """The powers of (sE - A)^-1 E, or of the adjoint, applied to one block of columns."""

    def __init__(self, E: Operator, start: Matrix, adjoint: bool) -> None:
        self._E, self._adjoint = E.T if adjoint else E, adjoint
        self.basis = OrthonormalColumns(len(start), ROOM * start.shape[1])
        self.right_side = OrthonormalColumns(len(start), start.shape[1]).extend(start)

    def advance(self, factorisations: Sequence[Factorised]) -> Matrix:
        """One step with each factorisation, side by side. Returns the new columns."""
        if self.right_side.size == 0:  # the space is invariant
            return self.right_side
        blocks = in_parallel(
            lambda lu: lu.solve(self.right_side, adjoint=self._adjoint), factorisations
        )
        new = [self.basis.extend(block) for block in blocks]
        self.right_side = self._E @ max(reversed(new), key=np.size)
        return np.hstack(new)


class KrylovSpace:
    """One orthonormal basis V for the responses to B and the adjoint responses to C^T.

    A model projected on both at once has an error that is the product of the two residuals.
    The matrices are real, and the columns of B and rows of C have length 1 or 0.
    """

    def __init__(self, A: Operator, B: Matrix, C: Matrix, E: Operator, symmetric: bool) -> None:
        self._A, self._B, self._C, self._E, self._symmetric = A, B, C, E, symmetric
        if symmetric:
            self._sequences = [_Sequence(E, np.hstack([B, C.T]), False)]
            self._basis = self._sequences[0].basis
        else:
            self._sequences = [_Sequence(E, B, False), _Sequence(E, C.T, True)]
            self._basis = OrthonormalColumns(len(B), ROOM * self.width)
        self.model = Projected(np.zeros((0, 0)), B[:0], C[:, :0], np.zeros((0, 0)))
        self._probes = np.random.default_rng(0).standard_normal((len(B), PROBES))
        # The probes' view of A V and E V, and of A^T V and E^T V.
        self._seen = np.zeros((4, PROBES, 0))

    @property
    def V(self) -> Matrix:
        """The basis."""
        return self._basis.matrix

    @property
    def width(self) -> int:
        """How many solves a step takes with each factorisation."""
        return sum(sequence.right_side.shape[1] for sequence in self._sequences)

    def advance(self, factorisations: Sequence[Factorised]) -> None:
        """Extend the basis by one step with each factorisation, and the model with it."""
        new = np.hstack([sequence.advance(factorisations) for sequence in self._sequences])
        new = np.ascontiguousarray(new if self._symmetric else self._basis.extend(new))
        images = np.hstack([self._A @ new, self._E @ new])
        columns, seen = self.V.T @ images, self._probes.T @ images
        rows, seen_adjoint = columns, seen
        if not self._symmetric:
            images = np.hstack([self._A.T @ new, self._E.T @ new])
            rows, seen_adjoint = self.V.T @ images, self._probes.T @ images
        A, B, C, E = self.model
        A, E = map(_bordered, (A, E), np.hsplit(columns, 2), np.hsplit(rows, 2))
        B, C = np.vstack([B, new.T @ self._B]), np.hstack([C, self._C @ new])
        self.model = Projected(A, B, C, E)
        self._seen = np.dstack([self._seen, [*np.hsplit(seen, 2), *np.hsplit(seen_adjoint, 2)]])

    def residuals(self, P: Matrix, Q: Matrix, offset: float) -> tuple[float, float]:
        """Estimates of the Frobenius norms that V P V^T and V Q V^T leave in their equations.

        Those have A - offset E in the place of A.
        """
        AV, EV, AtV, EtV = self._seen
        AV, AtV = AV - offset * EV, AtV - offset * EtV
        B, Ct = self._probes.T @ self._B, self._probes.T @ self._C.T
        return _norm_from_probes(AV @ P @ EV.T, B), _norm_from_probes(AtV @ Q @ EtV.T, Ct)


def _bordered(old: Matrix, columns: Matrix, rows: Matrix) -> Matrix:
    """With new last columns, and new last rows, which are given transposed."""
    return np.hstack([np.vstack([old, rows[: len(old)].T]), columns])


def _norm_from_probes(half: Matrix, F: Matrix) -> float:
    """For independent normal vectors x and y, the mean of (x^T R y)^2 is the squared norm of R."""
    probed = half + half.T + F @ F.T
    return float(np.sqrt(np.mean(probed[np.triu_indices(PROBES, 1)] ** 2)))
