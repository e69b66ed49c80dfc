"""Heat conduction."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import diags_array, kronsum

from ..errors import ShapeError
from ..linalg.arrays import Matrix, Operator, Vector
from ..systems.checks import positive_number, real_array, whole_number
from ..systems.lti import LTI


def heated_beam(n: int = 1000, k: float = 1.0) -> LTI:
    """A beam of length 1, heated at its left end and held at temperature 0 at its right end.

    The input is the heat flux, the output the mean temperature. State i is the temperature at
    the position i / n.

    Parameters
    ----------
    n : int
        The number of grid points.
    k : float
        The thermal diffusivity.

    Examples
    --------
    >>> heated_beam(1000)(0).real.round(6)
    array([[0.5005]])
    """
    n, k = whole_number("n", n, 2), positive_number("k", k)
    diagonal = np.full(n, -2.0)
    diagonal[0] = -1
    A = k * n**2 * diags_array([np.ones(n - 1), diagonal, np.ones(n - 1)], offsets=[-1, 0, 1])
    return LTI(A, k * n * np.eye(n, 1), np.full(n, 1 / n))


def convection_diffusion(
    points: int = 30, velocity: ArrayLike = (10.0, 5.0), inputs: int = 1, outputs: int = 1
) -> LTI:
    """Heat in the unit square, spread by diffusion and carried by a steady flow.

    The edges are held at temperature 0. The heaters share the strip 0.1 < x < 0.3 and the
    sensors, which read a mean temperature, the strip 0.6 < x < 0.8. Both strips run from y = 0.2
    to 0.8 and are cut into equal pieces. An input is the total power of its heater. The state
    reshaped to (points, points) is the temperature, with y along the first axis.

    Parameters
    ----------
    points : int
        Inner grid points along one edge. The order is the square of this.
    velocity : pair of float
        The flow along x and y. It makes A unsymmetric. Central differences need ``points`` above
        half of it to give temperatures without wiggles.
    inputs, outputs : int
        The numbers of heaters and sensors.

    Examples
    --------
    >>> convection_diffusion(100, inputs=2)
    LTI(order=10000, inputs=2, outputs=1)
    """
    n, flow = whole_number("points", points, 3), real_array("velocity", velocity)
    if flow.shape != (2,):
        raise ShapeError(f"velocity has shape {flow.shape}; expected two numbers.")
    h = 1 / (n + 1)
    centres = h * np.arange(1, n + 1)

    def along(speed: float) -> Operator:
        stencil = [1 / h**2 + speed / (2 * h), -2 / h**2, 1 / h**2 - speed / (2 * h)]
        return diags_array(stencil, offsets=[-1, 0, 1], shape=(n, n))

    def shares(low: float, high: float) -> Vector:
        inside = (np.minimum(centres + h / 2, high) - np.maximum(centres - h / 2, low)).clip(0)
        return inside / (high - low)

    def patches(left: float, count: int) -> Matrix:
        cuts = pairwise(np.linspace(0.2, 0.8, count + 1))
        return np.array([np.kron(shares(*cut), shares(left, left + 0.2)) for cut in cuts])

    B = patches(0.1, whole_number("inputs", inputs, 1)).T / h**2
    C = patches(0.6, whole_number("outputs", outputs, 1))
    return LTI(kronsum(along(flow[0]), along(flow[1])), B, C)


def heated_cube(points: int = 14) -> LTI:
    """Heat conduction in the unit cube, whose faces are held at temperature 0.

    The input is the power of a small heater at the grid point nearest to (0.3, 0.3, 0.3). The
    output is the mean temperature. The state reshaped to (points, points, points) is the
    temperature.

    Parameters
    ----------
    points : int
        Inner grid points along one edge. The order is the cube of this.

    Examples
    --------
    >>> heated_cube(20)
    LTI(order=8000, inputs=1, outputs=1)
    """
    n = whole_number("points", points, 3)
    line = (n + 1) ** 2 * diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n))
    B, k = np.zeros((n, n, n)), round(0.3 * (n + 1)) - 1
    B[k, k, k] = (n + 1) ** 3
    return LTI(kronsum(kronsum(line, line), line), B.ravel(), np.full(n**3, n**-3.0))
