"""The dense forms of a system on which the dense algorithms work."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag, eigvals
from scipy.sparse import diags_array

from ..errors import SingularError
from ..linalg.arrays import EPS, Matrix, Operator, Vector, dense
from ..linalg.definite import stability_by_structure
from ..linalg.exponential import STIFF
from ..linalg.lu import SINGULAR_MASS, RegularLU
from ..linalg.scaling import rescale, system_scaling
from ..linalg.shifted import ShiftedSolver, Sparsity, sparsity_of
from ..linalg.spectrum import graded_schur
from ..linalg.threads import serial_when_small
from ..linalg.triangular import schur_eigenvalues, without_blocks
from .memory import remembered
from .state_space import StateSpace

WORST_MASS = 1e10  # the condition number of E, after scaling its rows and columns


class StandardForm(NamedTuple):
    """The system without E, in well-scaled states: x = scale * x_standard."""

    A: Matrix
    B: Matrix
    C: Matrix
    scale: Vector


class TimeForm(NamedTuple):
    """The system without E in states z, where x = V z and z = inverse x."""

    A: Matrix
    B: Matrix
    C: Matrix
    V: Operator
    inverse: Operator


class PoleForm(NamedTuple):
    """A real Schur form T = W^H A V with W^H E V = I, and how well its poles are known."""

    T: Matrix
    V: Matrix
    W: Matrix
    rounding: Vector  # how far rounding may have moved each pole
    scatter: Vector  # the same, if it is one of a multiple pole
    is_stiff: bool  # whether the slow poles had to be computed apart from the fast ones

    @property
    def poles(self) -> Vector:
        """In the order of the diagonal."""
        return schur_eigenvalues(self.T)


class SchurForm(NamedTuple):
    """The system with a triangular T = W^H A V in place of A, and W^H E V = I."""

    T: Matrix
    B: Matrix
    C: Matrix
    V: Matrix
    W: Matrix
    rounding: Vector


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
def sparsity(sys: StateSpace) -> Sparsity:
    """One ordering serves all factorisations of a system, also after a change of units."""
    return sparsity_of(sys.A, sys.E)


@remembered
def _solver(sys: StateSpace) -> tuple[ShiftedSolver]:
    return (ShiftedSolver(sys.A, sys.E, sparsity(sys)),)


def factorise(sys: StateSpace, point: complex) -> Any:
    """The LU factorisation of sE - A."""
    return _solver(sys)[0].lu(point)


@remembered
def poles_and_rounding(sys: StateSpace) -> tuple[Vector, Vector]:
    """The poles, and how far rounding may have moved each. A nearly singular E is not inverted."""
    try:
        form = pole_form(sys)
    except SingularError:
        RegularLU(dense(sys.mass), SINGULAR_MASS)  # an exactly singular one is still refused
        poles = eigvals(dense(sys.A), dense(sys.mass))
        poles = poles[np.isfinite(poles)]
        return poles, 100 * EPS * abs(poles)
    return form.poles, form.rounding


@remembered
@serial_when_small
def standard_form(sys: StateSpace) -> StandardForm:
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
def pole_form(sys: StateSpace) -> PoleForm:
    """One Schur decomposition serves the poles, both Gramians and every frequency."""
    if sys._terms:
        return _side_by_side([pole_form(term) for term, _ in sys._terms])
    standard, _, _, scale = standard_form(sys)
    A, E = dense(sys.A), None if sys.E is None else dense(sys.E)
    T, Z, Y, rounding, scatter, is_stiff = graded_schur(standard, A, E, scale, sys.dt is not None)
    V, W = Z * scale[:, None], Y / scale[:, None]
    W = W if sys.E is None else mass_lu(sys.E).solve(W, adjoint=True)
    return _heeding_structure(sys, PoleForm(T, V, W, rounding, scatter, is_stiff))


def time_form(sys: StateSpace, duration: float) -> TimeForm:
    """The standard form, unless its exponential over this time would lose the slow modes."""
    A, B, C, scale = standard_form(sys)
    if sys.dt is None and duration * abs(A).sum(axis=0).max(initial=0) > STIFF:
        T, V, W, *_, is_stiff = pole_form(sys)
        if is_stiff:
            return TimeForm(T, W.conj().T @ sys.B, sys.C @ V, V, W.conj().T @ sys.mass)
    return TimeForm(A, B, C, diags_array(scale), diags_array(1 / scale))


def _side_by_side(forms: list[PoleForm]) -> PoleForm:
    triples: list[tuple[Matrix, ...]] = [(form.T, form.V, form.W) for form in forms]
    if any(np.iscomplexobj(form.T) for form in forms):  # a complex T has no 2-by-2 blocks
        triples = [without_blocks(*triple) for triple in triples]
    T, V, W = (block_diag(*each) for each in zip(*triples, strict=True))
    rounding = np.concatenate([form.rounding for form in forms])
    scatter = np.concatenate([form.scatter for form in forms])
    return PoleForm(T, V, W, rounding, scatter, any(form.is_stiff for form in forms))


@remembered
def structural_stability(sys: StateSpace) -> tuple[bool | None]:
    """What the structure alone says about stability."""
    decides = sys.dt is None and sys.order > 0
    return (stability_by_structure(sys.A, sys.mass) if decides else None,)


def _heeding_structure(sys: StateSpace, form: PoleForm) -> PoleForm:
    """If the structure proves stability, a pole that rounding moved across the axis goes back."""
    real_parts = form.poles.real
    is_doubtful = real_parts >= -form.rounding
    if sys.dt is not None or not is_doubtful.any() or np.any(real_parts > form.scatter):
        return form
    is_full = not sys.is_sparse and sys.A.all()  # no structure that the poles have not seen
    if is_full or not structural_stability(sys)[0]:
        return form
    decay = np.maximum(abs(real_parts), EPS * form.rounding)
    k = np.flatnonzero(is_doubtful)
    form.T[k, k] = form.T[k, k] - real_parts[k] - decay[k]
    return form._replace(rounding=np.minimum(form.rounding, decay / 2))


@remembered
@serial_when_small
def schur_form(sys: StateSpace) -> SchurForm:
    """The pole form made triangular, which for a real system with complex poles is complex."""
    form = pole_form(sys)
    T, V, W = without_blocks(form.T, form.V, form.W)
    return SchurForm(T, W.conj().T @ sys.B, sys.C @ V, V, W, form.rounding)


def _joined(sys: StateSpace, parts: Sequence[StandardForm]) -> tuple[Matrix, Matrix, Matrix]:
    """A, B and C of a sum, from a form of each of its terms."""
    C = np.hstack([sign * part.C for part, (_, sign) in zip(parts, sys._terms, strict=True)])
    return block_diag(*(part.A for part in parts)), np.vstack([part.B for part in parts]), C
