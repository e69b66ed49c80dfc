"""What the methods share that keep a structure's second-order form: q = V z, with one basis."""

import numpy as np

from ..analysis.modal_model import ModalModel
from ..errors import InvalidArgumentError, OrderWarning, warn
from ..linalg.arrays import Matrix, Vector
from ..linalg.svd import svd
from ..systems.checks import whole_number
from ..systems.lti import LTI
from ..systems.second_order import displacements_and_velocities, is_structure
from ..systems.substructures import second_order_form
from .preparation import Prepared, prepare
from .reduction import Reduction

DEPENDENT = 1e-10


def prepare_structure(sys: LTI) -> Prepared:
    """Remove the fixed nodes, and refuse what is no structure."""
    parts = prepare(sys, any_index=True, keep_structure=True)
    second_order_form("sys", parts.sys)
    if not is_structure(parts.sys):
        raise InvalidArgumentError(
            "This method needs real matrices, of which M and K are symmetric and positive "
            "semidefinite. The damping may be any matrix."
        )
    return parts


def displacements_for(sys: LTI, order: int) -> int:
    """Each displacement takes two states."""
    if whole_number("order", order, 1, sys.order) % 2:
        warn(
            f"Order {order} is odd, and a second-order model has two states for each "
            f"displacement. Returning order {order + 1}.",
            OrderWarning,
        )
    return (order + 1) // 2


def condensed(model: ModalModel, kept: Vector, *groups: Matrix) -> ModalModel:
    """The model on some of its modes, and on further shapes in modal coordinates.

    No two groups of shapes may share a mode, so each is made diagonal by itself.
    """
    blocks = [(model.squares[kept], np.eye(len(model.squares))[:, kept])]
    blocks += [_diagonalised(model.squares, group) for group in groups]
    squares, Y = (np.hstack(part) for part in zip(*blocks, strict=True))
    rising = np.argsort(squares, kind="stable")
    squares, Y = squares[rising], Y[:, rising]
    damping = Y.T @ model.damping @ Y
    roots = np.sqrt(abs(damping.diagonal()))
    damping[abs(damping) < 1e-13 * np.outer(roots, roots)] = 0
    if np.array_equal(model.damping, model.damping.T):
        damping = (damping + damping.T) / 2
    outputs = model.C_position @ Y, model.C_velocity @ Y
    return ModalModel(squares, damping, Y.T @ model.B, *outputs, model.V @ Y, model.band)


def _diagonalised(squares: Vector, Y: Matrix) -> tuple[Vector, Matrix]:
    rows, Y = Y.any(axis=1), Y[:, Y.any(axis=0)]
    if not rows.any():
        return np.zeros(0), Y
    U, sigma, _ = svd(Y[rows] / np.linalg.norm(Y, axis=0))
    U = U[:, sigma > DEPENDENT * sigma[0]]
    _, omega, Zt = svd(np.sqrt(squares[rows].clip(0))[:, None] * U)
    shapes = np.zeros((len(Y), len(omega)))
    shapes[rows] = U @ Zt.T
    return omega**2, shapes


def structure_result(parts: Prepared, rom: LTI, shapes: Matrix, method: str) -> Reduction:
    """The result for the original model, with the bases of its first-order form."""
    sys, (n, r) = parts.sys, shapes.shape
    q, v = displacements_and_velocities(sys)
    V, W = np.zeros((2, 2 * n, 2 * r))
    V[q, :r] = V[v, r:] = W[v, r:] = shapes
    # The equations q' = v hold exactly, so any test basis does that makes them z' = w.
    weighted = (sys.mass @ V[:, :r])[q]
    lengths = np.linalg.norm(weighted, axis=0)
    W[q, :r] = np.linalg.pinv(weighted / lengths).T / lengths
    return parts.restore(Reduction(rom=rom, method=method, V=V, W=W))
