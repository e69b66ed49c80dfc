"""Which shift an ADI iteration takes next."""

from itertools import cycle
from typing import Any

import numpy as np

from ..errors import SingularError
from ..linalg.arrays import Vector
from ..linalg.pencil import Pencil
from ..systems.checks import one_of
from .adi_iteration import RECENT, ADIIteration
from .adi_stability import rightmost_pole, unstable_error
from .shifts import (
    NEARLY_REAL,
    checked_shifts,
    penzl_shifts,
    spectrum_estimates,
    wachspress_shifts,
)

STRATEGIES = ("auto", "wachspress", "penzl", "projection")
CYCLES = 4  # uses of each Wachspress shift: a few more steps, for far fewer factorisations
REUSES = 4  # uses of a self-generated shift whose factorisation is costly
STEEPEST = 0.8  # the angle from the real axis up to which a spectrum counts as nearly real
WINDOW = 16  # recent columns to project on at first


class ShiftSource:
    """Hands out shifts, with their factorisations ready."""

    def __init__(self, pencil: Pencil, shifts: Any, tol: float, real: bool) -> None:
        self._pencil, self._cycle = pencil, None
        self._window, self._widened_at = WINDOW, 0
        self._queue: list[complex] = []
        self._ready: list[complex] = []
        self._planned, self._reuses = 0, False
        if pencil.order == 0:
            return
        if pencil.factorisation_dominates and not pencil.K.size:
            pencil.factorise_ends()
        pencil.solve_mass(np.ones((pencil.order, 1)))  # a singular E is refused here
        if pencil.is_symmetric and not pencil.is_negative_definite():
            raise unstable_error(rightmost_pole(pencil))
        if not isinstance(shifts, str):
            points = checked_shifts(shifts)
        elif one_of("shifts", shifts, STRATEGIES) == "auto" and pencil.factorisation_dominates:
            self._queue = _plan(pencil, tol)
            self._planned = self._widened_at = len(self._queue)
            self._reuses = True
            return
        elif shifts == "projection" or (shifts == "auto" and not pencil.is_symmetric):
            return
        elif shifts == "penzl":
            estimates = _estimates(pencil, 30)
            paired = np.union1d(estimates, estimates.conj()) if pencil.is_real else estimates
            points = penzl_shifts(paired, 20)
        else:
            points = _wachspress_round(_estimates(pencil, 12), tol, CYCLES)
        one_round = _one_of_each_pair(points) if real else list(points)
        self._prepare(one_round)
        self._cycle = cycle(one_round)

    def next(self, iteration: ADIIteration, is_adjoint: bool) -> complex:
        """The next shift. Self-generated ones are made for the iteration given."""
        if self._cycle is not None:
            return next(self._cycle)
        if not self._queue:
            self._queue = self._self_generated(iteration, is_adjoint)
        if self._queue[0] not in self._ready:
            self._ready = list(dict.fromkeys(self._queue))[
                : 2 if self._pencil.factorisation_dominates else 1
            ]
            self._prepare(self._ready)
        return self._queue.pop(0)

    def follows_plan(self, iteration: ADIIteration) -> bool:
        """A plan damps one part of the spectrum after the other, so it seems to stall."""
        return len(iteration.history) <= self._planned and iteration.history[-1] < 1e3

    def _self_generated(self, iteration: ADIIteration, is_adjoint: bool) -> list[complex]:
        self._widen_if_slow(iteration.history)
        columns = max(self._window, 3 * iteration.W.shape[1])
        count, uses = (2, REUSES) if self._reuses else (1, 1)
        if self._window > WINDOW:
            count, uses = self._window // 8, 1
        batch = iteration.proposed_shifts(columns, count, uses)
        return [(np.conj(p) if is_adjoint else p) if p.imag else p.real for p in batch] * uses

    def _widen_if_slow(self, history: list[float]) -> None:
        """Each sharp resonance needs a shift right on it, and few columns cannot locate many."""
        steps = 8 * (REUSES if self._reuses and self._window == WINDOW else 1)
        if len(history) >= self._widened_at + steps and history[-1] > 0.1 * history[-steps]:
            self._window, self._widened_at = min(2 * self._window, RECENT), len(history)

    def _prepare(self, points: list[complex]) -> None:
        try:
            self._pencil.prepare(points)
        except SingularError as error:  # -p is a pole, and lies in the right half-plane
            raise unstable_error(-points[0] if len(points) == 1 else None) from error


def _plan(pencil: Pencil, tol: float) -> list[complex]:
    """For a nearly real spectrum: Wachspress shifts in twos, each two used up before the next.

    The order of the steps does not change the result, and this one holds two factorisations only.
    """
    if pencil.K.size or not pencil.is_real:
        return []
    estimates = _estimates(pencil, 12)
    uses = round(np.clip(0.8 * np.sqrt(pencil.fill()), 6, 16))  # more fill, costlier factors
    points = _wachspress_round(estimates, tol, uses)
    if abs(np.angle(-estimates)).max() > STEEPEST or points.imag.any():
        return []
    return [p for k in range(0, len(points), 2) for p in list(points[k : k + 2].real) * uses]


def _estimates(pencil: Pencil, steps: int) -> Vector:
    try:
        return spectrum_estimates(pencil, steps)
    except SingularError as error:
        raise unstable_error(0) from error


def _wachspress_round(estimates: Vector, tol: float, uses: int) -> Vector:
    """As many shifts as reach the tolerance when each is used so many times."""
    # Ritz values lie inside the spectrum, so leave a margin.
    smallest, largest = 0.95 * abs(estimates).min(), 1.05 * abs(estimates).max()
    count = np.log(4 / min(tol, 0.1) ** (1 / uses)) * np.log(4 * largest / smallest) / np.pi**2
    angle = min(abs(np.angle(-estimates)).max(), 1.57)
    return wachspress_shifts(smallest, largest, int(np.ceil(count)), angle)


def _one_of_each_pair(points: Vector) -> list[complex]:
    kept: list[complex] = []
    awaited: list[complex] = []
    for p in points:
        partners = [q for q in awaited if abs(q - p) <= 1e-12 * abs(p)]
        if abs(p.imag) <= NEARLY_REAL * abs(p):
            kept.append(p.real)
        elif partners:
            awaited.remove(partners[0])
        else:
            kept.append(p)
            awaited.append(np.conj(p))
    return kept
