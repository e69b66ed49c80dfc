"""Vibrating structures."""

import numpy as np
from scipy.sparse import block_diag, csc_array, diags_array, eye_array

from ..errors import ShapeError
from ..systems.checks import positive_number, whole_number
from ..systems.conversions import from_second_order
from ..systems.lti import LTI


def vibrating_plate(modes: int = 60, damping: float = 0.01) -> LTI:
    """A lightly damped steel plate, 1.3 m by 0.8 m and 3 mm thick, hinged along its edges.

    The input is a force in N at one point, the output the deflection in mm at another. Each
    mode of vibration has two states: its amplitude times its frequency, and its velocity.

    Parameters
    ----------
    modes : int
        How many of the slowest modes to take. The order is twice this.
    damping : float
        The damping ratio of every mode.

    Examples
    --------
    >>> vibrating_plate(60)
    LTI(order=120, inputs=1, outputs=1)
    """
    modes = whole_number("modes", modes, 1)
    damping = positive_number("damping", damping, or_zero=True)
    length, width, thickness = 1.3, 0.8, 3e-3
    stiffness = 210e9 * thickness**3 / (12 * (1 - 0.3**2))
    mass_per_area = 7850 * thickness

    half_waves = np.arange(1, 2 * int(np.sqrt(modes)) + 3)
    along, across = (grid.ravel() for grid in np.meshgrid(half_waves, half_waves))
    omega = np.pi**2 * ((along / length) ** 2 + (across / width) ** 2)
    omega *= np.sqrt(stiffness / mass_per_area)
    slowest = np.argsort(omega, kind="stable")[:modes]
    omega, along, across = omega[slowest], along[slowest], across[slowest]

    def shapes(x: float, y: float) -> np.ndarray:
        waves = np.sin(along * np.pi * x / length) * np.sin(across * np.pi * y / width)
        return 2 * waves / np.sqrt(mass_per_area * length * width)

    mode = csc_array([[0, 1], [-1, -2 * damping]])
    A = block_diag([w * mode for w in omega], format="csc")
    B, C = np.zeros(2 * modes), np.zeros(2 * modes)
    B[1::2], C[::2] = shapes(0.31, 0.23), 1000 * shapes(0.94, 0.51) / omega
    return LTI(A, B, C)


def mass_spring_chain(
    masses: int = 50, mass: float = 1.0, stiffness: float = 100.0, damping: float = 0.2
) -> LTI:
    """Equal masses in a row. Each hangs on the one before by a spring and a damper.

    The first hangs on a wall. The input is a force in N on the last mass, the output the
    displacement in m of the same mass. The state holds the displacements, then the velocities.

    Parameters
    ----------
    masses : int
        How many there are. The order is twice this.
    mass, stiffness, damping : float
        In kg, N/m and Ns/m.

    Examples
    --------
    >>> mass_spring_chain(50, stiffness=100)(0).real.round(9)
    array([[0.5]])
    """
    n = whole_number("masses", masses, 1)
    stretch = diags_array([np.ones(n), -np.ones(n - 1)], offsets=[0, -1], shape=(n, n))
    links, last = stretch.T @ stretch, np.eye(1, n, n - 1).ravel()
    return from_second_order(
        M=positive_number("mass", mass) * eye_array(n),
        D=positive_number("damping", damping, or_zero=True) * links,
        K=positive_number("stiffness", stiffness) * links,
        B=last,
        C_position=last,
    )


def cantilever(
    elements: int = 30,
    length: float = 1.0,
    rayleigh: tuple[float, float] = (2.0, 1e-6),
    clamped: bool = True,
) -> LTI:
    """A steel beam, 50 mm wide and 30 mm thick, in cubic finite elements.

    The input is a transverse force in N at its right end, the output the deflection in m there.
    Each node has two displacements, its deflection and its slope, from left to right.

    Parameters
    ----------
    elements : int
    length : float
        In m.
    rayleigh : pair of float
        The damping matrix is the first times M, plus the second times K.
    clamped : bool
        Whether the left end is clamped, so that its node is left out. Otherwise the beam is free.

    Examples
    --------
    >>> cantilever(30).second_order.K.shape, cantilever(30)(0).real.round(10)
    ((60, 60), array([[1.41093e-05]]))
    """
    count = whole_number("elements", elements, 1)
    if np.shape(rayleigh) != (2,):
        raise ShapeError(f"rayleigh has shape {np.shape(rayleigh)}; expected two numbers.")
    alpha, beta = (positive_number("rayleigh", each, or_zero=True) for each in rayleigh)
    h, first = positive_number("length", length) / count, 2 if clamped else 0
    rigidity, mass_per_length = 210e9 * 0.05 * 0.03**3 / 12, 7850 * 0.05 * 0.03
    bending = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    inertia = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    places = 2 * np.arange(count)[:, None] + np.arange(4)
    rows, columns = np.repeat(places, 4, axis=1).ravel(), np.tile(places, 4).ravel()
    M, K = (
        csc_array((np.tile(element.ravel(), count), (rows, columns)))[first:, first:]
        for element in (
            mass_per_length * h / 420 * units * inertia,
            rigidity / h**3 * units * bending,
        )
    )
    tip = np.eye(1, K.shape[0], K.shape[0] - 2).ravel()
    return from_second_order(M, alpha * M + beta * K, K, tip, tip)
