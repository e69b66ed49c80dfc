"""The Gramians that quadrature rules give, and what their error does to the singular values."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import norm, svdvals

from ..linalg.arrays import Matrix, dense
from ..linalg.lu import LU, SINGULAR_MASS, shifted_lu
from ..systems.lti import LTI, as_regular, as_system
from .gramians import gramians
from .quadrature import QuadratureRule, as_rule_pair


class QuadratureBound(NamedTuple):
    """Both are infinite if the Gramians are not accurate enough for the theorem."""

    delta: float
    bound: float


def quadrature_factors(sys: LTI, rules: Any) -> tuple[Matrix, Matrix]:
    """The factors R and L of the Gramians that frequency rules give. `quad_bt` never forms them.

    ``rules`` is one rule, or a pair: the left one for Q and the right one for P.

    Examples
    --------
    >>> from mortutor import boyd_rule
    >>> R, L = quadrature_factors(LTI(-1, 2, 1), boyd_rule(1, 3))
    >>> (R @ R.conj().T).real.round(9)
    array([[2.]])
    """
    sys, (left, right) = as_system(sys), as_rule_pair(rules)

    def factor(rule: QuadratureRule, F: Matrix, adjoint: bool) -> Matrix:
        lus = (shifted_lu(sys.A, sys.E, point) for point in rule.points)
        blocks = [lu.solve(F, adjoint=adjoint) for lu in lus]
        if rule.at_infinity:
            blocks.append(LU(sys.mass, SINGULAR_MASS).solve(F, adjoint=adjoint))
        weights = np.append(rule.weights, rule.at_infinity)
        return np.hstack([np.sqrt(w) * block for w, block in zip(weights, blocks, strict=False)])

    return factor(right, sys.B, False), factor(left, sys.C.conj().T, True)


def quadrature_bound(sys: LTI, rules: Any) -> QuadratureBound:
    """A bound on the Euclidean distance of QuadBT's singular values from the Hankel ones.

    It needs each Gramian's error, in the Frobenius norm, to be at most delta / (1 + delta) times
    that Gramian's smallest eigenvalue, with delta < 1. So it speaks only for small, well
    conditioned models.

    Examples
    --------
    >>> from mortutor import boyd_rule
    >>> quadrature_bound(LTI(-1, 1, 1), boyd_rule(2, 10)).bound < 1e-9
    True
    """
    exact, shares = gramians(sys := as_regular(sys)), []
    for X, Z in zip(exact, quadrature_factors(sys, rules), strict=True):
        error, smallest = norm(X - Z @ Z.conj().T), svdvals(X).min(initial=np.inf)
        shares.append(error / smallest if 2 * error < smallest else 1)
    if max(shares) == 1:
        return QuadratureBound(np.inf, np.inf)
    delta = float(max(shares) / (1 - max(shares)))
    size = norm(dense(sys.mass), 2) * np.sqrt(norm(exact[0], 2) * norm(exact[1], 2))
    return QuadratureBound(delta, float(2 * delta * size))
