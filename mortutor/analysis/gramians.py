"""The two Gramians and their factors."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import diags_array

from ..display import progress
from ..equations.adi import MAX_STEPS, run_adi, warn_unless_converged
from ..equations.adi_iteration import WIDE, iteration_for
from ..equations.hammarling import triangular_lyapunov_factor
from ..errors import InvalidArgumentError, TooLargeError, UnstableError
from ..linalg.arrays import EPS, Matrix
from ..linalg.bases import compressed, real_factor
from ..linalg.pencil import Pencil
from ..linalg.reciprocity import signature
from ..linalg.scaling import sparse_scaling
from ..linalg.threads import in_parallel, one_blas_thread, serial_when_small
from ..remedies import Message, Remedy
from ..systems.descriptor import differential_part, free_part
from ..systems.forms import schur_form, sparsity
from ..systems.lti import LTI, as_regular, as_system, require_stable
from ..systems.memory import remembered
from ..systems.quadratic import QuadraticOutput
from ..systems.second_order import is_structure
from ..thresholds import DENSE_LIMIT, LARGE_STRUCTURE_ABOVE_ENTRIES
from .bilinear import bilinear_pencil, to_continuous
from .finite_time import finite_gramians
from .krylov_model import krylov_model

LOW_RANK_TOLERANCE = 1e-12


class Factors(NamedTuple):
    """Factors of two Gramians. ``converged`` is None if no iteration approximated them."""

    R: Matrix
    L: Matrix
    converged: bool | None


class _ADIRun(NamedTuple):
    R: Matrix
    L: Matrix
    residual: float  # the larger of the two


def gramians(sys: LTI | QuadraticOutput, *, horizon: float | None = None) -> tuple[Matrix, Matrix]:
    """The controllability and observability Gramians of a stable system.

    Parameters
    ----------
    sys : LTI or QuadraticOutput
        For a quadratic output, M P M stands in the place of C^H C.
    horizon : float, optional
        Integrate only up to this time. The system then need not be stable.

    Returns
    -------
    P, Q : ndarray
        The solutions of A P E^H + E P A^H + B B^H = 0 and A^H Q E + E^H Q A + C^H C = 0. In
        discrete time, of A P A^H - E P E^H + B B^H = 0 and A^H Q A - E^H Q E + C^H C = 0.

    Examples
    --------
    >>> P, Q = gramians(LTI(-1, 2, 4))
    >>> P.round(12), Q.round(12)
    (array([[2.]]), array([[8.]]))
    """
    if horizon is not None:
        part, maps = differential_part(as_system(sys))
        P, Q = finite_gramians(part, horizon)
        if maps is None:
            return P, Q
        return maps.right @ (maps.right @ P).conj().T, maps.left @ (maps.left @ Q).conj().T
    R, L = gramian_factors(sys, low_rank=False)
    return R @ R.conj().T, L @ L.conj().T


def gramian_factors(
    sys: LTI | QuadraticOutput, *, low_rank: bool | None = None
) -> tuple[Matrix, Matrix]:
    """Factors of the Gramians, computed without forming the Gramians.

    With ``low_rank`` they are low-rank approximations from ADI. That is the default for a sparse
    model of more than 2000 states.

    Returns
    -------
    R, L : ndarray
        P = R R^H and Q = L L^H. Each has n rows, and is read-only.

    Examples
    --------
    >>> R, L = gramian_factors(LTI(-2, 2, 6))
    >>> abs(R), abs(L)
    (array([[1.]]), array([[3.]]))
    """
    if isinstance(sys, QuadraticOutput):
        return factors(sys, low_rank)[:2]
    part, maps = differential_part(as_system(sys))
    R, L, _ = factors(part, low_rank)
    return (R, L) if maps is None else (maps.right @ R, maps.left @ L)


def as_balanceable(sys: Any) -> LTI | QuadraticOutput:
    """The argument ``sys`` of a function that takes either kind of output."""
    return sys if isinstance(sys, QuadraticOutput) else as_regular(sys)


def uses_low_rank(sys: LTI, low_rank: bool | None) -> bool:
    """The user's choice, or else the one that suits the size."""
    if low_rank not in (None, True, False):
        raise InvalidArgumentError(f"low_rank is {low_rank!r}; expected True, False or None.")
    return sys.is_large if low_rank is None else bool(low_rank)


