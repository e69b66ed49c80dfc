"""Natural modes, K x = omega^2 M x, by shift-and-invert on one factorisation, with none missed."""

from collections.abc import Callable
from threading import Event
from typing import Any

import numpy as np
from scipy.linalg import eigh

from ..display import progress
from ..errors import ConvergenceError, InvalidArgumentError, TooLargeError
from .accurate import careful_product
from .arrays import EPS, Matrix, Vector
from .quadratic import QuadraticSolver
from .tall_matrices import Columns, OrthonormalColumns
from .threads import in_parallel, stop_if_abandoned

MOST_MODES = 1000
FEW_MODES = 150  # up to so many, those below a band are computed along with those inside
SETTLED = 1e-10  # the relative change of an eigenvalue in one step
LIGHTEST = 1e-14  # the relative mass that a massless shape is given


class ModalSpace:
    """A block Krylov space of (K - shift M)^-1 M, in the coordinates of the solver.

    It starts from the deflections under some loads, and from random ones that reach every mode.
    Its basis V is orthonormal in the ordinary sense, so M may be singular.

    Attributes
    ----------
    interval : pair of float
        The squared frequencies between which all modes are sought.
    """

    def __init__(self, solver: QuadraticSolver, loads: Matrix, shift: float) -> None:
        n, self.solver, self._rng = len(loads), solver, np.random.default_rng(0)
        complaint = "K and M are singular together: some unknowns have no equation."
        self.solve = solver.lu(-shift, 0, 1, complaint, diagonal_pivots=shift < 0).solve
        self._basis, self._KV = OrthonormalColumns(n, 256), Columns(np.zeros((n, 0)), 256)
        self._M, self._K = np.zeros((2, 0, 0))
        self._next = OrthonormalColumns(n, loads.shape[1]).extend(loads)
        self.interval, self._shift, self._typical = (-np.inf, 0.0), shift, abs(shift)
        self.widen(2 + self._next.shape[1] % 2 if self._next.size else 4)

    @property
    def V(self) -> Matrix:
        """The basis."""
        return self._basis.matrix

    @property
    def KV(self) -> Matrix:
        """K V, free of cancellation."""
        return self._KV.matrix

    def widen(self, count: int) -> None:
        """Add random loads. A block finds at most as many equal frequencies as it has columns."""
        random = self._rng.standard_normal((len(self.V), count))
        self._next = np.hstack([self._next, self.solver.M @ random])

    def add(self, block: Matrix) -> Matrix:
        """Extend the basis by some shapes, and return its new columns."""
        new = np.ascontiguousarray(self._basis.extend(block))
        self._KV.append(stiff := careful_product(self.solver.K.T, new))
        columns = np.hsplit(self.V.T @ np.hstack([self.solver.M.T @ new, stiff]), 2)
        self._M, self._K = (
            np.hstack([np.vstack([old, part[: len(old)].T]), part])
            for old, part in zip((self._M, self._K), columns, strict=True)
        )
        return new

    def modes(self) -> tuple[Vector, Matrix]:
        """The Ritz values in rising order, and their coordinates in V, each of unit mass."""
        squares, X = natural_modes(self._M, self._K, self._typical)
        low, high = self.interval
        if not np.isfinite(low):
            return squares, X
        # Inside the spectrum, a mixture of lower and higher modes can pass for one in between.
        inside = np.flatnonzero((low <= squares) & (squares <= high))
        inertia = self.solver.M.T @ (self.V @ X[:, inside])
        residuals = np.linalg.norm(self.KV @ X[:, inside] - inertia * squares[inside], axis=0)
        false = inside[residuals > 1e-2 * (high - low) * np.linalg.norm(inertia, axis=0)]
        return np.delete(squares, false), np.delete(X, false, axis=1)

    def settle(self, wanted: Callable[[Vector], Vector], futile: Event | None = None) -> Vector:
        """Iterate until the ``wanted`` Ritz values stand still, or that has become ``futile``."""
        last, due = np.zeros(0), 0.0
        for step in progress(range(10 * MOST_MODES), "natural modes"):
            stop_if_abandoned()
            self._next = self.solver.M.T @ self.add(self.solve(self._next))
            if (columns := self.V.shape[1]) < due and self._next.size:
                continue
            values, due = wanted(self.modes()[0]), 1.03 * columns
            if self._next.size == 0 or (futile is not None and futile.is_set()):
                return values
            largest = min(abs(values).max(initial=0), self.solver.rate)
            self._typical = max(abs(self._shift), 1e-2 * largest)
            allowed = SETTLED * np.maximum(values, self._typical)
            if step > 2 and len(values) == len(last) and np.all(abs(values - last) <= allowed):
                return values
            if columns > 12 * len(values) + 600:
                break
            last = values
        raise ConvergenceError("The natural frequencies do not settle. Are M and K symmetric?")

    def complete(self, low: float, high: float, count: int) -> None:
        """Go on until there are ``count`` modes between two squared frequencies."""
        doubt = 1e-8 * high + 10 * EPS * self.solver.rate  # of the count, for a mode on an edge

        def inside(values: Vector) -> Vector:
            return values[(low - doubt <= values) & (values <= high + doubt)]

        for _ in range(count + 3):
            if (missing := count - len(inside(self.modes()[0]))) <= 0:
                self.interval = low, high
                return
            self.widen(min(missing, 16))
            self.settle(inside)
        raise ConvergenceError(
            f"The Sturm sequence check shows {count} modes up to {np.sqrt(high):.6g} rad/s, and "
            f"{missing} of them were not found. Is M positive semidefinite?"
        )


