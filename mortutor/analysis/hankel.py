"""Hankel singular values, and the directions in the state space that belong to them."""

from typing import NamedTuple

import numpy as np

from ..linalg.accurate import careful_product
from ..linalg.arrays import Matrix, Vector
from ..linalg.svd import svd
from ..linalg.tall_matrices import weighted_product
from ..linalg.threads import serial_when_small
from ..systems.lti import LTI
from ..systems.memory import remembered
from ..systems.quadratic import QuadraticOutput
from .gramians import LOW_RANK_TOLERANCE, Factors, as_balanceable, factors, uses_low_rank
from .krylov_model import krylov_model


class HankelSVD(NamedTuple):
    """What balancing needs from L^H E R = U diag(sigma) Z^H.

    Only the products R Z and L U matter. For a solid, R and L both hold the basis of its Krylov
    space, and the small factors have gone into Z and U, which saves two thirds of the memory.
    """

    R: Matrix
    L: Matrix
    U: Matrix
    sigma: Vector
    Z: Matrix
    rank: int  # how many of the singular values stand above rounding
    converged: bool | None  # None unless the factors come from an iteration


def hankel_singular_values(sys: LTI | QuadraticOutput, *, low_rank: bool | None = None) -> Vector:
    """The Hankel singular values of a stable system.

    Returns
    -------
    ndarray
        One value for each state, the largest first. Values below about 1e-15 times the largest
        are rounding noise. With ``low_rank``, the default for a large sparse model, only the
        leading values are computed and returned, to about 1e-9 times the largest.

    Examples
    --------
    >>> hankel_singular_values(LTI([[-1, -4], [4, -2]], [1, 2], [-1, 2])).round(12)
    array([1. , 0.5])
    """
    sys = as_balanceable(sys)
    hankel = hankel_svd(sys, low_rank)
    missing = sys.order - len(hankel.sigma) if hankel.converged is None else 0
    return np.pad(hankel.sigma[: sys.order], (0, missing))


@remembered
@serial_when_small
def hankel_svd(sys: LTI | QuadraticOutput, low_rank: bool | None = None) -> HankelSVD:
    """The expensive half of balancing, from the two Gramians."""
    if isinstance(sys, LTI) and uses_low_rank(sys, low_rank) and (model := krylov_model(sys)):
        R, L, U, sigma, Z, rank, _ = hankel_svd(model.small, False)
        rank = min(rank, numerical_rank(sigma, 0.0, converged=True))
        return HankelSVD(model.V, model.V, L @ U, sigma, R @ Z, rank, converged=True)
    return factor_svd(sys, factors(sys, low_rank))


def factor_svd(sys: LTI | QuadraticOutput, factors: Factors) -> HankelSVD:
    """All that does not depend on the reduced order."""
    R, L, converged = factors  # P = R R^H and Q = L L^H
    product, rounding = weighted_product(L, sys.E, R)  # L^H E R
    U, sigma, Zh = svd(product)
    rank = min(numerical_rank(sigma, rounding, converged), sys.order)
    return HankelSVD(R, L, U, sigma, Zh.conj().T, rank, converged)


def square_root_bases(hankel: HankelSVD, order: int) -> tuple[Matrix, Matrix]:
    """Bases that balance and truncate in one step."""
    scale = hankel.sigma[:order] ** -0.5  # makes W^H E V the identity
    V = hankel.R @ (hankel.Z[:, :order] * scale)
    W = hankel.L @ (hankel.U[:, :order] * scale)
    return V, W


def accurate_part(sys: LTI, hankel: HankelSVD) -> tuple[LTI, Matrix, Matrix]:
    """The largest balanced truncation that is stable, with its bases."""
    for floor in 1e-11, 1e-9, 1e-7, 1e-5, 1:
        order = min(int(np.sum(hankel.sigma > floor * hankel.sigma.max(initial=0))), hankel.rank)
        V, W = square_root_bases(hankel, order)
        Wh = W.conj().T
        AV = careful_product(sys.A, V)
        A, B = (np.linalg.solve(Wh @ (sys.mass @ V), Wh @ M) for M in (AV, sys.B))
        if (rom := LTI(A, B, sys.C @ V, sys.D, dt=sys.dt)).is_stable():
            break
    return rom, V, W


def tail_bounds(sigma: Vector) -> Vector:
    """Twice the sum of the dropped values, for each order from 0 to len(sigma)."""
    return np.append(2 * np.cumsum(sigma[::-1])[::-1], 0.0)


def numerical_rank(sigma: Vector, rounding: float, converged: bool | None) -> int:
    """How many singular values exceed the errors of rounding and of an iteration."""
    unsolved = 0 if converged is None else LOW_RANK_TOLERANCE * sigma.max(initial=0)
    return int(np.sum(sigma > max(rounding, unsolved)))
