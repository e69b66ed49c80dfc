"""Component mode synthesis with a fixed interface, and static condensation."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...analysis.modal_model import symmetric_like
from ...errors import InvalidArgumentError, SingularError
from ...linalg.accurate import careful_product, refined_solution
from ...linalg.arrays import Matrix, Operator, Vector
from ...linalg.modal_space import lowest_modes, modes_between
from ...linalg.quadratic import QuadraticSolver
from ...linalg.threads import one_blas_thread
from ...systems.checks import frequency_band
from ...systems.conversions import second_order_system
from ...systems.lti import LTI, as_system
from ...systems.second_order import SecondOrder, displacements_and_velocities
from ...systems.substructures import displacement_indices, second_order_form
from ..preparation import Prepared
from ..reduction import Reduction
from ..structures import prepare_structure, structure_result
from .natural_modes import EDGE

LOOSE = (
    "With its interface held, the structure can still move freely. Add displacements to the "
    "interface until it cannot."
)


@one_blas_thread()
def craig_bampton(sys: LTI, interface: Any, *, band: tuple[float, float] | None) -> Reduction:
    """Craig-Bampton reduction: the interface stays physical, and the interior becomes modal.

    The basis has a static constraint mode for each displacement of the interface, and the natural
    modes of the interior with the interface held. `join_structures` assembles such parts.

    Parameters
    ----------
    sys : LTI
        A structure: of second order, with symmetric semidefinite M and K. It may be unsupported.
    interface : array_like of int
        The indices of the displacements to keep. The static response is exact for loads on them,
        so include those that are loaded.
    band : pair of float or None
        All fixed-interface modes up to its upper end, in rad/s, are kept. Twice the highest
        frequency of interest gives about 1 %, and four times 0.1 %. None keeps no mode, which is
        Guyan's static condensation.

    Returns
    -------
    Reduction
        The displacements of ``rom.second_order`` are those of the interface, in the order given,
        and then the amplitudes of the modes. Its matrices are symmetric, and definite if those of
        the structure are.

    Examples
    --------
    >>> from mortutor.examples import mass_spring_chain
    >>> chain = mass_spring_chain(50, stiffness=100)
    >>> craig_bampton(chain, [49], band=None).rom.second_order.K.round(9)
    array([[2.]])
    """
    original, band = as_system(sys), frequency_band(band)
    indices = displacement_indices(
        "interface", interface, len(second_order_form("sys", original).B)
    )
    parts = prepare_structure(original)
    form, boundary = second_order_form("sys", parts.sys), _without_fixed_nodes(parts, indices)
    if len(boundary) == 0:
        raise InvalidArgumentError("interface is empty; for modes alone use modal_truncation.")
    T = _basis(csr_array(form.M), csr_array(form.K), boundary, 0.0 if band is None else band[1])
    M, damping, K = (T.T @ careful_product(X, T) for X in form[:3])
    K[: len(boundary), len(boundary) :] = K[len(boundary) :, : len(boundary)] = 0
    square = (M + M.T) / 2, symmetric_like(form.damping, damping), (K + K.T) / 2
    small = SecondOrder(*square, T.T @ form.B, form.C_position @ T, form.C_velocity @ T)
    method = "Craig-Bampton" if T.shape[1] > len(boundary) else "Guyan condensation"
    return structure_result(parts, second_order_system(small, parts.sys.D), T, method)


def _without_fixed_nodes(parts: Prepared, indices: Vector) -> Vector:
    """The same displacements in the model from which the supports have been removed."""
    if not parts.maps:
        return indices
    before, after = (displacements_and_velocities(each)[0] for each in (parts.original, parts.sys))
    places = csr_array(parts.maps[0][0])[before[indices]][:, after]
    if (fixed := indices[np.diff(places.indptr) == 0]).size:
        raise InvalidArgumentError(f"interface holds {fixed[0]}, which a support holds fixed.")
    return places.indices


def _basis(M: Operator, K: Operator, boundary: Vector, top: float) -> Matrix:
    inner = np.setdiff1d(np.arange(K.shape[0]), boundary)
    shapes = np.zeros((0, len(boundary)))
    if len(inner):
        solver = QuadraticSolver(
            M[inner][:, inner], csr_array((len(inner),) * 2), K[inner][:, inner]
        )
        forces = -solver.T.T @ K[inner][:, boundary].toarray()
        shapes = solver.T @ np.hstack([_constraint_modes(solver, forces), _held_modes(solver, top)])
    T = np.zeros((K.shape[0], shapes.shape[1]))
    T[inner], T[boundary, np.arange(len(boundary))] = shapes, 1
    return T


def _constraint_modes(solver: QuadraticSolver, forces: Matrix) -> Matrix:
    lu = solver.lu(0, 0, 1, LOOSE, diagonal_pivots=True)
    if not lu.shows_definite():
        raise SingularError(LOOSE)
    return refined_solution(lu.solve, -solver.K, solver.M, 0, forces)[0]


def _held_modes(solver: QuadraticSolver, top: float) -> Matrix:
    no_loads, square = np.zeros((solver.K.shape[0], 0)), (top * (1 + EDGE)) ** 2
    if top == 0 or not solver.M.diagonal().any():
        return no_loads
    if np.isfinite(top):
        space = modes_between(solver, no_loads, 0, square)
    else:
        space = lowest_modes(solver, no_loads, len(no_loads))
    squares, X = space.modes()
    return space.V @ X[:, squares <= square]
