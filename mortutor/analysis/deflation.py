"""The few modes of a large sparse model that do not decay, found and removed one by one."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from ..equations.adi import MAX_STEPS, run_adi, warn_unless_converged
from ..equations.adi_iteration import ADIIteration
from ..errors import UnstableError
from ..linalg.arrays import EPS, Matrix, Vector
from ..linalg.pencil import Pencil
from ..remedies import Message, Remedy
from ..systems.lti import LTI
from .bilinear import bilinear_pencil
from .gramians import LOW_RANK_TOLERANCE, Factors
from .hankel import accurate_part, factor_svd
from .krylov_model import KrylovModel, krylov_model

MOST_DEFLATED = 30  # poles


class Part(NamedTuple):
    """A term of a sum, and the bases that project on it, with W^H E V = I."""

    sys: LTI
    V: Matrix
    W: Matrix


def deflated_parts(sys: LTI) -> tuple[Part, Part]:
    """Each time that ADI runs into a pole that does not decay, move it left and start again."""
    if (model := krylov_model(sys)) and not model.small.is_stable():
        decays = model.small.A.diagonal() < 0
        return _modes_of(model, decays, sys.D), _modes_of(model, ~decays, None)
    A, E, root = (sys.A, sys.mass, 1) if sys.dt is None else (*bilinear_pencil(sys), 2**0.5)
    X = Y = np.zeros((sys.order, 0))
    # A term of zeros keeps ADI from the shifts for a symmetric pencil, which it would refuse.
    pencil, rate = Pencil(A, E).plus(0 * sys.B[:, :1], 0 * sys.C[:1]), abs(A).max() / abs(E).max()
    while True:
        B, Ch = (
            sys.B - E @ X @ (Y.conj().T @ sys.B),
            sys.C.conj().T - E.conj().T @ Y @ (sys.C @ X).conj().T,
        )
        kind = float if sys.is_real else complex
        both = (
            ADIIteration(pencil, root * B.astype(kind)),
            ADIIteration(pencil.adjoint(), root * Ch.astype(kind)),
        )
        try:
            run_adi(both, "projection", LOW_RANK_TOLERANCE, MAX_STEPS)
            break
        except UnstableError as error:
            if error.pole is None or X.shape[1] >= MOST_DEFLATED:
                cause = f"{error} Up to {MOST_DEFLATED} such poles of a large model can be kept."
                raise UnstableError(Message(cause, Remedy.CONFORMAL)) from None
            x, y = _eigenvectors(pencil, error.pole, rate, sys.is_real)
            move = 2 * abs(error.pole) + 1e-4 * rate
            pencil = pencil.plus(-move * (E @ x), (E.conj().T @ y).conj().T)
            X, Y = np.hstack([X, x]), np.hstack([Y, y])
    warn_unless_converged(max(each.history[-1] for each in both), MAX_STEPS, LOW_RANK_TOLERANCE)
    stable = Part(
        *accurate_part(sys, factor_svd(sys, Factors(both[0].factor(), both[1].factor(), True)))
    )
    Y = Y @ np.linalg.inv(X.conj().T @ (sys.mass.conj().T @ Y))
    return stable, Part(
        LTI(_modal_matrix(sys, X, Y), Y.conj().T @ sys.B, sys.C @ X, dt=sys.dt), X, Y
    )


def _modes_of(model: KrylovModel, chosen: Vector, D: Matrix | None) -> Part:
    """An unstable Krylov model is diagonal, and has found those modes along the way."""
    small, V = model.small, model.V[:, chosen]
    return Part(LTI(small.A[chosen][:, chosen], small.B[chosen], small.C[:, chosen], D), V, V)


def _modal_matrix(sys: LTI, X: Matrix, Y: Matrix) -> Matrix:
    """Y^H A X, without the entries that are only rounding: an integrator stays one exactly."""
    steady = sys.steady_point * np.eye(X.shape[1])
    offset = Y.conj().T @ (sys.A @ X) - steady
    return steady + offset * (abs(offset) > 10 * EPS * abs(Y).T @ (abs(sys.A) @ abs(X)))


def _eigenvectors(pencil: Pencil, pole: complex, rate: float, real: bool) -> tuple[Matrix, Matrix]:
    """Right and left ones with y^H E x = I; for a real system, real ones for the whole pair."""
    pole = pole.real if abs(pole.imag) < 1e-8 * abs(pole) else pole
    shift, adjoint = pole + 1e-7 * abs(pole) + 1e-13 * rate, pencil.adjoint()
    shift = shift if shift.imag else shift.real
    x = y = np.random.default_rng(0).standard_normal((pencil.order, 1))
    for _ in range(10):
        x, y = pencil.solve(-shift, pencil.E @ x), adjoint.solve(-np.conj(shift), adjoint.E @ y)
        x, y = x / norm(x), y / norm(y)
    if abs(np.vdot(y, pencil.E @ x)) < 1e-7 * np.vdot(
        abs(y), abs(pencil.E) @ abs(x)
    ) or not np.vdot(y, pencil.E @ x):
        raise UnstableError(
            f"The pole at {pole:.4g} does not decay, and is multiple with too few eigenvectors, as "
            "for a free mass. In a large model it cannot be split off: fix the mass by a weak "
            "spring and damper, or use sys.to_dense()."
        )
    if real and np.iscomplexobj(x):
        x, y = np.hstack([x.real, x.imag]), np.hstack([y.real, y.imag])
    return x, y @ np.linalg.inv((pencil.E @ x).conj().T @ y)
