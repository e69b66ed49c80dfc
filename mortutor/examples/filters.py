"""A digital filter."""

from ..errors import InvalidArgumentError
from ..systems.checks import positive_number, whole_number
from ..systems.conversions import from_zeros_and_poles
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
    >>> import numpy as np
    >>> abs(butterworth(40)(np.exp(0.6j * np.pi))).round(6)
    array([[0.707107]])
    """
    from scipy.signal import butter

    if positive_number("cutoff", cutoff) >= 1:
        raise InvalidArgumentError(f"cutoff is {cutoff}; expected a number between 0 and 1.")
    zeros, poles, gain = butter(whole_number("order", order, 1), cutoff, output="zpk")
    return from_zeros_and_poles(zeros, poles, gain, 1.0)
