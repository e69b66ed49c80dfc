"""The ellipse, as the image of a disk under the Joukowski map."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..display import format_number
from ..errors import InvalidArgumentError
from ..systems.checks import one_number, positive_number
from .base import Domain, points_of, ratio


@dataclass(frozen=True, repr=False)
class Ellipse(Domain):
    """psi(w) = center + scale (z + 1/z) / 2, where z = radius (w + 1) / (w - 1).

    The map is one-to-one only off the slit between the foci. Points of the slit count as inside,
    but their mirror image may be on either side: move the centre a little to avoid them.

    Attributes
    ----------
    center : complex
    scale : complex
        The foci are center + scale and center - scale. An imaginary scale makes it upright.
    radius : float
        Above 1. The nearer to 1, the flatter the ellipse.

    Examples
    --------
    >>> upright = Ellipse(0, 4j, 2)
    >>> upright.semi_axes, upright.contains([4.9j, 3.1])
    ((5.0, 3.0), array([ True, False]))
    """

    center: complex
    scale: complex
    radius: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "center", one_number("center", self.center))
        object.__setattr__(self, "scale", one_number("scale", self.scale))
        if self.scale == 0:
            raise InvalidArgumentError("scale is 0; expected the step from the centre to a focus.")
        if positive_number("radius", self.radius) <= 1:
            raise InvalidArgumentError(f"radius is {self.radius}; expected a number above 1.")

    @property
    def semi_axes(self) -> tuple[float, float]:
        """The long one and the short one."""
        half, R = abs(self.scale) / 2, self.radius
        return half * (R + 1 / R), half * (R - 1 / R)

    @property
    def is_symmetric(self) -> bool:
        """Whether the domain is its own mirror image in the real axis."""
        return self.center.imag == 0 and self.scale.real * self.scale.imag == 0

    @property
    def is_bounded(self) -> bool:
        """True."""
        return True

    @property
    def keeps_real(self) -> bool:
        """Only if it is upright. A real point of the slit has a complex mirror image."""
        return self.center.imag == 0 and self.scale.real == 0

    def map(self, w: ArrayLike) -> Any:
        """psi(w)."""
        v = points_of("w", w)
        return self._joukowski(self.radius * ratio(v + 1, v - 1))

    def derivative(self, w: ArrayLike) -> Any:
        """psi'(w)."""
        v, R = points_of("w", w), self.radius
        return self.scale * (ratio(1 / R, (v + 1) ** 2) - ratio(R, (v - 1) ** 2))

    def inverse(self, s: ArrayLike) -> Any:
        """The w with psi(w) = s and ``|z| >= 1``."""
        z = self._outer_root(s)
        return ratio(z + self.radius, z - self.radius)

    def contains(self, s: ArrayLike) -> Any:
        """Whether s lies inside. The boundary does not count."""
        return abs(self._outer_root(s)) < self.radius

    def reflect(self, s: ArrayLike) -> Any:
        """The mirror image of s: that of z in the circle ``|z| = radius``, mapped."""
        return self._joukowski(self.radius**2 / np.conj(self._outer_root(s)))

    def __repr__(self) -> str:
        place = f"{format_number(self.center)}, {format_number(self.scale)}"
        radius = f"{self.radius:.6g}" if self.radius > 1.01 else f"1 + {self.radius - 1:.4g}"
        return f"Ellipse({place}, {radius})"

    def _joukowski(self, z: Any) -> Any:
        return self.center + self.scale * (z + ratio(1, z)) / 2

    def _outer_root(self, s: ArrayLike) -> Any:
        x = (points_of("s", s) - self.center) / self.scale + 0j  # adding 0j turns -0.0 into 0.0
        return x + np.sqrt(x - 1) * np.sqrt(x + 1)  # sqrt(x^2 - 1) would pick |z| < 1 for Re x < 0
