"""Recognising the first-order form of M q'' + damping q' + K q = f in a pencil (A, E)."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .arrays import Operator, Vector


class SecondOrderPencil(NamedTuple):
    """The three matrices, and where each displacement and its velocity stand in the state."""

    M: Operator
    damping: Operator
    K: Operator
    displacements: Vector
    velocities: Vector


def second_order_pencil(A: Operator, E: Operator) -> SecondOrderPencil | None:
    """The second-order equation behind a pencil, if half of its rows say that q' = v."""
    if A.shape[0] == 0 or A.shape[0] % 2:
        return None
    A, E = _without_zeros(A), _without_zeros(E)
    if (places := _kinematic_rows(A, E) or _weighted_halves(A, E)) is None:
        return None
    q, v = places
    # Slices are several times faster than lists of indices.
    first, second = (_as_slice(each) for each in places)
    A, E = A[second], E[second]
    if E[:, first].nnz:
        return None
    return SecondOrderPencil(E[:, second], -A[:, second], -A[:, first], q, v)


def _as_slice(indices: Vector) -> Vector | slice:
    is_run = np.all(np.diff(indices) == 1)
    return slice(indices[0], indices[-1] + 1) if is_run else indices


def diagonal_rows(*matrices: Operator) -> Vector:
    """Which rows have no entry beside the diagonal in any of these matrices."""
    coupled = np.zeros(matrices[0].shape[0], bool)
    for M in matrices:
        rows, columns = M.nonzero()
        coupled[rows[rows != columns]] = True
    return ~coupled


def _without_zeros(M: Operator) -> Operator:
    M = csr_array(M, copy=True)
    M.eliminate_zeros()
    return M


def _kinematic_rows(A: Operator, E: Operator) -> tuple[Vector, Vector] | None:
    """Rows with one entry in each matrix, in any numbering of the states."""
    q = np.flatnonzero((np.diff(A.indptr) == 1) & (np.diff(E.indptr) == 1))
    in_A, in_E = A.indptr[q], E.indptr[q]
    v = A.indices[in_A]
    is_equal = np.isclose(A.data[in_A], E.data[in_E], rtol=1e-14, atol=0)
    is_kinematic = (E.indices[in_E] == q) & (v != q) & is_equal
    q, v = q[is_kinematic], v[is_kinematic]
    return (q, v) if 2 * len(q) == len(np.union1d(q, v)) == A.shape[0] else None


def _weighted_halves(A: Operator, E: Operator) -> tuple[Vector, Vector] | None:
    """The symmetric linearisations, which say K q' = K v or M q' = M v."""
    first, second = np.split(np.arange(A.shape[0]), 2)
    for q, v in (first, second), (second, first):
        weight = E[q][:, q]
        if A[q][:, q].nnz or E[q][:, v].nnz or (A[q][:, v] != weight).nnz:
            continue
        known = E[v][:, v], A[v][:, q]
        if any((weight != sign * M).nnz == 0 for M in known for sign in (1, -1)):
            return q, v
    return None
