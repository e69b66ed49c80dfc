"""The H2 inner product by poles and residues, and the conditions for an H2-optimal model."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from ..linalg.arrays import Matrix, Vector
from ..linalg.lu import shifted_lu
from ..linalg.pencil import in_parallel
from ..linalg.threads import one_blas_thread
from ..systems.forms import standard_form
from ..systems.lti import LTI, as_system, growth, require_matching, require_stable
from ..systems.quadratic import QuadraticOutput
from .modes import all_modes
from .quadratic import quadratic_inner_product


class Tangents(NamedTuple):
    """Points with an input direction b and an output direction c each, as columns.

    If ``paired``, a point above the real axis stands for its conjugate as well.
    """

    points: Vector
    b: Matrix
    c: Matrix
    paired: bool

    @property
    def all_points(self) -> Vector:
        """The points with their conjugates."""
        return np.append(self.points, self.points[self.paired & (self.points.imag != 0)].conj())


class Optimality(NamedTuple):
    """The largest relative misfits in G b, in c^H G and in c^H G' b at the mirrored poles."""

    right: float
    left: float
    derivative: float


def h2_inner_product(sys: LTI, other: LTI) -> complex:
    """The H2 inner product of two stable systems without their D, linear in the first.

    It is the sum of trace(R^H G(mirror image of p)) over the poles p and residues R of ``other``.
    So ``sys`` is only evaluated, and may be large. With both the same, it is the squared H2 norm.
    Two systems with quadratic outputs have an inner product too.

    Examples
    --------
    >>> h2_inner_product(LTI(-1, 1, 1), LTI(-3, 1, 1))
    0.25
    """
    if isinstance(sys, QuadraticOutput) and isinstance(other, QuadraticOutput):
        return quadratic_inner_product(sys, other)
    require_matching(as_system(sys), as_system(other))
    for each in (other,) if sys.is_large else (sys, other):
        require_stable(each, "the H2 inner product")
    poles, _, _, residues = all_modes(other)
    points = mirror_images(sys, poles)
    weights = np.ones(len(points)) if sys.dt is None else points
    strictly_proper = LTI(sys.A, sys.B, sys.C, None, sys.E, sys.dt)
    total = np.vdot(residues, weights[:, None, None] * strictly_proper(points))
    return float(total.real) if sys.is_real and other.is_real else complex(total)


@one_blas_thread()
def h2_optimality(sys: LTI, rom: LTI) -> Optimality:
    """How far a stable reduced model is from the first-order conditions for the least H2 error.

    With rom = D + the sum of c b^H / (s - p), they ask that G b, c^H G and c^H G' b agree at each
    mirror image -conj(p), or 1 / conj(p) in discrete time. ``max()`` of the result is one figure.

    Examples
    --------
    >>> max(h2_optimality(LTI(-1, 1, 1), LTI(-1, 1, 1))) < 1e-12
    True
    """
    require_matching(as_system(sys), as_system(rom))
    require_stable(rom, "the H2 optimality conditions")
    all_modes(rom)  # refuses multiple poles, for which the conditions are others
    tangents = mirrored_tangents(rom, sys.is_real and rom.is_real)
    return misfits(sys, rom, tangents, tangent_vectors(sys, tangents))


def mirror_images(sys: LTI, poles: Vector) -> Vector:
    """Stable poles reflected in the edge of stability. Others are on the right side already."""
    images = (
        -poles.conj() if sys.dt is None else 1 / np.where(abs(poles) > 1e-9, poles, 1e-9).conj()
    )
    return np.where(growth(sys, poles) < 0, images, poles)


def mirrored_tangents(rom: LTI, paired: bool) -> Tangents:
    """Where and how a model asks to be interpolated: from rom = D + sum of c b^H / (s - pole)."""
    A, B, C, _ = standard_form(rom)
    poles, X = np.linalg.eig(A)
    b, c = np.linalg.solve(X, B).conj().T, C @ X
    used = poles.imag >= 0 if paired else slice(None)
    return Tangents(mirror_images(rom, poles[used] + 0j), b[:, used], c[:, used], paired)


def tangent_vectors(sys: LTI, tangents: Tangents) -> tuple[Matrix, Matrix]:
    """The columns (sE - A)^-1 B b and (sE - A)^-H C^H c, from one factorisation for each point."""
    A, E, Bb, Cc = sys.A, sys.E, sys.B @ tangents.b, sys.C.conj().T @ tangents.c

    def solve(k: int) -> tuple[Vector, Vector]:
        point = tangents.points[k]
        lu, part = (
            shifted_lu(A, E, point),
            np.real if tangents.paired and not point.imag else np.array,
        )
        return lu.solve(part(Bb[:, k])), lu.solve(part(Cc[:, k]), adjoint=True)

    columns = range(len(tangents.points))
    solved = in_parallel(solve, columns) if sys.is_large else [solve(k) for k in columns]
    X, Y = np.reshape(solved, (len(columns), 2, sys.order)).transpose(1, 2, 0)
    return X, Y


def misfits(sys: LTI, rom: LTI, tangents: Tangents, vectors: tuple[Matrix, Matrix]) -> Optimality:
    """The three conditions. The full model's side is read off the vectors, at no further cost."""

    def values(model: LTI, X: Matrix, Y: Matrix) -> list[Matrix]:
        offset = model.D - sys.D
        right, left = (
            model.C @ X + offset @ tangents.b,
            model.B.conj().T @ Y + offset.conj().T @ tangents.c,
        )
        return [right, left, np.sum(Y.conj() * (model.mass @ X), axis=0, keepdims=True)]

    worst = []
    for full, reduced in zip(
        values(sys, *vectors), values(rom, *tangent_vectors(rom, tangents)), strict=True
    ):
        sizes = np.maximum(norm(full, axis=0), norm(reduced, axis=0)).clip(min=1e-300)
        worst.append(float(np.max(norm(full - reduced, axis=0) / sizes, initial=0)))
    return Optimality(*worst)
