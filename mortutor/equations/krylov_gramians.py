"""Both Lyapunov equations by Galerkin projection on a rational Krylov space.

ADI needs a new factorisation for each part of the spectrum. Projection makes the best of any
poles, so two are usually enough. That pays where a factorisation costs as much as many solves.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, norm, schur

from ..display import progress
from ..errors import SingularError
from ..linalg.arrays import EPS, Matrix, Operator, Vector
from ..linalg.factorisation_cache import memory_budget
from ..linalg.lu import Factorised
from ..linalg.scaling import fastest_rate
from ..linalg.shifted import ShiftedSolver, Sparsity
from ..linalg.threads import in_parallel, one_blas_thread
from ..linalg.triangular import schur_eigenvalues, solve_sylvester
from .krylov_space import KrylovSpace, Projected

MOST_COLUMNS = 2000
FEWEST_BLOCKS = 24  # that it takes in practice
MOST_POLES = 12
STIFFEST = 1e10  # the ratio of the poles, beyond which the small model loses the slow ones' digits
HIGHEST_FLOOR = 1e-5  # of a residual that rounding excuses
USUAL_COUPLING = 1e-2  # of the largest Hankel singular value to the size of the Gramians


class _Solution(NamedTuple):
    """The Gramians of the projected model."""

    P: Matrix
    Q: Matrix
    poles: Vector
    coupling: float  # small if little of what the inputs excite reaches the outputs
    offset: float = 0.0  # by which all poles were moved left, because some do not decay


class _Unsuitable(Exception):
    """The model is left to ADI, which also knows how to diagnose it."""


class GalerkinIteration:
    """Keeps its poles until the solves that new ones would save outweigh their factorisations.

    The matrices are real, and E has a unit diagonal. Each port counts as if its column of B or
    row of C had length 1.
    """

    def __init__(self, A: Operator, B: Matrix, C: Matrix, E: Operator, sparsity: Sparsity) -> None:
        self._solver = solver = ShiftedSolver(A, E, sparsity)
        self.is_symmetric = solver.is_symmetric
        inputs, outputs = (np.where(M.any(axis=0), norm(M, axis=0), 1) for M in (B, C.T))
        self._inputs, self._outputs = inputs, outputs[:, None]
        self._space = KrylovSpace(A, B / inputs, C / self._outputs, E, solver.is_symmetric)
        self._order, self._rate = len(B), fastest_rate(A, E)
        self._most_columns = min(MOST_COLUMNS, self._order // 4)
        self._at_once = 2 if 2 * solver.expected_bytes(self._rate) <= memory_budget() else 1
        self._cost = solver.entries / self._order / 5  # of a factorisation, in solves
        self._factorisations: dict[float, Factorised] = {}  # by their poles
        self._used: list[float] = []  # the pole of each column
        self._ritz_values, self._offset = np.zeros(0), 0.0

    @property
    def nbytes(self) -> int:
        """The memory of the factorisations at hand."""
        return sum(lu.nbytes for lu in self._factorisations.values())

    @one_blas_thread()
    def run(self, tol: float) -> bool:
        """Whether the residuals got below ``tol``. If so, it can go on to a smaller one."""
        try:
            self._converge(tol)
        except (_Unsuitable, SingularError, np.linalg.LinAlgError):
            return False
        return True

    @one_blas_thread()
    def projection(self) -> tuple[Matrix, Projected]:
        """The basis and the small model; for a symmetric pencil, in modal coordinates."""
        V, (A, B, C, E) = self._space.V, self._space.model
        if self.is_symmetric:
            shift = self._offset + np.sqrt(np.prod(self._ritz_values[[0, -1]]))
            poles, X = _modes(self._space.model, shift)
            V, A, B, C, E = V @ X, np.diag(poles), X.T @ B, C @ X, np.eye(len(X))
        return V, Projected(A, B * self._inputs, C * self._outputs, E)

    def _converge(self, tol: float) -> None:
        if not self._used:
            if not 0 < FEWEST_BLOCKS * self._space.width <= self._most_columns:
                raise _Unsuitable
            self._factorise(self._first_poles())
        elif self._excess(tol) <= 1:
            return
        history = [self._stage(tol)]
        while not history[-1] <= 1:
            # Real poles do not resolve lightly damped modes.
            has_stalled = len(history) > 2 and not history[-1] < history[-3] / 10
            if has_stalled or len(history) * self._at_once >= MOST_POLES:
                raise _Unsuitable
            self._factorise([self._offset + s for s in self._next_poles()])
            history.append(self._stage(tol))

    def _factorise(self, poles: list[float]) -> None:
        self._factorisations = {}  # the old ones go first
        self._factorisations = dict(zip(poles, in_parallel(self._solver.lu, poles), strict=True))

    def _stage(self, tol: float) -> float:
        """Iterate with the poles at hand, and return the last `_excess`."""
        space, history = self._space, []
        for step in progress(range(1, self._most_columns), "Krylov projection"):
            if space.width == 0 or space.V.shape[1] > self._most_columns:
                raise _Unsuitable
            self._used += list(self._factorisations) * space.width
            space.advance(list(self._factorisations.values()))
            history.append(self._excess(tol))
            if history[-1] <= 1:
                break
            has_paid_off = step * space.width >= max(3 * space.width, self._cost / 2)
            saved = _steps_to_go(history) * space.width * self._at_once / 3  # by new poles
            if has_paid_off and saved > self._cost:
                break
        return history[-1]

    def _excess(self, tol: float) -> float:
        """By what factor the larger residual exceeds what it may be."""
        if self.is_symmetric:
            found = _symmetric_solution(self._space.model, self._rate / STIFFEST)
        else:
            found = _general_solution(self._space.model)
        P, Q, self._ritz_values, coupling, self._offset = found
        if (decay := -self._ritz_values.real.max()) < self._rate / STIFFEST:
            return np.inf
        if self._offset:  # an integrator has to be found to all its digits
            tol = min(tol, np.sqrt(EPS))
        tol *= np.sqrt(min(coupling / USUAL_COUPLING, 1))
        floor = min(30 * EPS * self._rate / decay, HIGHEST_FLOOR)  # the rounding of the solves
        return max(self._space.residuals(P, Q, self._offset)) / max(tol, floor)

    def _first_poles(self) -> list[float]:
        """Spread over the spectrum of a cube with as many unknowns."""
        fastest, ratio = 8 * self._rate, 10 * self._order ** (2 / 3)
        return list(fastest / ratio ** ((np.arange(self._at_once) + 0.5) / self._at_once))

    def _next_poles(self) -> list[float]:
        """Where the residual of the shifted systems is largest, after Druskin and Simoncini."""
        sizes = abs(self._ritz_values)
        s = np.geomspace(sizes.min(), sizes.max(), 200)[:, None]
        ritz_values = -abs(self._ritz_values.real) + 1j * self._ritz_values.imag
        with np.errstate(divide="ignore"):
            logarithm = np.log(abs(s + self._offset - self._used)).mean(axis=1)
            logarithm -= np.log(abs(s - ritz_values)).mean(axis=1)
            first = float(s[logarithm.argmax(), 0])
            logarithm += np.log(abs(s - first) / (s + first))[:, 0] / 2
        if first < 3 * sizes.min():  # the slowest modes have not been found yet
            first /= 30
        return [first, float(s[logarithm.argmax(), 0])][: self._at_once]


def _steps_to_go(history: list[float]) -> float:
    """At the rate of the last few steps."""
    recent = history[-5:]
    if not recent[-1] < recent[0] < np.inf:
        return np.inf
    return float(np.log(recent[-1]) * (len(recent) - 1) / np.log(recent[0] / recent[-1]))


def _modes(model: Projected, shift: float) -> tuple[Vector, Matrix]:
    """Poles and modes with X^T E X = I. Shift-and-invert keeps the digits of the slow ones."""
    inverses, X = eigh(model.E, shift * model.E - model.A)
    return shift - 1 / inverses, X / np.sqrt(inverses)


def _symmetric_solution(model: Projected, slowest: float) -> _Solution:
    poles, X = eigh(model.A, model.E, check_finite=False)
    if not (decays := poles < -slowest).any():
        raise _Unsuitable
    offset = 0.0 if decays.all() else 2 * abs(poles[-1]) - poles[decays][-1]
    poles = poles - offset
    P, Q = (-F @ F.T / (poles[:, None] + poles) for F in (X.T @ model.B, X.T @ model.C.T))
    return _Solution(X @ P @ X.T, X @ Q @ X.T, poles, _coupling(P, Q), offset)


def _general_solution(model: Projected) -> _Solution:
    T, V = schur(np.linalg.solve(model.E, model.A))
    poles = schur_eigenvalues(T)
    if poles.real.max() >= 0:
        return _Solution(T, T, poles, 0.0)
    W = np.linalg.solve(model.E.T, V)
    B, Ct, flipped = W.T @ model.B, V.T @ model.C.T, T.T[::-1, ::-1]
    P = solve_sylvester(T, T, -B @ B.T)
    Q = solve_sylvester(flipped, flipped, -(Ct @ Ct.T)[::-1, ::-1])[::-1, ::-1]
    return _Solution(V @ P @ V.T, W @ Q @ W.T, poles, _coupling(P, Q))


def _coupling(P: Matrix, Q: Matrix) -> float:
    """trace(P Q) is the sum of the squared Hankel singular values."""
    return float(np.sqrt(abs(np.vdot(P, Q)) / (np.trace(P) * np.trace(Q) or 1)))