def gramians_exist(sys: LTI, low_rank: bool | None) -> bool:
    """Whether the system is stable, found out on the way that its Gramians will take anyway."""
    if not uses_low_rank(sys, low_rank):
        return sys.is_stable()
    _refuse_large_structure(sys, low_rank)
    if model := krylov_model(sys):
        return model.small.is_stable()
    try:
        _adi_factors(sys)
    except UnstableError:
        return not sys.is_large and sys.is_stable()
    return True


def factors(sys: LTI | QuadraticOutput, low_rank: bool | None) -> Factors:
    """Thin or full factors of both Gramians."""
    if isinstance(sys, QuadraticOutput):
        return quadratic_factors(sys, low_rank)
    return _by_either_route(sys, low_rank, lambda: _adi_factors(sys), lambda: _dense_factors(sys))


def _by_either_route(
    sys: LTI, low_rank: bool | None, by_adi: Callable[[], _ADIRun], by_schur: Callable[[], Factors]
) -> Factors:
    """If ADI was not asked for and fails, the dense method takes over where it can."""
    if not uses_low_rank(sys, low_rank):
        return by_schur()
    _refuse_large_structure(sys, low_rank)
    R, L, residual = by_adi()
    converged = residual <= LOW_RANK_TOLERANCE
    if not converged and low_rank is None and sys.order <= DENSE_LIMIT:
        return by_schur()
    warn_unless_converged(residual, MAX_STEPS, LOW_RANK_TOLERANCE)
    return Factors(R, L, converged)


def is_large_structure(sys: LTI) -> bool:
    """Whether ADI would need hundreds of expensive factorisations: one for each resonance."""
    if not (sys.is_sparse and sys.order > DENSE_LIMIT and is_structure(sys)):
        return False
    solver = sparsity(sys).second_order
    return solver is not None and solver.quadratic.K.nnz > LARGE_STRUCTURE_ABOVE_ENTRIES


def _refuse_large_structure(sys: LTI, low_rank: bool | None) -> None:
    if low_rank is None and is_large_structure(sys):
        cause = (
            f"This is a structure with {sys.order // 2} displacements. Its Gramians would take a "
            "factorisation for each of its many resonances, and so minutes or hours."
        )
        raise TooLargeError(Message(cause, Remedy.STRUCTURE))


@remembered
def quadratic_factors(sys: QuadraticOutput, low_rank: bool | None) -> Factors:
    """P is that of the linear system. Q is that of the linear output C = (M R)^H."""
    R, reached = controllability_factor(sys.dynamics, low_rank)
    L, seen = one_factor(sys.dynamics, sys.M @ R, low_rank, adjoint=True)
    return Factors(R, L, all_converged(reached, seen))


def all_converged(*flags: bool | None) -> bool | None:
    """None if nothing was iterated."""
    return None if set(flags) == {None} else False not in flags


@remembered
def controllability_factor(sys: LTI, low_rank: bool | None) -> tuple[Matrix, bool | None]:
    """R alone, and ``converged``."""
    return one_factor(sys, sys.B, low_rank)


