"""Balanced truncation by the square-root method."""

import numpy as np

from ...analysis.hankel import accurate_part, hankel_singular_values, hankel_svd, square_root_bases
from ...linalg.accurate import refined_solution
from ...linalg.arrays import Matrix
from ...linalg.lu import RegularLU, shifted_lu
from ...linalg.threads import serial_when_small
from ...systems.lti import LTI, as_system
from ..bounds import with_checked_bound
from ..preparation import prepare
from ..projection import project
from ..reduction import Reduction
from ..truncation import check_request, choose_order, error_bound


@serial_when_small
def balanced_truncation(
    sys: LTI,
    order: int | None = None,
    *,
    tol: float | None = None,
    match_dc: bool = False,
    low_rank: bool | None = None,
) -> Reduction:
    """Balanced truncation: discard the states that are difficult both to reach and to observe.

    The first call costs O(n^3), or some dozen sparse factorisations for a large sparse model,
    and about two for diffusion in a solid. Further orders of the same system reuse that work.

    Parameters
    ----------
    sys : LTI
        It need not be minimal. Modes that do not decay are kept exactly, and count in the order.
    order : int, optional
        The number of states to keep. If fewer reproduce the system, fewer are kept, with a
        warning.
    tol : float, optional
        In place of ``order``: take the smallest order whose H-infinity bound is at most this.
        Equal Hankel singular values are kept or dropped together.
    match_dc : bool
        Hold the dropped states at their steady values instead of at zero (singular
        perturbation). The steady-state gain is then exact, D changes, and the bound is the same.
    low_rank : bool, optional
        Use thin factors, as is the default for a sparse model of more than 2000 states. They come
        from ADI, or for a solid from a rational Krylov space. The bound is then an estimate, and
        stability is checked instead of guaranteed.

    Returns
    -------
    Reduction
        ``error_bound`` is twice the sum of the dropped Hankel singular values. Where rounding may
        have voided it, direct solves check it: see `Reduction`.

    Examples
    --------
    >>> from mortutor.examples import heated_beam
    >>> result = balanced_truncation(heated_beam(100), tol=1e-4)
    >>> result.rom.order, f"{result.error_bound:.1e}"
    (3, '3.9e-05')
    """
    check_request(as_system(sys), order, tol)
    parts = prepare(sys).without_unstable_modes(low_rank)
    sys, order = parts.sys, parts.remaining(order)
    hankel = hankel_svd(sys, low_rank)
    V, W = square_root_bases(hankel, choose_order(hankel, order, tol))
    rom = singular_perturbation(sys, V, W) if match_dc else project(sys, V, W)
    bound = error_bound(rom, hankel.sigma)
    result = Reduction(
        rom=rom,
        method="singular perturbation" if match_dc else "balanced truncation",
        V=V,
        W=W,
        singular_values=hankel_singular_values(sys, low_rank=low_rank),
        error_bound=bound,
        bound_norm=None if bound is None else "H-infinity",
        bound_is_estimate=hankel.converged is not None,
        converged=hankel.converged,
    )
    return with_checked_bound(parts.original, parts.restore(result))


def reference_model(sys: LTI) -> LTI:
    """A stable stand-in for a large model in dense computations, as exact as its factors allow."""
    return accurate_part(sys, hankel_svd(sys, None if sys.is_large else True))[0]


def singular_perturbation(sys: LTI, V: Matrix, W: Matrix) -> LTI:
    """Hold the states outside V at their steady values, without ever forming them.

    The Schur complement A11 - A12 A22^-1 A21 is the inverse of the leading block of A^-1, and
    that block takes only solves with A. (In discrete time, A - E stands in the place of A.)
    """
    E, order = sys.mass, V.shape[1]
    lu, right_sides = shifted_lu(sys.A, sys.E, sys.steady_point), np.hstack([E @ V, sys.B])
    solved, _ = refined_solution(lu.solve, sys.A, E, sys.steady_point, -right_sides)
    solved_V, solved_B = np.hsplit(solved, [order])
    block = RegularLU(
        W.conj().T @ (E @ solved_V),
        f"At order {order} the dropped states have no steady value. Try another order.",
    )
    A = block.solve(np.eye(order))
    B = block.solve(W.conj().T @ (E @ solved_B))
    C = sys.C @ solved_V @ A
    D = sys.D - sys.C @ (solved_B - solved_V @ B)
    return LTI(A + sys.steady_point * np.eye(order), B, C, D, dt=sys.dt)
