"""From discrete to continuous time by z = (1 + s) / (1 - s).

The map takes the imaginary axis to the unit circle. With the factors used here it keeps both
Gramians and the H-infinity norm, so one continuous-time algorithm serves both kinds of system.
"""

import numpy as np

from ..linalg.arrays import Matrix


def to_continuous(A: Matrix, B: Matrix, C: Matrix) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """The new A, B and C, and the term to add to D. A triangular A stays triangular."""
    inverse = np.linalg.inv(A + np.eye(len(A)))
    return (
        inverse @ (A - np.eye(len(A))),
        np.sqrt(2) * inverse @ B,
        np.sqrt(2) * C @ inverse,
        -C @ inverse @ B,
    )
