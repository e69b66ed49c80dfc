"""The second-order equation behind a system, and what kind of structure it describes."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from ..linalg.arrays import Matrix, Operator, Vector, handed_out, locked
from ..linalg.second_order import second_order_pencil
from .memory import remembered
from .state_space import StateSpace

SYMMETRIC = 1e-10  # a file may round the two triangles differently


class SecondOrder(NamedTuple):
    """M q'' + damping q' + K q = B u, y = C_position q + C_velocity q' + D u.

    D is that of the system. The three square matrices are sparse if its A is.
    """

    M: Operator
    damping: Operator
    K: Operator
    B: Matrix
    C_position: Matrix
    C_velocity: Matrix


def second_order_of(sys: StateSpace) -> SecondOrder | None:
    """The matrices, if half of the state equations say q' = v and no input acts on those."""
    if not (found := _recognised(sys)):
        return None
    return SecondOrder(*map(handed_out, found[:6]))


def displacements_and_velocities(sys: StateSpace) -> tuple[Vector, Vector]:
    """Where they stand in the state of a second-order system."""
    return _recognised(sys)[6:]


def is_structure(sys: StateSpace) -> bool:
    """Whether it is of second order and real, with M and K symmetric and no negative diagonal."""
    return _is_structure(sys)[0]


@remembered
def _recognised(sys: StateSpace) -> Any:
    if sys.dt is not None or (pencil := second_order_pencil(sys.A, sys.mass)) is None:
        return ()
    *matrices, q, v = pencil
    if sys.B[q].any():
        return ()
    matrices = [csc_array(X) if sys.is_sparse else X.toarray() for X in matrices]
    return *map(locked, [*matrices, sys.B[v], sys.C[:, q], sys.C[:, v]]), q, v


@remembered
def _is_structure(sys: StateSpace) -> tuple[bool]:
    if not sys.is_real or (found := second_order_of(sys)) is None:
        return (False,)
    return (bool(found.M.diagonal().any()) and all(map(_may_be_semidefinite, (found.M, found.K))),)


def _may_be_semidefinite(X: Operator) -> bool:
    diagonal, difference = X.diagonal(), csc_array(X - X.T).tocoo()
    roots = np.sqrt(abs(diagonal))
    allowed = SYMMETRIC * roots[difference.row] * roots[difference.col]
    return bool(diagonal.min() >= 0 and np.all(abs(difference.data) <= allowed))
