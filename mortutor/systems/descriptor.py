"""A singular E of index 1: the same transfer function from the differential variables alone."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import block_diag, csc_array, eye_array

from ..linalg.algebraic import Elimination, eliminate
from .memory import remembered

if TYPE_CHECKING:
    from .lti import LTI


def differential_part(sys: "LTI") -> tuple["LTI", Elimination | None]:
    """A system with a nonsingular E, and how its states relate; or the system itself and None."""
    found = () if sys.E is None or sys.order == 0 else _differential_part(sys)
    return found or (sys, None)


@remembered
def _differential_part(sys: "LTI") -> Any:
    if sys._terms:  # a sum stays a sum, so that unstable parts can cancel
        return _of_sum(sys)
    if (maps := eliminate(sys.A, sys.E, sys.B)) is None:
        return ()  # to remember sys itself would keep it alive
    right, Lh = maps.right, maps.left.conj().T
    passed, size = sys.C @ maps.direct, abs(sys.C) @ abs(maps.direct)
    D = sys.D + passed
    D[abs(D) <= 1e-13 * np.maximum(size, 1e-3 * abs(sys.C).max() * abs(maps.direct).max())] = 0
    A, E = Lh @ (sys.A @ right), Lh @ (sys.E @ right)
    return type(sys)(A, Lh @ sys.B, (right.T @ sys.C.T).T, D, E, sys.dt), maps


def _of_sum(sys: "LTI") -> Any:
    parts = [(*differential_part(term), sign) for term, sign in sys._terms]
    if all(maps is None for _, maps, _ in parts):
        return ()
    total = parts[0][0]
    for part, _, sign in parts[1:]:
        total = total + part if sign > 0 else total - part
    each = [maps or _unchanged(part) for part, maps, _ in parts]
    right, left, restrict = (
        block_diag([csc_array(maps[k]) for maps in each], "csc") for k in (0, 1, 3)
    )
    return total, Elimination(right, left, np.vstack([maps.direct for maps in each]), restrict)


def _unchanged(sys: "LTI") -> Elimination:
    identity = eye_array(sys.order)
    return Elimination(identity, identity, 0 * sys.B, identity)
