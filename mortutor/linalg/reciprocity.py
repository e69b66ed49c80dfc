"""Reciprocal systems, such as RLC networks, are symmetric up to the signs of some states."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import breadth_first_order

from .arrays import Matrix, Operator, Vector


def signature(A: Operator, E: Operator, B: Matrix, C: Matrix) -> Vector | None:
    """Signs J for which J A and J E are symmetric and C^T = J B, or None if there are none.

    The observability Gramian of a real system is then J P J.
    """
    A, E = csr_array(A), csr_array(E)
    if B.shape != C.T.shape or not np.array_equal(abs(B), abs(C.T)):
        return None
    facing = csr_array(A.sign() * A.T.sign())  # -1 between two states of different sign
    order, parents = breadth_first_order(abs(facing), 0, directed=False)
    signs = np.ones(A.shape[0])
    if len(order) > 1:
        for state, relation in zip(order[1:], facing[order[1:], parents[order[1:]]], strict=True):
            signs[state] = relation * signs[parents[state]]
    J = diags_array(signs)
    if any((J @ M != (J @ M).T).nnz for M in (A, E)):
        return None
    return next((s for s in (signs, -signs) if np.array_equal(s[:, None] * B, C.T)), None)
