"""A model of about a hundred states that stands in for a large solid, to about ten digits."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import norm, svdvals
from scipy.sparse import diags_array

from ..equations.krylov_gramians import STIFFEST, GalerkinIteration
from ..linalg.arrays import EPS, Matrix, Vector
from ..linalg.factorisation_cache import memory_budget, paused
from ..systems.forms import sparsity
from ..systems.lti import LTI
from ..systems.memory import remembered
from ..thresholds import FACTORISATION_DOMINATES_ABOVE, PROJECTION_ABOVE_FILL

# The error is the product of two residuals, so the first is as accurate as ADI at 1e-12.
TOLERANCES = (1e-6, 1e-8, 1e-10)


class KrylovModel(NamedTuple):
    """``small`` is V^T A V, V^T B, C V, D and V^T E V.

    For a symmetric model it is diagonal, and may have poles that do not decay. Otherwise it is
    stable.
    """

    small: LTI
    V: Matrix
    level: int = 0  # of the tolerance that it meets

    @property
    def decaying_sizes(self) -> Vector:
        """The magnitudes of the stable poles, the slowest first."""
        poles = self.small.poles()
        return np.sort(abs(poles[poles.real < 0]))


def krylov_model(sys: LTI, level: int = 0) -> KrylovModel | None:
    """The projection of a model whose factorisations are expensive; None if it does not suit.

    ``level`` counts through TOLERANCES. A higher one goes on with the factorisations at hand.
    """
    return _krylov_model(sys, level) or None


def telling_frequencies(model: KrylovModel) -> Vector:
    """Where to check it: below its poles, across them, and at its sharpest resonances."""
    poles, sizes = model.small.poles(), model.decaying_sizes
    sharp = poles[poles.imag > abs(poles.real)]
    sharp = sharp[np.argsort(-sharp.real / sharp.imag)[:3]]
    return np.append(np.geomspace(sizes[0] / 10, sizes[-1], 4), sharp.imag)


def projection_errors(sys: LTI, model: KrylovModel, omega: Vector) -> tuple[float, float]:
    """How far the two responses may differ at these frequencies, and the rounding level of G.

    The difference is r_C^T (sE - A)^-1 r_B, where r_B and r_C are the residuals that the model's
    states leave in the original equations. Only the norm of the inverse comes from the model.
    """
    A, E, small, V = sys.A, sys.mass, model.small, model.V
    scale, abs_A, abs_E = E.diagonal()[:, None] ** -0.5, abs(A), abs(E)
    difference = rounding_level = 0.0
    for s in 1j * omega:
        M = s * small.mass - small.A
        x, y = np.linalg.solve(M, small.B), np.linalg.solve(M.T, small.C.T)
        X, Y = ((V @ np.ascontiguousarray(z).view(float)).view(complex) for z in (x, y))
        r_B, r_C = sys.B + A @ X - s * (E @ X), sys.C.T + A.T @ Y - s * (E.T @ Y)
        unseen = norm(scale * r_B, 2) * norm(scale * r_C, 2) / svdvals(M)[-1]
        # This part vanishes if the small matrices are the projections that they claim to be.
        seen = norm(sys.C @ X + Y.T @ r_B - small.C @ x, 2)
        terms = abs(Y).T @ (abs_A @ abs(X) + abs(s) * (abs_E @ abs(X)))
        difference = max(difference, unseen + seen)
        rounding_level = max(rounding_level, EPS / 2 * norm(terms))
    return float(difference), float(rounding_level)


@remembered
def _krylov_model(sys: LTI, level: int) -> Any:
    coarser = krylov_model(sys, level - 1) if level else None
    if coarser and coarser.level >= level:
        return coarser
    if not _is_candidate(sys) or (level and not coarser):
        return ()
    scale = sys.mass.diagonal() ** -0.5  # so that small elements count as much as large ones
    iteration, done = paused.pop(sys, (None, -1))
    paused.clear()
    if iteration is None or done >= level:
        A, E = (diags_array(scale) @ M @ diags_array(scale) for M in (sys.A, sys.mass))
        B, C = scale[:, None] * sys.B, sys.C * scale
        iteration, done = GalerkinIteration(A, B, C, E, sparsity(sys)), -1
    if not all(iteration.run(tol) for tol in TOLERANCES[done + 1 : level + 1]):
        return ()
    model = _in_given_units(sys, iteration, scale, level)
    if model and iteration.nbytes <= memory_budget():
        paused[sys] = iteration, level
    elif model and level == 0 and iteration.run(TOLERANCES[1]):
        # verify may want the finer model, and later that would take new factorisations.
        return _in_given_units(sys, iteration, scale, 1)
    return model


def _in_given_units(sys: LTI, iteration: GalerkinIteration, scale: Vector, level: int) -> Any:
    V, (A, B, C, E) = iteration.projection()
    V = scale[:, None] * V
    if iteration.is_symmetric and not _snap_integrators(sys, A, V):
        return ()
    return KrylovModel(LTI(A, B, C, sys.D, E), V, level)


def _snap_integrators(sys: LTI, poles: Matrix, modes: Matrix) -> bool:
    """Set to zero the poles that are only rounding. False if one is too slow to be told apart."""
    for k in np.flatnonzero(abs(poles.diagonal()) < abs(poles).max() / STIFFEST):
        x = modes[:, k]
        if abs(x @ (sys.A @ x)) > 10 * EPS * abs(x) @ (abs(sys.A) @ abs(x)):
            return False
        poles[k, k] = 0
    return True


def _is_candidate(sys: LTI) -> bool:
    """Real poles serve where each state decays by itself: in diffusion, but not in a structure."""
    if not (sys.is_sparse and sys.is_real and sys.order > FACTORISATION_DOMINATES_ABOVE):
        return False
    decays = np.all(sys.A.diagonal() < 0) and np.all(sys.mass.diagonal() > 0)
    # The terms of a sum may cancel, and the difference would drown in the projection's error.
    if sys.dt is not None or sys._terms or not (decays and sys.B.any() and sys.C.any()):
        return False
    return sparsity(sys).entries > PROJECTION_ABOVE_FILL * sys.order
