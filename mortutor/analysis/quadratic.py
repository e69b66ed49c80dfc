"""Energies and errors of systems with a quadratic output."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm, lstsq, norm

from ..errors import ConvergenceError, InvalidArgumentError
from ..linalg.arrays import Vector
from ..linalg.threads import serial_when_small
from ..systems.checks import state_vector
from ..systems.forms import standard_form
from ..systems.quadratic import QuadraticOutput
from .gramians import controllability_factor, gramian_factors

PANEL, MAX_PANELS = 64, 50_000  # steps in one panel of the integral over the free response


class StateEnergies(NamedTuple):
    """Three L2 norms that belong to a state."""

    input: float  # of the cheapest input that reaches it; infinite if none does
    output: float  # of the output while it decays
    output_bound: float  # sqrt(x^H E^H Q E x), which is at least output / input


def as_quadratic(name: str, sys: Any) -> QuadraticOutput:
    """An argument, checked to have a quadratic output."""
    if isinstance(sys, QuadraticOutput):
        return sys
    advice = (
        "Pass its .rom." if hasattr(sys, "rom") else "Build one as mt.QuadraticOutput(A, B, M)."
    )
    raise InvalidArgumentError(
        f"{name} is of type {type(sys).__name__}; expected a QuadraticOutput. {advice}"
    )


@serial_when_small
def state_energies(sys: QuadraticOutput, x: ArrayLike) -> StateEnergies:
    """The energy functionals of a stable system with a quadratic output, as L2 norms.

    Returns
    -------
    StateEnergies
        ``input`` is sqrt(x^H P^-1 x), the least that reaches x. ``output`` is that of y as the
        system decays from x. ``output_bound`` comes from Q, and holds if ``input`` is at most 1.

    Examples
    --------
    >>> np.round(state_energies(QuadraticOutput(-2, 2, 1), [0.5]), 6)
    array([0.5     , 0.088388, 0.25    ])
    """
    x = state_vector("x", x, as_quadratic("sys", sys).order)
    R, L = gramian_factors(sys, low_rank=False)
    scale = standard_form(sys.dynamics).scale
    z = lstsq(R / scale[:, None], x / scale, cond=1e-13)[0] if R.size else np.zeros(0)
    reachable = norm((R @ z - x) / scale) <= 1e-8 * norm(x / scale)
    bound = norm(L.conj().T @ (sys.dynamics.mass @ x))
    return StateEnergies(
        float(norm(z)) if reachable else np.inf, _free_energy(sys, x), float(bound)
    )


def quadratic_inner_product(first: QuadraticOutput, second: QuadraticOutput) -> float:
    """trace(B^H Z B2), which needs only the mixed block X = R R2^H of the joint Gramian."""
    both, _ = controllability_factor((first - second).dynamics, None)
    R, R2 = both[: first.order], both[first.order :]
    return float(np.vdot(R2.conj().T @ (second.M @ R2), R.conj().T @ (first.M @ R)).real)


def _free_energy(sys: QuadraticOutput, x: Vector) -> float:
    """Romberg's rule on panels whose steps double as the fast modes die out."""
    from scipy.integrate import romb

    if not x.any():
        return 0.0
    A, _, _, scale = standard_form(sys.dynamics)
    step, x = 0.05 / norm(A, 1), x / scale
    propagator, total, largest = expm(step * A), 0.0, norm(x)
    for _ in range(MAX_PANELS):
        states = [x]
        for _ in range(PANEL):
            states.append(x := propagator @ x)
        squares = sys.output(np.transpose(states * scale)) ** 2
        total += (area := romb(squares, step))
        if (size := norm(x)) < 1e-5 * (largest := max(largest, size)):
            return float(np.sqrt(max(total, 0)))
        smooth = abs(np.diff(squares, 4)).max() <= 1e-3 * squares.max()
        if smooth and abs(area - romb(squares[::2], 2 * step)) <= 1e-9 * area:
            step, propagator = 2 * step, propagator @ propagator
    raise ConvergenceError("The free response rings for too long to integrate its output.")
