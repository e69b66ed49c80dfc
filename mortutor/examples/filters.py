"""A digital filter."""

import numpy as np

from ..errors import InvalidArgumentError
from ..systems.checks import positive_number, whole_number
from ..systems.conversions import from_transfer_function
from ..systems.lti import LTI


def butterworth(order: int = 40, cutoff: float = 0.6) -> LTI:
    """A digital Butterworth low-pass filter with dt = 1, as a chain of second-order sections.

    Parameters
    ----------
    order : int
    cutoff : float
        Where the gain is 1 / sqrt(2), as a share of the highest frequency, pi.

    Examples
    --------
    >>> abs(butterworth(40)(np.exp(0.6j * np.pi))).round(6)
    array([[0.707107]])
    """
    from scipy.signal import butter

    if positive_number("cutoff", cutoff) >= 1:
        raise InvalidArgumentError(f"cutoff is {cutoff}; expected a number between 0 and 1.")
    poles = butter(whole_number("order", order, 1), cutoff, output="zpk")[1]
    poles = poles[np.argsort(abs(poles))]
    sections = [np.poly([p, p.conj()]).real for p in poles[poles.imag > 1e-12]]
    sections += [np.poly([p.real]) for p in poles[abs(poles.imag) <= 1e-12]]
    # Damped and sharp sections in turn, each with gain 1 at rest, keep all signals of one size.
    turns = np.argsort(np.minimum(np.arange(len(sections)), np.arange(len(sections))[::-1] + 0.5))
    A, B, C, D = np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), np.ones((1, 1))
    for bottom in (sections[k] for k in turns):
        top = np.poly(-np.ones(len(bottom) - 1))
        part = from_transfer_function(top * bottom.sum() / top.sum(), bottom)
        A = np.block([[A, np.zeros((len(A), part.order))], [part.B @ C, part.A]])
        B, C, D = np.vstack([B, part.B @ D]), np.hstack([part.D @ C, part.C]), part.D @ D
    return LTI(A, B, C, D, dt=1.0)
