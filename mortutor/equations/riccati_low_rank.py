"""Large Riccati equations: Newton's method with ADI inside, and the choice of RADI instead."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.linalg import norm

from ..display import progress
from ..errors import (
    BreakdownError,
    ConvergenceError,
    ConvergenceWarning,
    InvalidArgumentError,
    UnstableError,
    warn,
)
from ..linalg.arrays import Matrix, Operator
from ..linalg.bases import compressed
from ..linalg.pencil import Pencil
from ..systems import checks
from .adi import (
    MAX_STEPS,
    ADIIteration,
    LowRankSolution,
    run_adi,
    squared_norm,
    warn_unless_converged,
)
from .radi import RADIIteration
from .riccati import weighted_ports

METHODS = ("auto", "newton", "radi")
WORTH_RADI = 5000  # states

# Takes a pencil, F and a limit on the residual's norm. Returns Z and the residual factor W.
LyapunovSolver = Callable[[Pencil, Matrix, float], tuple[Matrix, Matrix]]


def riccati_low_rank(
    A: Operator,
    B: Operator,
    C: Operator,
    E: Operator | None = None,
    *,
    D: Operator | None = None,
    feedback: Operator | None = None,
    tol: float = 1e-10,
    max_steps: int = 50,
    method: str = "auto",
) -> LowRankSolution:
    """Solve A^H X E + E^H X A - E^H X B B^H X E + C^H C = 0 for a thin factor Z of X = Z Z^H.

    Parameters
    ----------
    A, B, C, E : array_like or sparse
        B has few columns and C few rows.
    D : array_like, optional
        Solve the positive-real equation instead, as in `riccati_newton`, for a passive system.
    feedback : array_like of shape (m, n), optional
        A K for which A - B K is stable. The standard equation needs one if A is not.
    tol : float
        For the spectral norm of the residual, relative to that of the constant term.
    max_steps : int
        Of Newton's method.
    method : str
        ``"newton"``, or ``"radi"``: a single ADI run, for the standard equation without
        ``feedback``. ``"auto"`` tries RADI for over 5000 states, and otherwise Newton's method.

    Returns
    -------
    LowRankSolution

    Examples
    --------
    >>> Z = riccati_low_rank(A=-3, B=1, C=4).Z
    >>> (Z @ Z.T).round(9)
    array([[2.]])
    """
    pencil = Pencil(*checks.pencil_matrices(A, E))
    B, C = (
        checks.state_matrix("B", B, pencil.order, 0),
        checks.state_matrix("C", C, pencil.order, 1),
    )
    tol, max_steps = (
        checks.positive_number("tol", tol),
        checks.whole_number("max_steps", max_steps, 1),
    )
    K = checks.feedback_matrix(feedback, B, allowed=D is None)
    method, suits_radi = checks.one_of("method", method, METHODS), D is None and feedback is None
    if method == "radi":
        if not suits_radi:
            raise InvalidArgumentError('RADI takes neither D nor feedback; use method="newton".')
        solution = radi(pencil, B, C, tol)
        warn_unless_converged(solution.history[-1], MAX_STEPS, tol)
        return solution
    if method == "auto" and suits_radi and pencil.order > WORTH_RADI:
        with suppress(UnstableError, BreakdownError):  # Newton's method then says what to do
            if (solution := radi(pencil, B, C, tol)).converged:
                return solution
    try:
        if D is None:
            Z, history = newton_kleinman(pencil, B, C, K, tol, max_steps)
        else:
            Z, history = positive_real_newton(
                pencil, *weighted_ports(B, C, D), adi_solve, tol, max_steps
            )
    except UnstableError as error:
        advice = "Give a stabilising feedback." if D is None else "Is the system passive?"
        raise UnstableError(f"In the closed loop of Newton's method: {error} {advice}") from error
    if history[-1] > tol:
        warn(
            f"Newton's method reached a relative residual of {history[-1]:.1e} in "
            f"{len(history) - 1} steps; {tol:g} was asked for. Raise max_steps.",
            ConvergenceWarning,
        )
    return LowRankSolution(compressed(Z), np.array(history), history[-1] <= tol)


def radi(pencil: Pencil, B: Matrix, C: Matrix, tol: float) -> LowRankSolution:
    """The standard equation by one run of ADI steps on a closed loop that keeps changing."""
    iteration = RADIIteration(pencil, B, C)
    run_adi([iteration], "auto", tol, MAX_STEPS)
    history, shifts = np.array(iteration.history), np.array(iteration.shifts)
    return LowRankSolution(
        compressed(iteration.factor()), history, bool(history[-1] <= tol), shifts
    )


def newton_kleinman(
    pencil: Pencil, B: Matrix, C: Matrix, K: Matrix, tol: float, max_steps: int
) -> tuple[Matrix, list[float]]:
    """The standard equation. Only the feedback K = B^H X E passes from one step to the next."""
    size, history = squared_norm(C.conj().T) or squared_norm(K.conj().T) or 1.0, [1.0]
    for _ in progress(range(max_steps), "Newton's method"):
        closed_loop = pencil.plus(-B, K) if K.any() else pencil
        F = np.vstack([C, K] if K.any() else [C]).conj().T
        accuracy = max(tol / 10, 1e-4 * min(history[-1], 1) ** 2)  # early steps need less
        Z, W = adi_solve(closed_loop.adjoint(), F, accuracy * size)
        change = B.conj().T @ Z @ (pencil.E.conj().T @ Z).conj().T - K
        K = K + change
        history.append(difference_norm(W, change.conj().T) / size)
        if history[-1] <= tol:
            break
    return Z, history


def positive_real_newton(
    pencil: Pencil, B: Matrix, C: Matrix, solve: LyapunovSolver, tol: float, max_steps: int
) -> tuple[Matrix, list[float]]:
    """The positive-real equation, with D + D^H = I.

    The residual after a correction N is (E^H N B)(E^H N B)^H: of low rank and semidefinite. So
    the next correction is semidefinite too, and its factor is simply appended to Z.
    """
    K, F = C, C.conj().T  # the closed loop is A - B K, the residual F F^H
    size, history, factors, unsolved = squared_norm(F) or 1.0, [1.0], [], 0.0
    for _ in progress(range(max_steps), "Newton's method"):
        Z, W = solve(pencil.plus(-B, K).adjoint(), F, tol * size / (2 * max_steps))
        F = pencil.E.conj().T @ Z @ (Z.conj().T @ B)
        if history[-1] < 1e-9 and squared_norm(F) > history[-1] * size:
            break  # where G + G^H touches zero, rounding ends the progress early
        K, unsolved = K - F.conj().T, unsolved + squared_norm(W)
        factors.append(Z)
        history.append((squared_norm(F) + unsolved) / size)
        if history[-1] <= tol:
            break
    return np.hstack(factors), history


def adi_solve(pencil: Pencil, F: Matrix, limit: float) -> tuple[Matrix, Matrix]:
    """One inner Lyapunov equation. Newton's method cannot go on from a failed one."""
    iteration = ADIIteration(pencil, F)
    tol = min(limit / (iteration.size or 1), 0.1)
    run_adi([iteration], "auto", tol, MAX_STEPS)
    if iteration.history[-1] > tol:
        raise ConvergenceError(
            f"In Newton's method, ADI reached {iteration.history[-1]:.1e} instead of {tol:.1e}. "
            "The solution seems to have no low rank: try a dense method."
        )
    return iteration.factor(), iteration.W


def difference_norm(W: Matrix, V: Matrix) -> float:
    """The spectral norm of W W^H - V V^H, without forming either."""
    first, second = np.hsplit(np.linalg.qr(np.hstack([W, V]), mode="r"), [W.shape[1]])
    return float(norm(first @ first.conj().T - second @ second.conj().T, 2))
