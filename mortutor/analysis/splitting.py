"""A system as the sum of a stable part and the rest."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import schur, solve_sylvester

from ..linalg.staircase import size_of
from ..systems.forms import standard_form
from ..systems.lti import LTI, growth

EDGE = 1e-12  # relative to the norm of A


def split_stable(sys: LTI) -> tuple[LTI, LTI]:
    """The stable part with D, and the part whose poles are on or beyond the edge of stability."""
    margin = EDGE * size_of(standard_form(sys).A)
    return split_poles(sys, lambda pole: growth(sys, np.array(pole)) < -margin)


def split_poles(sys: LTI, is_first: Callable[[complex], Any]) -> tuple[LTI, LTI]:
    """The part with the chosen poles and D, and the rest."""
    A, B, C, _ = standard_form(sys)
    T, Z, k = schur(A, sort=lambda real, imag=0: bool(is_first(real + 1j * imag)))
    X = solve_sylvester(T[:k, :k], -T[k:, k:], -T[:k, k:]) if 0 < k < len(T) else T[:k, k:]
    B, C = Z.conj().T @ B, C @ Z
    first = LTI(T[:k, :k], B[:k] - X @ B[k:], C[:, :k], sys.D, dt=sys.dt)
    return first, LTI(T[k:, k:], B[k:], C[:, :k] @ X + C[:, k:], dt=sys.dt)
