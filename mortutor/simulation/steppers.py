"""Two ways to advance the state across one piece of input."""

from functools import lru_cache
from math import comb, perm

import numpy as np

from ..errors import ConvergenceError
from ..linalg.arrays import Matrix, Vector
from ..linalg.exponential import exponential
from ..linalg.factorisation_cache import FactorisationCache, memory_budget
from ..linalg.shifted import ShiftedSolver
from .signals import TERMS, Piece

KEPT_LENGTHS = 32  # step lengths whose exponentials stay in memory, if the budget allows


class ExactStepper:
    """For small or dense models: the matrix exponential, exact at any step length."""

    def __init__(self, A: Matrix, B: Matrix) -> None:
        self._A, self._B = A, B
        each = max(len(B) * (len(B) + TERMS * B.shape[1]), 1) * np.result_type(A, B).itemsize
        kept = int(np.clip(memory_budget() / each, 1, KEPT_LENGTHS))
        self._propagator = lru_cache(kept)(self._exponential)

    def advance(self, x: Vector, piece: Piece) -> Vector:
        """The state at the end of the piece."""
        return self._propagator(piece.length) @ np.concatenate([x, piece.taylor.ravel()])

    def _exponential(self, length: float) -> Matrix:
        # The input and its derivatives join the state as a chain of integrators.
        n, m = self._B.shape
        size = abs(length * self._B).max(initial=0) or 1.0  # a large B would cost digits
        M = np.zeros((n + TERMS * m, n + TERMS * m), np.result_type(self._A, self._B))
        M[:n, :n], M[:n, n : n + m] = length * self._A, length * self._B / size
        M[n:, n:] = np.eye(TERMS * m, k=m)
        propagator = exponential(M)[:n].copy()
        propagator[:, n:] *= size
        return propagator


def _pade_fractions(degree: int) -> tuple[Vector, Vector, Vector]:
    """Poles and residues of the (degree - 1, degree) Pade approximant of exp.

    The third vector holds the residues of the numerator's last term: the error estimate.
    """
    total = 2 * degree - 1
    top = [comb(degree - 1, k) / perm(total, k) for k in range(degree)]
    bottom = np.polynomial.Polynomial(
        [(-1) ** k * comb(degree, k) / perm(total, k) for k in range(degree + 1)]
    )
    poles = bottom.roots()
    poles = poles - bottom(poles) / bottom.deriv()(poles)
    slopes = bottom.deriv()(poles)
    residues = np.polynomial.Polynomial(top)(poles) / slopes
    residues /= -(residues / poles).sum().real  # exactly 1 at zero, so steady states do not drift
    return poles, residues, top[-1] * poles ** (degree - 1) / slopes


class ImplicitStepper:
    """For large sparse models: a rational approximation of the exponential, of order 11.

    It is L-stable, so stiffness does not limit the step. A step is halved while its error
    estimate is too large; halving lets the factorisations be used again.
    """

    TOLERANCE = 1e-6  # for the estimate, which is pessimistic, relative to the largest state
    MAX_HALVINGS = 40

    def __init__(self, A: Matrix, B: Matrix, E: Matrix) -> None:
        self._B, self._E = B, E
        self._real = not any(map(np.iscomplexobj, (A, B, E)))
        self._poles, self._residues, self._error_residues = _pade_fractions(6)
        self._lu = FactorisationCache(ShiftedSolver(A, E).lu, in_use=3 if self._real else 6)
        self._largest = 0.0

    def advance(self, x: Vector, piece: Piece) -> Vector:
        """The state at the end of the piece."""
        pending = [piece]
        while pending:
            part = pending.pop()
            new, error = self._attempt(x, part)
            self._largest = max(self._largest, abs(x).max(), abs(new).max())
            if not error > self.TOLERANCE * self._largest:
                x = new
            elif part.length > piece.length / 2**self.MAX_HALVINGS:
                pending += reversed(part.halves())
            else:
                raise ConvergenceError(
                    "The state jumps, however short the time step. If E is singular, x0 and the "
                    "first input have to satisfy the algebraic equations."
                )
        return x

    def _attempt(self, x: Vector, piece: Piece) -> tuple[Vector, float]:
        real = self._real and np.isrealobj(x) and np.isrealobj(piece.taylor)
        used = self._poles.imag > 0 if real else slice(None)  # the rest gives the conjugates
        Ex, h = self._E @ x, piece.length
        solves = np.array([
            self._lu(pole / h).solve(
                Ex / h + self._B @ (pole ** -np.arange(1, TERMS + 1) @ piece.taylor)
            )
            for pole in self._poles[used]
        ])  # fmt: skip
        new, error = -self._residues[used] @ solves, self._error_residues[used] @ solves
        if real:
            new, error = 2 * new.real, 2 * error.real
        return new, abs(error).max()
