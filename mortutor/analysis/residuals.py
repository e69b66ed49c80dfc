"""Error bounds for a parametric Galerkin model, at a cost that does not depend on n."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from ..linalg.arrays import Matrix, Vector
from ..linalg.bases import weighted_qr
from ..linalg.lu import LU
from ..linalg.sparse_lu import is_hermitian, is_positive_definite
from ..systems.parametric import Affine, ParametricLTI


class Coercivity(NamedTuple):
    """M(p) is at least floor(p) times a positive definite reference, given by its ``inverse``."""

    inverse: LU
    floor: Callable[[Vector], float]


def coercivity(M: Affine, sign: int, rows: Matrix) -> Coercivity | None:
    """For the Hermitian part of sign M(p), if each term of it is semidefinite at all the rows.

    Every term then keeps at least the share min theta_k(p) / theta_k(reference) of its size.
    """
    parts = [csc_array(sign * (term + term.conj().T) / 2) for term in M.terms]
    used = [k for k, part in enumerate(parts) if abs(part).sum() > 1e-13 * abs(M.terms[k]).sum()]
    theta = np.array([M.coefficients(p) for p in rows])
    if not used or np.iscomplexobj(theta) or not np.all(theta[:, used] * theta[0, used] > 0):
        return None
    typical = np.sign(theta[0, used]) * np.exp(np.log(abs(theta[:, used])).mean(axis=0))
    terms = [value * parts[k] for value, k in zip(typical, used, strict=True)]
    reference = csc_array(sum(terms[1:], terms[0]))
    if not all(is_positive_definite(term + 1e-8 * reference) for term in [reference, *terms]):
        return None
    return Coercivity(
        LU(reference, ""), lambda p: max(float((M.coefficients(p)[used] / typical).min()), 0)
    )


def has_hermitian_terms(M: Affine) -> bool:
    """Whether every term equals its conjugate transpose."""
    return all(map(is_hermitian, M.terms))


class ResidualTerms(NamedTuple):
    """B(p), A(p) V and E(p) V in an orthonormal basis of all their terms: few rows, same norms."""

    B: Affine
    AV: Affine
    EV: Affine


def residual_terms(sys: ParametricLTI, V: Matrix, inverse: LU | None, dual: bool) -> ResidualTerms:
    """Offline: one QR factorisation, in the norm of a matrix's ``inverse`` if that is given."""
    B, A, E = sys.B, sys.A, sys.E
    if dual:
        B, A, E = (M.mapped(lambda term: term.conj().T) for M in (sys.C, A, E))
    parts = B, A.mapped(lambda term: term @ V), E.mapped(lambda term: term @ V)
    terms = [term for part in parts for term in part.terms]
    _, R = weighted_qr(np.hstack(terms), None if inverse is None else inverse.solve)
    pieces = iter(np.hsplit(R, np.cumsum([term.shape[1] for term in terms])[:-1]))
    return ResidualTerms(*(part.mapped(lambda _: next(pieces)) for part in parts))
