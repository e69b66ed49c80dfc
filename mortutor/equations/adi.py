"""The low-rank ADI iteration for large Lyapunov equations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..display import Summarised, progress
from ..errors import ConvergenceWarning, warn
from ..linalg.arrays import Matrix, Operator, Vector
from ..linalg.boundary import free_states, padded, restricted
from ..linalg.pencil import Pencil
from ..linalg.threads import in_parallel, one_blas_thread
from ..systems import checks
from ..thresholds import PARALLEL_ADI_ABOVE
from .adi_iteration import ADIIteration, iteration_for
from .adi_shift_source import ShiftSource
from .adi_stability import watch_stability

MAX_STEPS = 500


@dataclass(frozen=True, eq=False, repr=False)
class LowRankSolution(Summarised):
    """The solution X = Z Z^H of a large matrix equation.

    Attributes
    ----------
    Z : ndarray of shape (n, k)
    history : ndarray
        The norm of the residual relative to that of the constant term: at the start, then after
        each step.
    converged : bool
    shifts : ndarray
        For ADI, the shift of each step. In real arithmetic a complex one stands for its pair.
    """

    Z: Matrix
    history: Vector
    converged: bool
    shifts: Vector | None = None

    def _title(self) -> str:
        return "Low-rank solution"

    def _facts(self) -> dict[str, object]:
        return {
            "Z": "{} by {}".format(*self.Z.shape),
            "steps": len(self.history) - 1,
            "residual": f"{self.history[-1]:.1e}",
            "converged": "yes" if self.converged else "no",
        }


def lyapunov_adi(
    A: Operator,
    B: Operator,
    E: Operator | None = None,
    *,
    shifts: Any = "auto",
    tol: float = 1e-10,
    max_steps: int = MAX_STEPS,
    compress: bool = True,
) -> LowRankSolution:
    """Solve A X E^H + E X A^H + B B^H = 0 for a low-rank factor Z of X = Z Z^H, by LRCF-ADI.

    Parameters
    ----------
    A, B : array_like or sparse
        A stable pencil (A, E), and a B with few columns.
    E : array_like or sparse, optional
        Any nonsingular matrix; the identity by default.
    shifts : str or array_like
        ``"wachspress"``, ``"penzl"``, ``"projection"``, or your own, which are used in a cycle.
        For real matrices a complex shift brings its conjugate along. ``"auto"`` is Wachspress for
        a symmetric pencil and projection otherwise. Where factorisations are costly, it takes
        Wachspress for any nearly real spectrum, and uses each shift several times in a row.
    tol : float
        For the spectral norm of the residual, relative to that of B B^H.
    max_steps : int
        A conjugate pair counts as one step.
    compress : bool
        Remove the dependent columns of Z: at the end, and for a wide B along the way.

    Returns
    -------
    LowRankSolution
        Z is real if the matrices are.

    Examples
    --------
    >>> from mortutor.examples import heated_beam
    >>> beam = heated_beam(10_000)
    >>> Z = lyapunov_adi(beam.A, beam.B).Z
    >>> Z.shape[1] < 100, round(float(np.linalg.norm(beam.C @ Z)), 3)
    (True, 0.543)
    """
    A, E = checks.pencil_matrices(A, E)
    B = checks.state_matrix("B", B, A.shape[0], axis=0)
    if (free := free_states(A, E, B, B.T[:0])) is not None:
        options: dict[str, Any] = {"shifts": shifts, "tol": tol, "max_steps": max_steps}
        inner = lyapunov_adi(
            restricted(A, free), B[free], restricted(E, free), compress=compress, **options
        )
        return replace(inner, Z=padded(inner.Z, free))
    pencil = Pencil(A, E)
    tol, max_steps = (
        checks.positive_number("tol", tol),
        checks.whole_number("max_steps", max_steps, 1),
    )
    iteration = iteration_for(pencil, B) if compress else ADIIteration(pencil, B)
    run_adi([iteration], shifts, tol, max_steps)
    warn_unless_converged(iteration.history[-1], max_steps, tol)
    Z = iteration.compressed_factor() if compress else iteration.Z.matrix
    history, used = np.array(iteration.history), np.array(iteration.shifts)
    return LowRankSolution(Z, history, bool(history[-1] <= tol), used)


def run_adi(iterations: Sequence[ADIIteration], shifts: Any, tol: float, max_steps: int) -> None:
    """Iterate to the tolerance. A second, adjoint iteration shares each factorisation."""
    first = iterations[0]
    for each in iterations:
        each.negligible = tol / 10
    with one_blas_thread():
        source = ShiftSource(first.pencil, shifts, tol, all(each.real for each in iterations))
        for _ in progress(range(max_steps), "ADI"):
            active = [each for each in iterations if each.history[-1] > tol]
            if not active:
                return
            slowest = max(active, key=lambda each: each.history[-1])
            if not source.follows_plan(slowest):
                watch_stability(slowest)
            p = source.next(slowest, is_adjoint=slowest is not first)
            steps = [(each, p if each is first else np.conj(p)) for each in active]
            if len(steps) > 1 and _is_worth_two_threads(first):
                in_parallel(lambda job: job[0].step(job[1]), steps)
            else:
                for each, shift in steps:
                    each.step(shift)
        for each in iterations:
            if each.history[-1] > tol:
                watch_stability(each, now=True)


def _is_worth_two_threads(iteration: ADIIteration) -> bool:
    rows, columns = iteration.W.shape
    return rows > PARALLEL_ADI_ABOVE or rows * columns > 4 * PARALLEL_ADI_ABOVE


def warn_unless_converged(residual: float, steps: int, tol: float) -> None:
    """Say what was reached, what was asked, and what to try."""
    if residual > tol:
        warn(
            f"ADI reached a relative residual of {residual:.1e} in "
            f"{steps} steps; {tol:g} was asked for. Try more steps or other shifts. "
            "With many lightly damped poles the solution has no low rank: use a dense method.",
            ConvergenceWarning,
        )
