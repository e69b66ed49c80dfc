"""Hankel singular values, and the directions in the state space that belong to them."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from ..linalg.arrays import EPS, Matrix, Vector
from ..linalg.svd import svd
from ..linalg.threads import serial_when_small
from ..systems.lti import LTI, as_system
from ..systems.memory import remembered
from .gramians import gramian_factors


class HankelSVD(NamedTuple):
    """What balancing needs from L^H E R = U diag(sigma) Z^H."""

    RZ: Matrix
    LU: Matrix
    sigma: Vector
    rank: int  # how many of the singular values stand above rounding


def hankel_singular_values(sys: LTI) -> Vector:
    """The Hankel singular values of a stable system.

    Returns
    -------
    ndarray
        One value for each state, the largest first. Values below about 1e-15 times the largest
        are rounding noise.

    Examples
    --------
    >>> hankel_singular_values(LTI([[-1, -4], [4, -2]], [1, 2], [-1, 2])).round(12)
    array([1. , 0.5])
    """
    sys = as_system(sys)
    sigma = hankel_svd(sys).sigma
    return np.pad(sigma, (0, sys.order - len(sigma)))


@remembered
@serial_when_small
def hankel_svd(sys: LTI) -> HankelSVD:
    """The expensive half of balancing. It does not depend on the reduced order."""
    R, L = gramian_factors(sys)  # P = R R^H and Q = L L^H
    ER = R if sys.E is None else sys.E @ R
    U, sigma, Zh = svd(L.conj().T @ ER)
    return HankelSVD(R @ Zh.conj().T, L @ U, sigma, numerical_rank(sigma, L, ER))


def square_root_bases(hankel: HankelSVD, order: int) -> tuple[Matrix, Matrix]:
    """Bases that balance and truncate in one step."""
    scale = hankel.sigma[:order] ** -0.5  # makes W^H E V the identity
    V = hankel.RZ[:, :order] * scale
    W = hankel.LU[:, :order] * scale
    return V, W


def numerical_rank(sigma: Vector, L: Matrix, R: Matrix) -> int:
    """How many singular values of L^H R exceed the rounding errors made in that product."""
    if len(sigma) == 0:
        return 0
    noise = 10 * np.sqrt(len(R)) * EPS * (norm(L, axis=1) @ norm(R, axis=1))
    return int(np.sum(sigma > noise))
