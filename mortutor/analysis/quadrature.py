"""Quadrature rules for the Gramian integrals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InvalidArgumentError, ShapeError
from ..linalg.arrays import Vector, read_only
from ..systems.checks import numeric_array, positive_number, real_array, whole_number


@dataclass(frozen=True, eq=False, repr=False)
class QuadratureRule:
    """Nodes and weights: a Gramian is about the sum of weights[k] F(points[k]).

    Attributes
    ----------
    points : array_like
        Points of the imaginary axis or of the unit circle, conjugates included; or times.
    weights : array_like
        Positive. For frequencies they include the factor 1 / (2 pi).
    at_infinity : float
        The weight of the limit of omega^2 F(i omega), if the rule has a node at infinity.
    """

    points: Vector
    weights: Vector
    at_infinity: float = 0.0

    def __post_init__(self) -> None:
        points, weights = numeric_array("points", self.points), real_array("weights", self.weights)
        if points.ndim != 1 or points.size == 0 or weights.shape != points.shape:
            raise ShapeError(
                f"points has shape {points.shape} and weights {weights.shape}; expected two "
                "vectors of one length."
            )
        positive_number("the smallest weight", weights.min())
        positive_number("at_infinity", self.at_infinity, or_zero=True)
        object.__setattr__(self, "points", read_only(points))
        object.__setattr__(self, "weights", read_only(weights))

    def __repr__(self) -> str:
        infinity = ", and one at infinity" if self.at_infinity else ""
        return f"<QuadratureRule; {len(self.points)} nodes{infinity}>"


def trapezoid_rule(frequencies: ArrayLike) -> QuadratureRule:
    """The trapezoid rule on the given frequencies in rad/s, and on their negatives.

    For logarithmic spacing it is the exponential trapezoid rule, whose two end nodes also stand
    in for the frequencies beyond them.

    Examples
    --------
    >>> rule = trapezoid_rule(np.geomspace(1e-3, 1e3, 30))
    >>> float((rule.weights @ abs(rule.points + 1) ** -2).round(6))  # P = 1/2 for A = -1, B = 1
    0.5
    """
    omega = _nodes("frequencies", frequencies)
    return _mirrored(1j * omega, half_line_weights(omega) / (2 * np.pi))


def boyd_rule(scale: float, count: int) -> QuadratureRule:
    """The Boyd / Clenshaw-Curtis rule: the trapezoid rule in tau, where omega = scale cot(tau).

    It has ``count`` positive frequencies, half of them below ``scale``, their negatives, and a
    node at infinity.

    Examples
    --------
    >>> rule = boyd_rule(1, 2)
    >>> float((rule.weights @ abs(rule.points + 1) ** -2 + rule.at_infinity).round(12))
    0.5
    """
    scale, count = positive_number("scale", scale), whole_number("count", count, 1)
    step = np.pi / (2 * count + 1)
    tau = step * np.arange(count, 0, -1)
    weights = step * scale / np.sin(tau) ** 2 / (2 * np.pi)
    return _mirrored(1j * scale / np.tan(tau), weights, step / scale / (2 * np.pi))


def circle_rule(count: int, *, chebyshev: bool = False) -> QuadratureRule:
    """For discrete time: ``count`` points on the upper half of the unit circle, with conjugates.

    Their angles are evenly spaced, or the Chebyshev points of [0, 2 pi] with Fejer's weights.

    Examples
    --------
    >>> rule = circle_rule(20)
    >>> float((rule.weights @ abs(rule.points - 0.5) ** -2).round(6))  # P = 4/3 for A = 1/2
    1.333333
    """
    count = whole_number("count", count, 1)
    angles, weights = np.pi * (np.arange(count) + 0.5) / count, np.full(count, 0.5 / count)
    if chebyshev:
        k = np.arange(1, count + 1)
        weights *= 1 - np.cos(np.outer(angles, k)) @ (2 / (4 * k**2 - 1))
        angles = np.pi * (1 - np.cos(angles / 2))
    return _mirrored(np.exp(1j * angles), weights)


def time_rule(times: ArrayLike) -> QuadratureRule:
    """The trapezoid rule on the given times, for `impulse_quad_bt`.

    Examples
    --------
    >>> time_rule([0, 1, 2, 3]).weights
    array([0.5, 1. , 1. , 1. ])
    """
    t = _nodes("times", times)
    return QuadratureRule(t, half_line_weights(t))


def half_line_weights(x: Vector) -> Vector:
    """Trapezoid weights for an integral from 0 on: in x or in log x, whichever is more even."""
    if x[0] == 0:
        rest = half_line_weights(x[1:]) if len(x) > 2 else 1.5 * x[1:]
        rest[0] = max(rest[0] - x[1] / 2, x[1] / 2)
        return np.append(x[1] / 2, rest)
    if np.std(np.log(np.diff(np.log(x)))) < np.std(np.log(np.diff(x))):
        steps = np.gradient(np.log(x))
        steps[[0, -1]] /= -np.expm1(-steps[[0, -1]])  # the geometric series of the missing nodes
        return x * steps
    weights = np.gradient(x)
    if x[0] <= 2.01 * weights[0]:  # otherwise the data are a band, and say nothing about 0
        weights[0] = x[0] + weights[0] / 2
    return weights


def rule_for_points(points: Vector, discrete: bool, real: bool) -> QuadratureRule:
    """A rule on the points at hand. If ``real``, they stand for their conjugates too."""
    x = np.angle(points) if discrete else points.imag
    if discrete:
        order = np.argsort(x)
        x = x[order]
        before, after = (-x[0], 2 * np.pi - x[-1]) if real else x[[-1, 0]] + [-2 * np.pi, 2 * np.pi]
        weights = np.empty(len(x))
        weights[order] = (np.append(x[1:], after) - np.append(before, x[:-1])) / 2
    else:
        weights = np.zeros(len(x))
        for sign in (1,) if real else (1, -1):
            half = np.flatnonzero(sign * x >= 0)
            half = half[np.argsort(sign * x[half])]
            weights[half] += half_line_weights(sign * x[half]) if len(half) > 1 else abs(x[half])
    weights /= 2 * np.pi
    return _mirrored(points, weights) if real else QuadratureRule(points, weights)


def as_rule_pair(rules: Any) -> tuple[QuadratureRule, QuadratureRule]:
    """The argument ``rules``: one for both Gramians, or the left one and the right one."""
    pair = (rules, rules) if isinstance(rules, QuadratureRule) else rules
    if isinstance(pair, Sequence) and [type(rule) for rule in pair] == [QuadratureRule] * 2:
        return pair[0], pair[1]
    raise InvalidArgumentError(
        f"rules is of type {type(rules).__name__}; expected a QuadratureRule or a pair of them."
    )


def _nodes(name: str, value: ArrayLike) -> Vector:
    x = np.unique(real_array(name, value))
    if len(x) < 2 or x[0] < 0:
        raise InvalidArgumentError(f"{name} is no list of two or more different numbers from 0 on.")
    return x


def _mirrored(points: Vector, weights: Vector, at_infinity: float = 0.0) -> QuadratureRule:
    """Add the conjugates. A real point is its own, and counts twice."""
    paired = points.imag != 0
    return QuadratureRule(
        np.append(points, points[paired].conj()),
        np.append(np.where(paired, 1, 2) * weights, weights[paired]),
        at_infinity,
    )
