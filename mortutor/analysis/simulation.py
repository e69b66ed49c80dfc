"""The output of a system in time."""

from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..display import progress
from ..errors import InvalidArgumentError, ShapeError
from ..linalg.arrays import EPS, Matrix, Vector
from ..linalg.lu import LU, SINGULAR_MASS
from ..linalg.threads import one_blas_thread, serial_when_small
from ..systems.checks import real_array, state_vector
from ..systems.forms import standard_form
from ..systems.lti import LTI, as_system
from .signals import fitted_pieces, input_samples, linear_pieces
from .steppers import ExactStepper, ImplicitStepper

SPARSE_ENOUGH = 500  # states from which sparse solves beat the matrix exponential


@serial_when_small
def simulate(sys: LTI, t: ArrayLike, u: Any, x0: ArrayLike | None = None) -> Matrix:
    """The output of a system at the times t.

    The times only say where the output is wanted: they need not resolve fast or stiff modes.

    Parameters
    ----------
    sys : LTI
    t : array_like
        Increasing times. In discrete time they are ``sys.dt`` apart.
    u : array_like or callable
        Samples of shape (len(t), m), which are joined by straight lines; a function of one
        time, which is followed between the times too; or one number for all times and inputs.
    x0 : array_like, optional
        The state at ``t[0]``; zero by default.

    Returns
    -------
    y : ndarray of shape (len(t), p)

    Examples
    --------
    >>> simulate(LTI(-1, 1, 1), [0, 1, 2], lambda t: 1.0).round(4)
    array([[0.    ],
           [0.6321],
           [0.8647]])
    """
    sys = as_system(sys)
    t = checked_times(t)
    samples = input_samples(u, t, sys.inputs)
    x = np.zeros(sys.order) if x0 is None else state_vector("x0", x0, sys.order)
    if sys.dt is None:
        outputs = _continuous_outputs(sys, t, u, samples, x)
    else:
        outputs = _discrete_outputs(sys, sys.dt, t, samples, x)
    return np.array([sys.C @ x, *outputs]) + samples @ sys.D.T


def step_response(sys: LTI, t: ArrayLike) -> Matrix:
    """The outputs after each input jumps from 0 to 1 at time 0: shape (len(t), p, m).

    Examples
    --------
    >>> step_response(LTI(-1, 1, 1), [1, 50]).round(4).ravel()
    array([0.6321, 1.    ])
    """
    sys = as_system(sys)
    times, wanted = _from_zero(t)
    outputs = [simulate(sys, times, np.tile(u, (len(times), 1))) for u in np.eye(sys.inputs)]
    return np.stack(outputs, axis=2)[wanted]


def impulse_response(sys: LTI, t: ArrayLike) -> Matrix:
    """The outputs after a unit impulse on each input at time 0: shape (len(t), p, m).

    In continuous time that is C exp(At) B, without the impulse that D passes on. In discrete time
    it is D, CB, CAB, and so on.

    Examples
    --------
    >>> impulse_response(LTI(-1, 2, 1), [0, 1]).round(4).ravel()
    array([2.    , 0.7358])
    """
    sys = as_system(sys)
    times, wanted = _from_zero(t)
    if sys.dt is not None:
        return np.diff(step_response(sys, times), axis=0, prepend=0)[wanted]
    starts = sys.B if sys.E is None else LU(sys.E, SINGULAR_MASS).solve(sys.B)
    return np.stack([simulate(sys, times, 0, x0) for x0 in starts.T], axis=2)[wanted]


def _from_zero(t: ArrayLike) -> tuple[Vector, slice]:
    """The times with 0 in front, and which of those were asked for."""
    times = checked_times(t)
    if times[0] < 0:
        raise InvalidArgumentError(f"t starts at {times[0]:g}; expected times from 0 on.")
    return np.union1d([0], times), slice(int(times[0] > 0), None)


def checked_times(t: ArrayLike) -> Vector:
    """The argument t as an increasing vector."""
    times = real_array("t", t)
    if times.ndim != 1 or len(times) == 0:
        raise ShapeError(f"t has shape {times.shape}; expected a vector of times.")
    if (backwards := np.flatnonzero(np.diff(times) <= 0)).size:
        k = backwards[0]
        raise InvalidArgumentError(
            f"t[{k + 1}] = {times[k + 1]:g} follows t[{k}] = {times[k]:g}; times must increase."
        )
    return times


def _continuous_outputs(sys: LTI, t: Vector, u: Any, samples: Matrix, x: Vector) -> list[Vector]:
    stepper: ExactStepper | ImplicitStepper
    if sys.is_sparse and sys.order > SPARSE_ENOUGH:
        stepper, C = ImplicitStepper(sys.A, sys.B, sys.mass), sys.C
    else:
        A, B, C, scale = standard_form(sys)
        stepper, x = ExactStepper(A, B), x / scale
    steps = _step_lengths(t)
    inputs = fitted_pieces(u, t, steps, samples) if callable(u) else linear_pieces(samples, steps)
    outputs = []
    with one_blas_thread() if isinstance(stepper, ImplicitStepper) else nullcontext():
        for pieces in progress(inputs, "simulation", len(steps)):
            for piece in pieces:
                x = stepper.advance(x, piece)
            outputs.append(C @ x)
    return outputs


def _step_lengths(t: Vector) -> Vector:
    """Steps that differ by rounding alone get one length, and so share one exponential."""
    steps = np.diff(t)
    for k in range(1, len(steps)):
        if abs(steps[k] - steps[k - 1]) <= 8 * EPS * max(abs(t[0]), abs(t[k + 1])):
            steps[k] = steps[k - 1]
    return steps


def _discrete_outputs(sys: LTI, dt: float, t: Vector, samples: Matrix, x: Vector) -> list[Vector]:
    if (wrong := np.flatnonzero(abs(np.diff(t) - dt) > 1e-6 * dt)).size:
        step = t[wrong[0] + 1] - t[wrong[0]]
        raise InvalidArgumentError(f"t has a step of {step:g}; expected steps of dt = {dt:g}.")
    A, B, C = sys.A, sys.B, sys.C
    mass = None if sys.E is None else LU(sys.E, SINGULAR_MASS)
    outputs = []
    for sample in progress(samples[:-1], "simulation"):
        x = A @ x + B @ sample
        x = x if mass is None else mass.solve(x)
        outputs.append(C @ x)
    return outputs
