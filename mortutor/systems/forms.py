"""The dense forms of a system on which the dense algorithms work."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, eigvals

from ..errors import SingularError
from ..linalg.arrays import EPS, Matrix, Operator, Vector, dense
from ..linalg.lu import SINGULAR_MASS, RegularLU
from ..linalg.scaling import rescale, system_scaling
from ..linalg.shifted import ShiftedSolver
from ..linalg.threads import serial_when_small
from ..linalg.triangular import eigenvalue_condition, triangularize
from .memory import remembered

if TYPE_CHECKING:
    from .lti import LTI

WORST_POLE = 1e4  # the condition number up to which a pole counts as sensitive, not as multiple
WORST_MASS = 1e10  # the condition number of E, after scaling its rows and columns


class StandardForm(NamedTuple):
    """The system without E, in well-scaled states: x = scale * x_standard."""

    A: Matrix
    B: Matrix
    C: Matrix
    scale: Vector


class SchurForm(NamedTuple):
    """The standard form with triangular T in place of A: x_standard = Z x_schur."""

    T: Matrix
    B: Matrix
    C: Matrix
    Z: Matrix
    rounding: float  # how far rounding may have moved a well-conditioned pole


def mass_lu(E: Operator) -> RegularLU:
    """Factorise E, which has to be far enough from singular to divide by it."""
    lu = RegularLU(dense(E), SINGULAR_MASS)
    if lu.condition > WORST_MASS:
        raise SingularError(
            f"E is nearly singular (condition number {lu.condition:.0e}). This function divides by "
            "E, which would lose too many digits: eliminate the nearly algebraic variables first."
        )
    return lu


@remembered
def _solver(sys: "LTI") -> tuple[ShiftedSolver]:
    return (ShiftedSolver(sys.A, sys.E),)


def factorise(sys: "LTI", point: complex) -> Any:
    """The LU factorisation of sE - A."""
    return _solver(sys)[0].lu(point)


@remembered
def poles_and_rounding(sys: "LTI") -> tuple[Vector, Vector]:
    """The poles, and how far rounding may have moved each. A nearly singular E is not inverted."""
    try:
        form = schur_form(sys)
    except SingularError:
        RegularLU(dense(sys.mass), SINGULAR_MASS)  # an exactly singular one is still refused
        poles = eigvals(dense(sys.A), dense(sys.mass))
        poles = poles[np.isfinite(poles)]
        return poles, 100 * EPS * abs(poles)
    poles, rounding = np.diag(form.T).astype(complex), np.full(sys.order, form.rounding)
    distance = abs(poles.real if sys.dt is None else abs(poles) - 1)
    doubtful = np.flatnonzero((distance > rounding) & (distance < WORST_POLE * rounding))
    for k in doubtful[np.argsort(distance[doubtful])][:20]:  # a sensitive pole moves further
        rounding[k] *= min(eigenvalue_condition(form.T, k), WORST_POLE)
    return poles, rounding


@remembered
@serial_when_small
def standard_form(sys: "LTI") -> StandardForm:
    """Divide by E and rescale the states."""
    A, B = dense(sys.A), sys.B
    if sys._terms:
        parts = [standard_form(term) for term, _ in sys._terms]
        return StandardForm(*_joined(sys, parts), np.concatenate([part.scale for part in parts]))
    if sys.E is not None:
        lu = mass_lu(sys.E)
        A, B = lu.solve(A), lu.solve(B)
    scale = system_scaling(A, B, sys.C, sys.steady_point)
    driven, seen = abs(B / scale[:, None]).max(initial=0), abs(sys.C * scale).max(initial=0)
    if driven and seen:  # B and C of equal size, so that the terms of a sum fit together
        scale = scale * 2.0 ** round((np.log2(driven) - np.log2(seen)) / 2)
    return StandardForm(rescale(A, scale), B / scale[:, None], sys.C * scale, scale)


@remembered
@serial_when_small
def schur_form(sys: "LTI") -> SchurForm:
    """One Schur decomposition serves the poles, both Gramians and every frequency."""
    A, B, C, _ = standard_form(sys)
    if sys._terms:
        parts = [schur_form(term) for term, _ in sys._terms]
        Z = block_diag(*(part.Z for part in parts))
        return SchurForm(*_joined(sys, parts), Z, max(part.rounding for part in parts))
    T, Z = triangularize(A)
    rounding = 10 * EPS * float(np.abs(A).sum(axis=0).max(initial=0))
    return SchurForm(T, Z.conj().T @ B, C @ Z, Z, rounding)


def _joined(sys: "LTI", parts: Sequence[StandardForm | SchurForm]) -> tuple[Matrix, Matrix, Matrix]:
    """A, B and C of a sum, from a form of each of its terms."""
    C = np.hstack([sign * part.C for part, (_, sign) in zip(parts, sys._terms, strict=True)])
    return block_diag(*(part[0] for part in parts)), np.vstack([part.B for part in parts]), C
