"""Disks and half-planes: the images of the left half-plane under Moebius maps."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..display import format_number
from ..errors import InvalidArgumentError
from ..systems.checks import one_number, positive_number
from .base import Domain, points_of, ratio


class Moebius(Domain):
    """The image of the left half-plane under psi(w) = (alpha w + beta) / (gamma w + delta).

    Examples
    --------
    >>> shifted = Moebius(1, 3, 0, 1)  # left of Re s = 3
    >>> bool(shifted.contains(2)), complex(shifted.reflect(2))
    (True, (4+0j))
    """

    def __init__(self, alpha: complex, beta: complex, gamma: complex, delta: complex) -> None:
        given = {"alpha": alpha, "beta": beta, "gamma": gamma, "delta": delta}
        a, b, c, d = self._coefficients = tuple(one_number(*item) for item in given.items())
        if abs(a * d - b * c) <= 1e-14 * abs(a * d):
            raise InvalidArgumentError("alpha delta - beta gamma is 0, so the map is constant.")
        # The domain is where quadratic |s|^2 + 2 Re(linear s) + constant is positive.
        self._quadratic, self._constant = 2 * (d * np.conj(c)).real, 2 * (b * np.conj(a)).real
        self._linear, self._size = -d * np.conj(a) - c * np.conj(b), abs(a * d - b * c)

    @property
    def coefficients(self) -> tuple[complex, ...]:
        """alpha, beta, gamma and delta."""
        return self._coefficients

    @property
    def is_symmetric(self) -> bool:
        """Whether the domain is its own mirror image in the real axis."""
        a, b, c, d = self.coefficients
        return bool(abs(self._linear.imag) <= 1e-14 * (abs(a * d) + abs(b * c)))

    @property
    def is_bounded(self) -> bool:
        """Whether the boundary is a circle, not a line."""
        _, _, c, d = self.coefficients
        return bool(abs(self._quadratic) > 1e-14 * abs(c * d))

    def map(self, w: ArrayLike) -> Any:
        """psi(w)."""
        (a, b, c, d), z = self.coefficients, points_of("w", w)
        return ratio(a * z + b, c * z + d)

    def derivative(self, w: ArrayLike) -> Any:
        """psi'(w)."""
        a, b, c, d = self.coefficients
        return ratio(a * d - b * c, (c * points_of("w", w) + d) ** 2)

    def inverse(self, s: ArrayLike) -> Any:
        """The w with psi(w) = s."""
        (a, b, c, d), z = self.coefficients, points_of("s", s)
        return ratio(b - d * z, c * z - a)

    def contains(self, s: ArrayLike) -> Any:
        """Whether s lies inside. The boundary does not count."""
        (a, b, c, d), z = self.coefficients, points_of("s", s)
        return np.real((b - d * z) * np.conj(c * z - a)) < 0

    def reflect(self, s: ArrayLike) -> Any:
        """The mirror image of s in the line or the circle. That of a centre is far, but finite."""
        return -(self._constant + np.conj(self._linear * points_of("s", s))) / self._slope(s)

    def weight(self, pole: ArrayLike) -> Any:
        """The factor in <G, 1 / (s - pole)> = weight G(reflect(pole))."""
        return -self._size / self._slope(pole)

    def _slope(self, s: ArrayLike) -> Any:
        slope = self._quadratic * np.conj(points_of("s", s)) + self._linear
        return np.where(abs(slope) > 1e-9 * self._size, slope, -1e-9 * self._size)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Moebius) and self.coefficients == other.coefficients

    def __hash__(self) -> int:
        return hash(self.coefficients)

    def __repr__(self) -> str:
        return f"Moebius({', '.join(map(format_number, self.coefficients))})"


class LeftHalfPlane(Moebius):
    """Re s < 0, with psi(w) = w: the domain of all the classical methods.

    Examples
    --------
    >>> complex(LeftHalfPlane().reflect(-1 + 2j))
    (1+2j)
    """

    def __init__(self) -> None:
        super().__init__(1, 0, 0, 1)

    def __repr__(self) -> str:
        return "LeftHalfPlane()"


class UpperHalfPlane(Moebius):
    """Im s > 0, with psi(w) = -i w.

    Examples
    --------
    >>> complex(UpperHalfPlane().reflect(1 + 2j))
    (1-2j)
    """

    def __init__(self) -> None:
        super().__init__(-1j, 0, 0, 1)

    def __repr__(self) -> str:
        return "UpperHalfPlane()"


class Disk(Moebius):
    """The inside of a circle, with psi(w) = center + radius (w + 1) / (w - 1).

    Examples
    --------
    >>> float(Disk(0, 1).reflect(0.5).real)
    2.0
    """

    def __init__(self, center: complex = 0, radius: float = 1) -> None:
        c, r = self._circle = one_number("center", center), positive_number("radius", radius)
        super().__init__(r + c, r - c, 1, -1)

    @property
    def center(self) -> complex:
        """The centre."""
        return self._circle[0]

    @property
    def radius(self) -> float:
        """The radius."""
        return self._circle[1]

    def __repr__(self) -> str:
        return f"Disk({format_number(self.center)}, {self.radius:g})"
