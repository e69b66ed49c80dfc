"""Newton's method for dense algebraic Riccati equations."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvals, norm, schur

from ..display import Summarised, format_number, progress
from ..errors import ConvergenceWarning, NoSolutionError, SingularError, StabilityWarning, warn
from ..linalg.arrays import EPS, Matrix, Operator, dense
from ..linalg.staircase import complement, normalized, reachable_basis, size_of, unit_columns
from ..linalg.threads import blas_threads_for
from ..systems import checks
from .lyapunov import solve_lyapunov


class Riccati(NamedTuple):
    """The equation F + A^H X + X A + X G X = 0."""

    A: Matrix
    F: Matrix
    G: Matrix

    def residual(self, X: Matrix) -> Matrix:
        """The left side."""
        half = X @ (self.A + self.G @ X / 2)
        return self.F + half + half.conj().T

    def rounding(self, X: Matrix) -> float:
        """How large the residual of the exact solution may come out."""
        return 4 * EPS * norm(abs(self.F) + abs(X) @ (2 * abs(self.A) + abs(self.G) @ abs(X)))


class NewtonStep(NamedTuple):
    """An iterate, the Frobenius norm of its residual, and the step length that led to it."""

    X: Matrix
    residual: float
    length: float


@dataclass(frozen=True, eq=False, repr=False)
class RiccatiSolution(Summarised):
    """The last iterate ``X``, and the ``history`` of all, from the start on.

    ``converged`` says that X solves the equation, ``stabilizing`` that it is the solution wanted.
    """

    X: Matrix
    history: list[NewtonStep]
    converged: bool
    stabilizing: bool

    def _facts(self) -> dict[str, object]:
        words = {
            name: "yes" if getattr(self, name) else "no" for name in ("converged", "stabilizing")
        }
        return {"steps": len(self.history) - 1, **words}


def riccati_newton(
    A: Operator,
    B: Operator,
    C: Operator,
    *,
    D: Operator | None = None,
    initial: Operator | None = None,
    line_search: bool = True,
    kleinman: bool = False,
    tol: float = 1e-13,
    max_steps: int = 100,
) -> RiccatiSolution:
    """The stabilising solution of A^H X + X A - X B B^H X + C^H C = 0, by Newton's method.

    Parameters
    ----------
    A, B, C : array_like
    D : array_like, optional
        Solve the positive-real equation A^H X + X A + (X B - C^H) (D + D^H)^-1 (B^H X - C) = 0
        instead. For a singular D + D^H see `solve_lure`.
    initial : array_like, optional
        A Hermitian start. If it is not stabilising, the result may be another solution. By default
        it is zero, or comes from Bass's method if zero is not stabilising.
    line_search : bool
        Take the step length between 0 and 2 that makes the residual smallest.
    kleinman : bool
        Solve for the new iterate rather than for the correction. The iterates are the same, but
        rounding errors are not corrected by later steps.
    tol : float
        For the residual, relative to the constant term. Rounding level counts as converged too.
    max_steps : int

    Returns
    -------
    RiccatiSolution

    Examples
    --------
    >>> riccati_newton(A=3, B=1, C=4).X.round(12)
    array([[8.]])
    """
    A = dense(checks.square_matrix("A", A))
    B, C = checks.state_matrix("B", B, len(A), 0), checks.state_matrix("C", C, len(A), 1)
    tol, max_steps = (
        checks.positive_number("tol", tol),
        checks.whole_number("max_steps", max_steps, 1),
    )
    sign = -1
    if D is not None:
        B, C = weighted_ports(B, C, D)
        A, sign = A - B @ C, 1
    equation = Riccati(A, C.conj().T @ C, sign * B @ B.conj().T)
    with blas_threads_for(len(A)):
        _require_solvable(A, B, C)
        X = (
            -sign * bass_start(A, B)
            if initial is None
            else checks.hermitian_matrix("initial", initial, len(A))
        )
        history = newton_iteration(equation, X, line_search, kleinman, tol, max_steps)
        return _verdict(equation, history, tol)


def newton_iteration(
    equation: Riccati, X: Matrix, line_search: bool, kleinman: bool, tol: float, max_steps: int
) -> list[NewtonStep]:
    """Each step solves a Lyapunov equation with the closed-loop matrix A + G X."""
    A, F, G = equation
    R = equation.residual(X)
    history = [NewtonStep(X, norm(R), 0.0)]
    for _ in progress(range(max_steps), "Newton's method"):
        if _is_solved(equation, history[-1], tol):
            break
        closed_loop = (A + G @ X).conj().T
        N = _solve(closed_loop, F - X @ G @ X) - X if kleinman else _solve(closed_loop, R)
        t = best_step_length(R, N @ G @ N) if line_search and not _crawls(history) else 1.0
        X = X + t * N
        R = equation.residual(X)
        history.append(NewtonStep(X, norm(R), t))
    return history


def best_step_length(R: Matrix, V: Matrix) -> float:
    """The t in [0, 2] for which the new residual (1 - t) R + t^2 V is smallest."""
    t = np.polynomial.Polynomial([0, 1])
    a, b, c = np.vdot(R, R).real, np.vdot(R, V).real, np.vdot(V, V).real
    squared_norm = a * (1 - t) ** 2 + 2 * b * (1 - t) * t**2 + c * t**4
    candidates = np.append(squared_norm.deriv().roots().real.clip(0, 2), 1)
    return float(min(candidates, key=lambda t: norm((1 - t) * R + t**2 * V)))


def bass_start(A: Matrix, B: Matrix) -> Matrix:
    """An X for which A - B B^H X is stable. Only the poles that need it are moved."""
    margin = 100 * EPS * size_of(A)
    _, U, count = schur(A.conj().T, sort=lambda pole, *_: pole.real >= -margin)
    U = U[:, :count]  # spans the left eigenvectors of those poles
    S, reach = U.conj().T @ A @ U, U.conj().T @ B
    beta = max(abs(eigvals(S)).max(initial=0), 1e-3 * size_of(A)) or 1.0
    P = solve_lyapunov(-S - beta * np.eye(count), 2 * reach @ reach.conj().T)
    X = U @ np.linalg.solve(P, U.conj().T)
    return (X + X.conj().T) / 2


def weighted_ports(B: Matrix, C: Matrix, D: Operator) -> tuple[Matrix, Matrix]:
    """B and C in units in which D + D^H is the identity."""
    checks.require_square_ports(len(C), B.shape[1])
    D = checks.feedthrough(D, len(C), len(C))
    try:
        inverse = np.linalg.inv(np.linalg.cholesky(D + D.conj().T))
    except np.linalg.LinAlgError:
        raise SingularError(
            "D + D^H is not positive definite, so there is no Riccati equation. If it is singular, "
            "solve_lure and positive_real_truncation still apply."
        ) from None
    return B @ inverse.conj().T, inverse @ C


def _solve(A: Matrix, Q: Matrix) -> Matrix:
    try:
        return solve_lyapunov(A, (Q + Q.conj().T) / 2)
    except SingularError as error:
        raise NoSolutionError(
            "Newton's method broke down: the closed loop has poles on the imaginary axis, or "
            "mirror images in it. Is the start stabilising and, for the positive-real equation, "
            "the system passive? If so, rounding is the cause, and line search may help."
        ) from error


def _is_solved(equation: Riccati, step: NewtonStep, tol: float) -> bool:
    return bool(step.residual <= max(tol * norm(equation.F), equation.rounding(step.X)))


def _crawls(history: list[NewtonStep]) -> bool:
    """Exact line search can get stuck on tiny steps. One full step frees it."""
    searched = len(history) > 3 and all(step.length != 1 for step in history[-3:])
    return searched and history[-1].residual > 0.9 * history[-4].residual


def _require_solvable(A: Matrix, B: Matrix, C: Matrix) -> None:
    margin = 1e-13 * size_of(A)
    if eigvals(A).real.max(initial=-1) < -margin:
        return
    for M, ports, word in (A, B, "uncontrollable"), (A.conj().T, C.conj().T, "unobservable"):
        hidden = complement(reachable_basis(normalized(M), unit_columns(ports)))
        for pole in eigvals(hidden.conj().T @ A @ hidden):
            if abs(pole.real) <= margin or (pole.real > 0 and word == "uncontrollable"):
                raise NoSolutionError(
                    f"There is no stabilising solution: the pole at {format_number(pole)} is "
                    f"{word}, and does not decay."
                )


def _verdict(equation: Riccati, history: list[NewtonStep], tol: float) -> RiccatiSolution:
    X, converged = history[-1].X, _is_solved(equation, history[-1], tol)
    poles = eigvals(equation.A + equation.G @ X)
    stabilizing = bool(np.all(poles.real < 0))
    if not converged:
        warn(
            f"Newton's method reached a residual of {history[-1].residual:.1e} in "
            f"{len(history) - 1} steps; {tol * norm(equation.F):.1e} was asked for. Raise "
            "max_steps or change the start. A positive-real equation has a solution only if the "
            "system is passive.",
            ConvergenceWarning,
        )
    elif not stabilizing:
        warn(
            "This solution is not the stabilising one: the closed loop has a pole at "
            f"{format_number(poles[poles.real.argmax()], 4)}. Use a stabilising start.",
            StabilityWarning,
        )
    return RiccatiSolution(X, history, converged, stabilizing)
