"""A system as the sum of a stable part and the rest."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eig, norm, schur, solve_sylvester

from ..equations.adi import MAX_STEPS, ADIIteration, run_adi, warn_unless_converged
from ..errors import UnstableError
from ..linalg.arrays import EPS, Matrix
from ..linalg.pencil import Pencil
from ..linalg.staircase import size_of
from ..linalg.threads import serial_when_small
from ..systems.forms import mass_lu, standard_form
from ..systems.lti import LTI, growth
from ..systems.memory import remembered
from .gramians import LOW_RANK_TOLERANCE, Factors
from .hankel import accurate_part, factor_svd

MOST_DEFLATED = 30  # poles that are taken out of a large model, one by one


class Part(NamedTuple):
    """A term of the sum, and the bases that project on it, with W^H E V = I."""

    sys: LTI
    V: Matrix
    W: Matrix


def split_stable(sys: LTI) -> tuple[LTI, LTI]:
    """The stable part with D, and the part whose poles are on or beyond the edge of stability."""
    first, second = stable_parts(sys)
    return first.sys, second.sys


@remembered
@serial_when_small
def stable_parts(sys: LTI) -> tuple[Part, Part]:
    """The same with their bases. The stable part of a large model is a very accurate small one."""
    if sys.is_large:
        return _deflated_parts(sys)
    return _split_at(sys, _margin(sys))


def _margin(sys: LTI) -> float:
    """Rounding scatters a multiple pole, such as that of a free mass, to both sides of the edge."""
    A = standard_form(sys).A
    poles, Y, X = eig(A, left=True)
    blur = size_of(A) * (10 * EPS / abs(np.sum(Y.conj() * X, axis=0)).clip(1e-10))
    distance = abs(growth(sys, poles))
    return max(10 * EPS * size_of(A), 2 * distance[distance < blur].max(initial=0))


def _split_at(sys: LTI, margin: float) -> tuple[Part, Part]:
    return split_poles(sys, lambda pole: growth(sys, np.array(pole)) < -margin)


def split_poles(sys: LTI, is_first: Callable[[complex], Any]) -> tuple[Part, Part]:
    """The part with the chosen poles and D, and the rest."""
    A, B, C, scale = standard_form(sys)
    T, Z, k = schur(A, sort=lambda real, imag=0: bool(is_first(real + 1j * imag)))
    X = solve_sylvester(T[:k, :k], -T[k:, k:], -T[:k, k:]) if 0 < k < len(T) else T[:k, k:]

    def part(block: Matrix, V: Matrix, W: Matrix, D: Matrix | None) -> Part:
        term, W = LTI(block, W.conj().T @ B, C @ V, D, dt=sys.dt), W / scale[:, None]
        return Part(
            term, V * scale[:, None], W if sys.E is None else mass_lu(sys.E).solve(W, adjoint=True)
        )

    first = part(T[:k, :k], Z[:, :k], Z[:, :k] - Z[:, k:] @ X.conj().T, sys.D)
    return first, part(T[k:, k:], Z[:, :k] @ X + Z[:, k:], Z[:, k:], None)


def without_cancelled_poles(sys: LTI) -> LTI:
    """For a difference of models with the same unstable part: that of their stable parts."""
    if not sys._terms:
        return sys
    margin = max((_margin(term) for term, _ in sys._terms if not term.is_large), default=0)
    splits = [
        stable_parts(term) if term.is_large else _split_at(term, margin) for term, _ in sys._terms
    ]
    parts = [
        (stable.sys, rest.sys, sign)
        for (stable, rest), (_, sign) in zip(splits, sys._terms, strict=True)
    ]
    if len(poles := np.concatenate([rest.poles() for _, rest, _ in parts])) == 0:
        return sys
    slowest = min(
        abs(stable.poles() - sys.steady_point).min(initial=np.inf) for stable, _, _ in parts
    )
    gaps = np.maximum(0.1 * abs(poles - sys.steady_point), slowest if np.isfinite(slowest) else 1)
    values = np.array([sign * rest(poles + (0.8 + 0.6j) * gaps) for _, rest, sign in parts])
    if np.any(abs(values.sum(axis=0)).max(axis=(1, 2)) > 1e-10 * abs(values).max(axis=(0, 2, 3))):
        return sys
    total = parts[0][0]
    for stable, _, sign in parts[1:]:
        total = total + stable if sign > 0 else total - stable
    return total


def _deflated_parts(sys: LTI) -> tuple[Part, Part]:
    """Each time that ADI runs into a pole that does not decay, move it left and start again."""
    A, E, root = (
        (sys.A, sys.mass, 1) if sys.dt is None else (sys.A - sys.mass, sys.A + sys.mass, 2**0.5)
    )
    X = Y = np.zeros((sys.order, 0))
    # A term of zeros keeps ADI from the shifts for a symmetric pencil, which it would refuse.
    pencil, rate = Pencil(A, E).plus(0 * sys.B[:, :1], 0 * sys.C[:1]), abs(A).max() / abs(E).max()
    while True:
        B, Ch = (
            sys.B - E @ X @ (Y.conj().T @ sys.B),
            sys.C.conj().T - E.conj().T @ Y @ (sys.C @ X).conj().T,
        )
        kind = float if sys.is_real else complex
        both = (
            ADIIteration(pencil, root * B.astype(kind)),
            ADIIteration(pencil.adjoint(), root * Ch.astype(kind)),
        )
        try:
            run_adi(both, "projection", LOW_RANK_TOLERANCE, MAX_STEPS)
            break
        except UnstableError as error:
            if error.pole is None or X.shape[1] >= MOST_DEFLATED:
                raise UnstableError(
                    f"{error} Up to {MOST_DEFLATED} such poles of a large model can be kept; for "
                    "more, use conformal_bt."
                ) from None
            x, y = _eigenvectors(pencil, error.pole, rate, sys.is_real)
            move = 2 * abs(error.pole) + 1e-4 * rate
            pencil = pencil.plus(-move * (E @ x), (E.conj().T @ y).conj().T)
            X, Y = np.hstack([X, x]), np.hstack([Y, y])
    warn_unless_converged(max(each.history[-1] for each in both), MAX_STEPS, LOW_RANK_TOLERANCE)
    stable = Part(
        *accurate_part(sys, factor_svd(sys, Factors(both[0].factor(), both[1].factor(), True)))
    )
    Y = Y @ np.linalg.inv(X.conj().T @ (sys.mass.conj().T @ Y))
    return stable, Part(
        LTI(Y.conj().T @ (sys.A @ X), Y.conj().T @ sys.B, sys.C @ X, dt=sys.dt), X, Y
    )


def _eigenvectors(pencil: Pencil, pole: complex, rate: float, real: bool) -> tuple[Matrix, Matrix]:
    """Right and left ones with y^H E x = I; for a real system, real ones for the whole pair."""
    pole = pole.real if abs(pole.imag) < 1e-8 * abs(pole) else pole
    shift, adjoint = pole + 1e-7 * abs(pole) + 1e-13 * rate, pencil.adjoint()
    shift = shift if shift.imag else shift.real
    x = y = np.random.default_rng(0).standard_normal((pencil.order, 1))
    for _ in range(10):
        x, y = pencil.solve(-shift, pencil.E @ x), adjoint.solve(-np.conj(shift), adjoint.E @ y)
        x, y = x / norm(x), y / norm(y)
    if abs(np.vdot(y, pencil.E @ x)) < 1e-7 * np.vdot(
        abs(y), abs(pencil.E) @ abs(x)
    ) or not np.vdot(y, pencil.E @ x):
        raise UnstableError(
            f"The pole at {pole:.4g} does not decay, and is multiple with too few eigenvectors, as "
            "for a free mass. In a large model it cannot be split off: fix the mass by a weak "
            "spring and damper, or use sys.to_dense()."
        )
    if real and np.iscomplexobj(x):
        x, y = np.hstack([x.real, x.imag]), np.hstack([y.real, y.imag])
    return x, y @ np.linalg.inv((pencil.E @ x).conj().T @ y)
