"""A system as the sum of a stable part and the rest."""

import numpy as np
from scipy.linalg import schur, solve_sylvester

from ..linalg.staircase import size_of
from ..systems.forms import standard_form
from ..systems.lti import LTI, growth

EDGE = 1e-12  # relative to the norm of A


def split_stable(sys: LTI) -> tuple[LTI, LTI]:
    """The stable part with D, and the part whose poles are on or beyond the edge of stability."""
    A, B, C, _ = standard_form(sys)
    margin = EDGE * size_of(A)

    def decays(real: complex, imag: float = 0) -> bool:
        return bool(growth(sys, np.array(real + 1j * imag)) < -margin)

    T, Z, k = schur(A, sort=decays)
    X = solve_sylvester(T[:k, :k], -T[k:, k:], -T[:k, k:]) if 0 < k < len(T) else T[:k, k:]
    B, C = Z.conj().T @ B, C @ Z
    stable = LTI(T[:k, :k], B[:k] - X @ B[k:], C[:, :k], sys.D, dt=sys.dt)
    return stable, LTI(T[k:, k:], B[k:], C[:, :k] @ X + C[:, k:], dt=sys.dt)
