"""What every domain knows, and a domain from a user's own map."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InvalidArgumentError
from ..linalg.arrays import Vector
from ..systems.checks import numeric_array, whole_number


class Domain(ABC):
    """A region that holds the poles. A map psi takes the imaginary axis to its boundary.

    Points w left of the axis go inside, and those right of it outside. All methods take a number
    or an array.
    """

    @abstractmethod
    def map(self, w: ArrayLike) -> Any:
        """psi(w)."""

    @abstractmethod
    def derivative(self, w: ArrayLike) -> Any:
        """psi'(w)."""

    @abstractmethod
    def inverse(self, s: ArrayLike) -> Any:
        """The w with psi(w) = s."""

    @property
    def is_symmetric(self) -> bool:
        """Whether the domain is its own mirror image in the real axis."""
        w = self.inverse(self.boundary(32).conj())
        on_boundary = np.all(abs(w.real) <= 1e-9 * (1 + abs(w) ** 2))
        return bool(on_boundary and self.contains(np.conj(self.map(-0.01 + 0.7j))))

    @property
    def is_bounded(self) -> bool:
        """Whether the boundary has a finite length."""
        return bool(abs(self.map(1e14j) - self.map(1e12j)) <= abs(self.map(1e4j) - self.map(1e2j)))

    @property
    def keeps_real(self) -> bool:
        """Whether `reflect` takes real points to real ones, and conjugates to conjugates."""
        return self.is_symmetric

    def boundary(self, count: int = 200) -> Vector:
        """Points psi(i omega) of the boundary, in order."""
        count = whole_number("count", count, 1)
        return self.map(1j * np.tan(np.pi * ((np.arange(count) + 0.5) / count - 0.5)))

    def contains(self, s: ArrayLike) -> Any:
        """Whether s lies inside. The boundary does not count."""
        return np.real(self.inverse(s)) < 0

    def reflect(self, s: ArrayLike) -> Any:
        """The mirror image of s in the boundary: back to w, across the imaginary axis, and on."""
        return self.map(-np.conj(self.inverse(s)))

    def weight(self, pole: ArrayLike) -> Any:
        """The factor in <G, 1 / (s - pole)> = weight G(reflect(pole)); exact for a Moebius map."""
        w, gap = self.inverse(pole), self.reflect(pole) - points_of("pole", pole)
        return np.sqrt(abs(self.derivative(-np.conj(w)) / self.derivative(w))) * gap / abs(gap)


class ConformalMap(Domain):
    """The domain of a map of your own.

    Parameters
    ----------
    map, derivative, inverse : callable
        psi, psi' and the inverse of psi, each for an array of complex numbers. They are checked
        against each other at a few points next to the imaginary axis.

    Examples
    --------
    >>> right_half = ConformalMap(lambda w: -w, lambda w: -1, lambda s: -s)
    >>> bool(right_half.contains(2)), complex(right_half.reflect(2 + 1j))
    (True, (-2+1j))
    """

    def __init__(
        self, map: Callable[..., Any], derivative: Callable[..., Any], inverse: Callable[..., Any]
    ) -> None:
        self._functions = {"map": map, "derivative": derivative, "inverse": inverse}
        for name, function in self._functions.items():
            if not callable(function):
                raise InvalidArgumentError(f"{name} is {function!r}; expected a function.")
        w, step = 1j * np.array([-2.3, -0.4, 0.3, 1.7]), 1e-5j
        slope = (self.map(w + step) - self.map(w - step)) / (2 * step)
        if not np.all(abs(self.derivative(w) - slope) < 1e-4 * abs(slope)):
            raise InvalidArgumentError(
                "derivative differs from a difference quotient of map on the imaginary axis, or "
                "is zero there."
            )
        if not np.allclose(self.inverse(self.map(w)), w, rtol=1e-6):
            raise InvalidArgumentError(
                "inverse(map(w)) is not w on the imaginary axis. Look at the branch of any root."
            )

    def map(self, w: ArrayLike) -> Any:
        """psi(w)."""
        return self._apply("map", w)

    def derivative(self, w: ArrayLike) -> Any:
        """psi'(w)."""
        return self._apply("derivative", w)

    def inverse(self, s: ArrayLike) -> Any:
        """The w with psi(w) = s."""
        return self._apply("inverse", s)

    def __repr__(self) -> str:
        return "ConformalMap(...)"

    def _apply(self, name: str, z: ArrayLike) -> Any:
        points = points_of("the argument", z)
        return self._functions[name](points) + 0 * points  # a constant becomes an array


def points_of(name: str, value: ArrayLike) -> Any:
    """Finite complex numbers, in the shape given."""
    return numeric_array(name, value).astype(complex)[()]


def ratio(top: Any, bottom: Any) -> Any:
    """A quotient that is huge, not infinite, at a pole of a map."""
    return top / np.where(bottom == 0, 1e-30 * abs(top), bottom)


def as_domain(domain: Any) -> Domain:
    """The argument ``domain``, checked."""
    if isinstance(domain, Domain):
        return domain
    found = f"the class {domain.__name__}" if isinstance(domain, type) else repr(domain)
    raise InvalidArgumentError(
        f"domain is {found}; expected one such as mt.domains.UpperHalfPlane(), or "
        "mt.domains.propose(sys)."
    )
