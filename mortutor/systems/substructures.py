"""Joining two structures where they share displacements."""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from ..errors import InvalidArgumentError
from ..linalg.arrays import Vector
from .conversions import second_order_system
from .lti import LTI, as_system
from .second_order import SecondOrder


def join_structures(first: LTI, second: LTI, shared: Any) -> LTI:
    """The structure in which some displacements of two parts are the same.

    Parameters
    ----------
    first, second : LTI
        Second-order systems, such as the reduced models of `craig_bampton`.
    shared : list of pairs
        (i, j) joins displacement i of the first part to displacement j of the second.

    Returns
    -------
    LTI
        Its displacements are those of the first part, then the other ones of the second. Its
        inputs and outputs are those of the first part, then those of the second.

    Examples
    --------
    >>> from mortutor import from_second_order
    >>> spring, mass = from_second_order(1, 0, 8, 1, 1), from_second_order(1, 0, 0, 1, 1)
    >>> join_structures(spring, mass, [(0, 0)]).poles().imag.round(9)
    array([ 2., -2.])
    """
    first, second = as_system(first), as_system(second)
    one, two = second_order_form("first", first), second_order_form("second", second)
    n, m = len(one.B), len(two.B)
    if np.ndim(shared) != 2 or np.shape(shared)[1] != 2:
        raise InvalidArgumentError(f"shared is {shared!r}; expected a list of pairs of indices.")
    pairs = np.asarray(shared)
    i, j = (
        displacement_indices("shared", pairs[:, 0], n),
        displacement_indices("shared", pairs[:, 1], m),
    )
    places = np.full(m, -1)
    places[j] = i
    places[places < 0] = n + np.arange(m - len(j))
    L = sparse.eye_array(n + m - len(j), format="csr")[np.append(np.arange(n), places)]
    square = [
        L.T @ sparse.block_diag(pair, "csc") @ L for pair in zip(one[:3], two[:3], strict=True)
    ]
    if not (first.is_sparse or second.is_sparse):
        square = [X.toarray() for X in square]
    B, C_position, C_velocity = map(linalg.block_diag, one[3:], two[3:])
    whole = SecondOrder(square[0], square[1], square[2], L.T @ B, C_position @ L, C_velocity @ L)
    return second_order_system(whole, linalg.block_diag(first.D, second.D))


def second_order_form(name: str, sys: LTI) -> SecondOrder:
    """``sys.second_order``, for a function that cannot do without."""
    if (found := sys.second_order) is None:
        raise InvalidArgumentError(
            f"{name} is not of second order; expected M q'' + D q' + K q = B u in continuous time, "
            "as from_second_order builds it."
        )
    return found


def displacement_indices(name: str, value: Any, count: int) -> Vector:
    """Distinct indices, of which negative ones count from the end."""
    indices = np.ravel(value)
    if indices.size and indices.dtype.kind not in "iu":
        raise InvalidArgumentError(f"{name} holds {indices[0]!r}; expected whole-number indices.")
    if (outside := indices[(indices < -count) | (indices >= count)]).size:
        raise InvalidArgumentError(
            f"{name} holds {outside[0]}, but there are {count} displacements, counted from 0."
        )
    indices = indices.astype(int) % count
    if len(np.unique(indices)) < len(indices):
        raise InvalidArgumentError(f"{name} names a displacement twice.")
    return indices
