"""Two finite element models: a thermal block with parameters, and Burgers' equation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import diags_array, kron

from ..errors import ShapeError
from ..linalg.arrays import Matrix, Operator, Vector
from ..systems.checks import positive_number, whole_number
from ..systems.nonlinear import LocalNonlinearity, NonlinearSystem
from ..systems.parametric import Affine, ParametricLTI


def thermal_block(cells: int = 32, blocks: tuple[int, int] = (2, 2)) -> ParametricLTI:
    """A unit square made of blocks, whose conductivities are the parameters.

    The top edge is held at temperature 0, and the others are insulated. The input is the power of
    a heater on the left half of the bottom edge; the output is the mean temperature. The state
    reshaped to (cells, cells + 1) is the temperature, with y along the first axis.

    Parameters
    ----------
    cells : int
        Bilinear elements along one edge.
    blocks : pair of int
        How many there are along x and along y. They are numbered from the bottom left, row by row.

    Examples
    --------
    >>> thermal_block(32)
    ParametricLTI(order=1056, inputs=1, outputs=1, parameters=4)
    """
    n = whole_number("cells", cells, 2)
    if np.shape(blocks) != (2,):
        raise ShapeError(f"blocks is {blocks!r}; expected two whole numbers.")
    middles = (np.arange(n) + 0.5) / n
    along_x, along_y = (
        [_line_matrices(np.floor(middles * count) == k) for k in range(count)]
        for count in (whole_number("blocks", count, 1, n) for count in blocks)
    )
    free = slice(n * (n + 1))
    stiffness = [
        -(kron(Ky, Mx) + kron(My, Kx)).tocsc()[free, free]
        for Ky, My in along_y
        for Kx, Mx in along_x
    ]
    M = _line_matrices(np.ones(n))[1]
    heater = _line_matrices(middles < 0.5)[1].sum(axis=0)
    B = np.kron(np.eye(1, n).ravel(), heater / heater.sum())
    E = kron(M, M).tocsc()
    return ParametricLTI(
        Affine([0 * stiffness[0], *stiffness]), B, E.sum(axis=0)[free], E=E[free, free]
    )


def burgers(
    n: int = 200, viscosity: float = 0.02, initial: Callable[[Vector], Any] | None = None
) -> NonlinearSystem:
    """y_t = viscosity y_xx - y y_x + force on [0, 1] with zero ends, by linear finite elements.

    State i is y at x = (i + 1) / (n + 1), and the output is the whole state. The input scales a
    smooth force around x = 0.25. ``initial`` gives y at time 0; by default it is sin(pi x).

    Examples
    --------
    >>> burgers(200)
    NonlinearSystem(order=200, inputs=1)
    """
    n, viscosity = whole_number("n", n, 3), positive_number("viscosity", viscosity)
    K, M = (matrix.tocsc()[1:-1, 1:-1] for matrix in _line_matrices(np.ones(n + 1)))
    x, neighbours = np.arange(1, n + 1) / (n + 1), np.arange(n)[:, None] + [-1, 0, 1]
    neighbours[-1, -1] = -1
    x0 = np.sin(np.pi * x) if initial is None else initial(x)
    B = M @ np.exp(-(((x - 0.25) / 0.1) ** 2))
    return NonlinearSystem(
        -viscosity * K, LocalNonlinearity(_convection, neighbours), B, None, M, x0
    )


def _convection(values: Matrix, rows: Vector) -> Vector:
    """The integral of -y y_x against each hat function."""
    left, middle, right = values.T
    return (left - right) * (left + middle + right) / 6


def _line_matrices(present: Vector) -> tuple[Operator, Operator]:
    """Stiffness and mass of those linear elements of [0, 1] that are present."""
    h, on = 1 / len(present), present.astype(float)
    at_nodes = np.append(on, 0) + np.append(0, on)
    K = diags_array([-on, at_nodes, -on], offsets=[-1, 0, 1]) / h
    return K, diags_array([on, 2 * at_nodes, on], offsets=[-1, 0, 1]) * (h / 6)