def natural_modes(M: Matrix, K: Matrix, typical: float) -> tuple[Vector, Matrix]:
    """For dense matrices: squared frequencies, most accurate near ``typical``, and mode shapes."""
    try:
        inverses, X = eigh(M, K + typical * M, check_finite=False)
    except np.linalg.LinAlgError:
        inverses, X = np.array([-1.0]), M
    if inverses.min(initial=0) < -1e-8 * inverses.max(initial=0):
        raise InvalidArgumentError(
            "M or K is not positive semidefinite, so the structure has no natural frequencies. "
            "It may have buckled, or a matrix has the wrong sign."
        )
    inverses = inverses[::-1].clip(LIGHTEST * inverses.max(initial=0))
    return 1 / inverses - typical, X[:, ::-1] / np.sqrt(inverses)


def modes_between(solver: QuadraticSolver, loads: Matrix, low: float, high: float) -> ModalSpace:
    """A space with all modes between two squared frequencies, and as a rule all below them too."""

    shift, are_many = -max(1e-3 * high, 1e-13 * solver.rate), Event()

    def from_below() -> ModalSpace:
        space = ModalSpace(solver, loads, shift)
        space.settle(lambda values: values[values <= high], futile=are_many)
        return space

    def counted() -> int:
        if (count := solver.modes_below(high)) > FEW_MODES:
            are_many.set()
        return count

    jobs: list[Callable[[], Any]] = [counted, from_below]  # the count takes as long as the search
    count, space = in_parallel(lambda job: job(), jobs)
    if count <= FEW_MODES:
        space.complete(-np.inf, high, count)
        return space
    below = solver.modes_below(low) if low > 0 else 0
    if 2 * below > count:
        count, shift = count - below, 0.503 * low + 0.497 * high
    else:
        low = -np.inf
    if count > MOST_MODES:
        raise TooLargeError(
            f"There are {count} modes up to {np.sqrt(high):.6g} rad/s, and at most {MOST_MODES} "
            "can be computed. Choose a narrower band; is it in rad/s?"
        )
    space = ModalSpace(solver, loads, shift)
    space.interval = low, high
    space.settle(lambda values: values[(low <= values) & (values <= high)])
    space.complete(low, high, count)
    return space


def lowest_modes(solver: QuadraticSolver, loads: Matrix, count: int) -> ModalSpace:
    """A space with at least so many of the lowest modes, or with all that there are."""
    if count > MOST_MODES:
        raise TooLargeError(f"{count} modes are needed, and at most {MOST_MODES} can be computed.")
    space = ModalSpace(solver, loads, -1e-10 * solver.rate)
    while space.V.shape[1] < min(count, len(loads)):
        columns = space.V.shape[1]
        space.settle(lambda values: values[:count])
        if space.V.shape[1] == columns:  # M has no higher rank
            break
        if space.V.shape[1] < count:
            space.widen(4)
    # The edge lies just above the last of them, and clear of rigid-body modes.
    high = max(1.01 * space.modes()[0][:count].max(), 1e-14 * solver.rate)
    space.settle(lambda values: values[values <= high])
    space.complete(-np.inf, high, solver.modes_below(high))
    return space
