"""Moment matching that keeps the second-order form."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.modal_model import in_modal_coordinates, quadratic_solver, rayleigh_coefficients
from ...display import progress
from ...errors import InvalidArgumentError
from ...linalg.accurate import careful_product
from ...linalg.arrays import Matrix
from ...linalg.bases import extended
from ...linalg.lu import pole_error
from ...linalg.modal_space import natural_modes
from ...linalg.quadratic import QuadraticSolver
from ...linalg.threads import one_blas_thread
from ...systems.checks import numeric_array, whole_number
from ...systems.lti import LTI, as_system
from ...systems.substructures import second_order_form
from ..reduction import Reduction
from ..structures import prepare_structure, structure_result


@one_blas_thread()
def second_order_krylov(sys: LTI, points: ArrayLike, moments: int = 1) -> Reduction:
    """Match moments of a structure by projecting M, the damping and K on one real basis.

    The reduced matrices are symmetric, and definite if those of the structure are, so a stable
    structure stays stable. It takes one factorisation of the size of M for each point.

    Parameters
    ----------
    sys : LTI
        A structure: of second order, with symmetric semidefinite M and K.
    points : complex or array_like
        Values of s, as for `moment_matching`: ``100j`` is the frequency 100 rad/s. A complex point
        brings its conjugate along.
    moments : int
        How many to match at each point. With symmetric damping and sensors at the loads, twice as
        many match.

    Returns
    -------
    Reduction
        Each moment takes one displacement, and so two states, for each input; at a complex point
        twice as many. Dependent shapes are left out. ``rom.second_order`` is in modal coordinates.

    Examples
    --------
    >>> from mortutor.examples import mass_spring_chain
    >>> rom = second_order_krylov(mass_spring_chain(50), [0, 1j]).rom
    >>> rom.order, rom(0).real.round(9)
    (6, array([[0.5]]))
    """
    parts, moments = prepare_structure(as_system(sys)), whole_number("moments", moments, 1)
    if (given := numeric_array("points", points).ravel()).size == 0:
        raise InvalidArgumentError("points is empty; expected at least one value of s.")
    form, (solver,) = second_order_form("sys", parts.sys), quadratic_solver(parts.sys)
    basis = np.zeros((len(form.B), 0))
    shapes_at = _rayleigh_shapes if rayleigh_coefficients(form) else _general_shapes
    for s in progress(np.unique(given.real + 1j * abs(given.imag)), "moments"):
        for block in shapes_at(solver, solver.T.T @ form.B, s if s.imag else s.real, moments):
            basis = extended(basis, block, real=True)
    if basis.size == 0:
        raise InvalidArgumentError("B is zero, so there is nothing to match.")
    M, K = basis.T @ (solver.M @ basis), basis.T @ careful_product(solver.K, basis)
    typical = max(abs(given).min() ** 2, K[0, 0] / (M[0, 0] or np.inf)) or solver.rate
    squares, X = natural_modes(M, K, typical)
    small = in_modal_coordinates(form, squares, solver.T @ (basis @ X))
    return structure_result(parts, small.system(parts.sys.D), small.V, "second-order Krylov")


def _rayleigh_shapes(
    solver: QuadraticSolver, B: Matrix, s: complex, count: int
) -> Iterator[Matrix]:
    """With Rayleigh damping all matrices combine Z(s) and M, so ordinary Arnoldi is enough."""
    solve, known = solver.lu(s * s, s, 1, str(pole_error(s))).solve, B[:, :0]
    for _ in range(count):
        columns = known.shape[1]
        known = extended(known, solve(B))
        yield known[:, columns:]
        B = solver.M @ known[:, columns:]


def _general_shapes(solver: QuadraticSolver, B: Matrix, s: complex, count: int) -> Iterator[Matrix]:
    """Second-order Arnoldi: each moment depends on the last two, so pairs are orthonormalised."""
    solve, slope = (
        solver.lu(s * s, s, 1, str(pole_error(s))).solve,
        2 * s * solver.M + solver.damping,
    )
    new = solve(B)
    pairs, old = np.zeros((2 * len(B), 0)), 0 * new
    # In this unit of time, successive moments are of about equal size.
    time = np.sqrt(np.linalg.norm(solve(solver.M @ new)) / (np.linalg.norm(new) or 1)) or 1.0
    for _ in range(count):
        columns = pairs.shape[1]
        pairs = extended(pairs, np.vstack([new, old]))
        new, old = np.vsplit(pairs[:, columns:], 2)
        yield new
        new, old = -solve(slope @ new + solver.M @ old / time) / time, new