def one_factor(
    sys: LTI, F: Matrix, low_rank: bool | None, *, adjoint: bool = False
) -> tuple[Matrix, bool | None]:
    """The factor R with F in the place of B, or L with F in the place of C^H; and ``converged``."""
    part, maps = free_part(sys)
    if maps is not None and not maps.direct.any():  # a quadratic output comes here unprepared
        Z, converged = one_factor(part, maps.restrict @ F, low_rank, adjoint=adjoint)
        return maps.right @ Z, converged

    def by_adi() -> _ADIRun:
        is_wide = F.shape[1] > WIDE  # each column costs a solve a step
        thin = compressed(F, np.sqrt(LOW_RANK_TOLERANCE) / 100) if is_wide else F
        B, C = (thin[:, :0], thin.conj().T) if adjoint else (thin, thin.T[:0])
        return _run_both(sys, B, C, compress=is_wide)

    def by_schur() -> Factors:
        Z = _dense_factor(sys, F, adjoint)
        return Factors(Z[:, :0], Z, None) if adjoint else Factors(Z, Z[:, :0], None)

    found = _by_either_route(sys, low_rank, by_adi, by_schur)
    return found.L if adjoint else found.R, found.converged


@remembered
def _adi_factors(sys: LTI) -> _ADIRun:
    has_many_ports = sys.inputs > WIDE and sys.is_real
    if has_many_ports and (signs := signature(sys.A, sys.mass, sys.B, sys.C)) is not None:
        R, _, residual = _run_both(sys, sys.B, sys.C[:0])
        return _ADIRun(R, signs[:, None] * R, residual)
    return _run_both(sys, sys.B, sys.C)


def _run_both(sys: LTI, B: Matrix, C: Matrix, compress: bool = False) -> _ADIRun:
    """Both factors from one sequence of factorisations, and the larger residual."""
    A, E = sys.A, sys.mass
    if sys.dt is not None:  # the same Gramians, by the bilinear map
        (A, E), B, C = bilinear_pencil(sys), np.sqrt(2) * B, np.sqrt(2) * C
    if not sys.is_real:
        B, C = B + 0j, C + 0j
    right, left = sparse_scaling(A, E, B, C) or (np.ones(sys.order),) * 2
    if np.any(right != 1):
        A, E = (diags_array(left) @ M @ diags_array(right) for M in (A, E))
        B, C = left[:, None] * B, C * right
    is_changed = sys.dt is not None or np.any(right != 1)
    pencil = Pencil(A, E, None if is_changed and sparsity(sys).second_order else sparsity(sys))
    both = iteration_for(pencil, B), iteration_for(pencil.adjoint(), C.conj().T)
    run_adi(both, "auto", LOW_RANK_TOLERANCE, MAX_STEPS)
    with one_blas_thread():
        R, L = in_parallel(
            lambda each: each.compressed_factor() if compress else each.factor(), both
        )
    if np.any(right != 1):
        R, L = right[:, None] * R, left[:, None] * L
    return _ADIRun(R, L, max(each.history[-1] for each in both))


@remembered
def _dense_factors(sys: LTI) -> Factors:
    sides = progress([(sys.B, False), (sys.C.conj().T, True)], "Gramians")
    R, L = (_dense_factor(sys, F, adjoint) for F, adjoint in sides)
    return Factors(R, L, None)


@serial_when_small
def _dense_factor(sys: LTI, F: Matrix, adjoint: bool) -> Matrix:
    require_stable(sys, "the Gramians to exist")
    T, _, _, V, W, _ = schur_form(sys)
    real = sys.is_real and np.isrealobj(F)
    F = (V if adjoint else W).conj().T @ F
    if sys.dt is not None:
        T, B, C, _ = to_continuous(T, F, F.conj().T)
        F = C.conj().T if adjoint else B
    if not adjoint:
        return _factor(T, F, V, real)
    # Reversing the order of the states makes T^H upper triangular.
    return _factor(T.conj().T[::-1, ::-1].copy(), F[::-1], W[:, ::-1], real)


def _factor(T: Matrix, B: Matrix, Z: Matrix, real: bool) -> Matrix:
    U = triangular_lyapunov_factor(T, B)
    sizes = abs(U).max(axis=0, initial=0)
    factor = Z @ U[:, sizes > EPS**1.5 * sizes.max(initial=0)]
    return real_factor(factor) if real else factor
