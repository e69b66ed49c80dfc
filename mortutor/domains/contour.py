"""Adaptive Gauss-Kronrod quadrature along the boundary of a domain."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..display import progress
from ..errors import ConvergenceWarning, warn
from ..linalg.arrays import Matrix, Vector
from .base import Domain

MAX_PANELS, MAX_LEVELS = 8000, 45

# Kronrod's 15 nodes on [-1, 1]. Every second one is a node of the 7-point Gauss rule.
_OUTER = [0.9914553711208126, 0.9491079123427585, 0.8648644233597691, 0.7415311855993944,
          0.5860872354676911, 0.4058451513773972, 0.2077849550078985]  # fmt: skip
NODES = np.concatenate([np.negative(_OUTER), [0], _OUTER[::-1]])
KRONROD = np.linalg.solve(np.polynomial.legendre.legvander(NODES, 14).T, 2 * np.eye(15)[0])
GAUSS = np.insert(np.polynomial.legendre.leggauss(7)[1], np.arange(8), 0)


class Sampled(NamedTuple):
    """What an integrand returns for k points."""

    values: Matrix  # shape (k, q): the functions whose integrals steer the refinement
    noise: Vector | float = 0.0  # their rounding errors, below which refining is pointless
    extras: tuple[Matrix, ...] = ()  # anything else to keep, with one entry for each point


class Panels(NamedTuple):
    """Accepted nodes: the sum of weights * f(points) is their share of the integral of f."""

    angles: Vector
    weights: Vector
    values: Matrix
    extras: tuple[Matrix, ...]


Integrand = Callable[[Vector], Sampled]


def adaptive_panels(
    domain: Domain, integrand: Integrand, tol: float, *, half: bool = False, batch: int = 64
) -> Iterator[Panels]:
    """Halve panels until Gauss and Kronrod agree on each, to tol times the whole integral.

    The integral is over arc length, divided by 2 pi. With ``half``, a symmetric boundary is
    followed above the real axis only, at twice the weight.
    """
    pending, share = _first_panels(domain, half)
    settled, total, used = 0.0, 0.0, 0
    for level in progress(range(MAX_LEVELS + 1), "quadrature"):
        used, halves, open_part = used + len(pending), [], 0.0
        last_chance = used > MAX_PANELS or level == MAX_LEVELS
        # Panels that face each other go together, so that a symmetry of the problem is kept.
        pending = pending[np.argsort(on_boundary(domain, pending.mean(axis=1))[0].imag)]
        for ends in np.split(pending, range(batch, len(pending), batch)):
            middle, radius = ends.mean(axis=1), (ends[:, 1] - ends[:, 0]) / 2
            angles = middle[:, None] + radius[:, None] * NODES
            points, speed = on_boundary(domain, angles)
            lengths = share * speed * radius[:, None] / (2 * np.pi)
            values, noise, extras = integrand(points.ravel())
            weighted = lengths[:, :, None] * values.reshape(*angles.shape, -1)
            size = np.linalg.norm(weighted, axis=2) @ KRONROD
            error = np.linalg.norm((KRONROD - GAUSS) @ weighted, axis=1)
            floor = (lengths.ravel() * noise).reshape(angles.shape) @ KRONROD
            good = (error <= np.maximum(tol * total, floor)) | last_chance
            settled += size[good].sum()
            open_part += (size - error).clip(0)[~good].sum()  # rather too small than too large
            halves += [np.c_[ends[:, 0], middle][~good], np.c_[middle, ends[:, 1]][~good]]
            if (kept := np.repeat(good, len(NODES))).any():
                weights = (lengths * KRONROD)[good].ravel()
                yield Panels(
                    angles[good].ravel(), weights, values[kept], tuple(M[kept] for M in extras)
                )
        pending, total = np.vstack(halves), settled + open_part
        if last_chance:
            warn(
                f"The quadrature along {domain!r} has not reached {tol:g} with {15 * used} nodes: "
                "many poles are close to the boundary. Try a wider domain.",
                ConvergenceWarning,
            )
        if len(pending) == 0:
            return


def boundary_integral(domain: Domain, integrand: Integrand, tol: float, half: bool = False) -> Any:
    """The integrals of the values over arc length, divided by 2 pi."""
    return sum(p.weights @ p.values for p in adaptive_panels(domain, integrand, tol, half=half))


def on_boundary(domain: Domain, angles: Matrix) -> tuple[Matrix, Matrix]:
    """The points psi(i omega) for omega = tan(angle / 2), and how fast they move with the angle."""
    omega = np.tan(angles / 2)
    return domain.map(1j * omega), abs(domain.derivative(1j * omega)) * (1 + omega**2) / 2


def _first_panels(domain: Domain, half: bool) -> tuple[Matrix, int]:
    edges = np.linspace(-np.pi, np.pi, 17)
    panels = np.c_[edges[:-1], edges[1:]]
    if half:  # only if the boundary crosses the real axis between two panels
        angles = panels[:, :1] + np.diff(panels) * np.linspace(1e-9, 1 - 1e-9, 9)
        above = on_boundary(domain, angles)[0].imag > 0
        if np.array_equal(above.all(axis=1), above.any(axis=1)):
            return panels[above[:, 0]], 2
    return panels, 1
