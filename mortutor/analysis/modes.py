"""The modes of a system: poles, eigenvectors, residues, and how much each matters."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eig, norm

from ..display import format_number
from ..errors import DefectiveError
from ..linalg.arrays import EPS, Matrix, Vector
from ..linalg.threads import serial_when_small
from ..linalg.triangular import is_diagonal
from ..systems.checks import one_of
from ..systems.forms import pole_form
from ..systems.lti import LTI, as_regular
from ..systems.memory import remembered
from ..systems.state_space import growth

WORST_CONDITION = 1e6  # of an eigenvalue; beyond it a residue may have fewer than four digits
MEASURES = ("peak", "energy", "steady", "residue", "slowest", "lowest")


class Modes(NamedTuple):
    """Poles with their right and left eigenvectors as columns, scaled so that Y^H E X = I."""

    poles: Vector
    X: Matrix
    Y: Matrix
    residues: Matrix  # shape (len(poles), p, m)

    def take(self, chosen: Vector | list[int] | slice) -> "Modes":
        """Some of the modes."""
        return Modes(
            self.poles[chosen], self.X[:, chosen], self.Y[:, chosen], self.residues[chosen]
        )


class PoleResidueForm(NamedTuple):
    """G(s) = D + the sum of residues[k] / (s - poles[k])."""

    poles: Vector
    residues: Matrix


def poles_and_residues(sys: LTI) -> PoleResidueForm:
    """The partial fractions of the transfer function, the least stable pole first.

    Returns
    -------
    poles : ndarray of shape (n,)
        A repeated pole is listed as often as it occurs. Only the sum of its residues is unique.
    residues : ndarray of shape (n, p, m)

    Raises
    ------
    DefectiveError
        If A has no basis of eigenvectors, or nearly none.

    Examples
    --------
    >>> poles, residues = poles_and_residues(LTI([[0, 1], [-2, -3]], [0, 1], [1, 0]))
    >>> poles.real.round(9), residues.real.ravel().round(9)
    (array([-1., -2.]), array([ 1., -1.]))
    """
    modes = all_modes(sys := as_regular(sys))
    return PoleResidueForm(modes.poles.copy(), modes.residues.copy())


def mode_scores(sys: LTI, poles: Vector, residues: Matrix, measure: str = "peak") -> Vector:
    """How much each mode matters. One that does not decay matters infinitely much."""
    size, decay = np.linalg.norm(residues, 2, axis=(1, 2)), -growth(sys, poles)
    stable = decay > 0
    decay = np.where(stable, decay, 1)
    scores = {
        "peak": size / decay,  # the mode's H-infinity norm
        "energy": size / np.sqrt(decay * (2 if sys.dt is None else 1 + abs(poles))),  # its H2 norm
        "steady": size / np.where(stable, abs(poles - sys.steady_point), 1),
        "residue": size,
        "slowest": 1 / decay,
        "lowest": 1 / np.where(stable, natural_frequencies(sys, poles), 1),
    }
    return np.where(stable, scores[one_of("dominance", measure, MEASURES)], np.inf)


def natural_frequencies(sys: LTI, poles: Vector) -> Vector:
    """The magnitudes of the poles in rad/s; in discrete time, of their continuous counterparts."""
    if sys.dt is None:
        return abs(poles)
    return abs(np.log(np.where(poles == 0, 1e-300, poles) + 0j)) / sys.dt


def residues_of(B: Matrix, C: Matrix, X: Matrix, Y: Matrix) -> Matrix:
    """(C x) (y^H B) for each pair of eigenvectors."""
    return (C @ X).T[:, :, None] * (Y.conj().T @ B)[:, None, :]


def defective_error(pole: complex, condition: float) -> DefectiveError:
    """The complaint about a pole whose left and right eigenvectors are almost orthogonal."""
    return DefectiveError(
        f"A is defective or nearly so: the pole at {format_number(pole, 4)} has the condition "
        f"number {condition:.0e}, so its residue means nothing. Modes cannot describe this system; "
        "balanced truncation does not need them."
    )


def has_eigenbasis(sys: LTI) -> bool:
    """Whether the eigenvectors are independent enough for the residues to mean something."""
    try:
        all_modes(sys)
    except DefectiveError:
        return False
    return True


@remembered
@serial_when_small
def all_modes(sys: LTI) -> Modes:
    """The dense eigendecomposition."""
    form = pole_form(sys)
    T = form.T
    poles, X = (np.diag(T), np.eye(len(T))) if is_diagonal(T) else eig(T)
    poles, X, Y = poles.astype(complex), form.V @ X, form.W @ _left_eigenvectors(poles, X)
    # A pole within rounding of the stability boundary is put on it.
    for k in np.flatnonzero(abs(growth(sys, form.poles)) <= form.rounding):
        near = abs(poles - form.poles[k]) <= form.rounding[k]
        poles[near] = _on_boundary(sys, poles[near])
    residues = residues_of(sys.B, sys.C, X, Y).astype(complex)
    return Modes(poles, X, Y, residues).take(np.lexsort((-poles.imag, -growth(sys, poles))))


def _on_boundary(sys: LTI, poles: Vector) -> Vector:
    return 1j * poles.imag if sys.dt is None else poles / abs(poles) * (1 + EPS)


def _left_eigenvectors(poles: Vector, X: Matrix) -> Matrix:
    try:
        Y = np.linalg.inv(X).conj().T
    except np.linalg.LinAlgError:
        worst = abs(np.linalg.svd(X)[2][-1]).argmax()
        raise defective_error(poles[worst], np.inf) from None
    with np.errstate(over="ignore", invalid="ignore"):
        conditions = np.nan_to_num(norm(Y, axis=0, check_finite=False), nan=np.inf, posinf=np.inf)
    if conditions.max(initial=0) > WORST_CONDITION:  # the columns of X have length 1
        raise defective_error(poles[conditions.argmax()], conditions.max())
    return Y
