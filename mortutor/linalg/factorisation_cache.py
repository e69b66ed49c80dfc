"""Factorisations that are kept for later use, within one budget of memory."""

import os
import threading
from collections.abc import Callable, Iterable
from typing import Any
from weakref import WeakKeyDictionary

from ..errors import InvalidArgumentError
from .lu import Factorised

BUDGET = 2e9  # bytes, unless the environment variable MORTUTOR_MEMORY gives gigabytes
MOST_KEPT = 100  # however small they are

# An iteration that may be continued, with its factorisations, by its system. It holds the budget
# until the system is gone or other work needs the room.
paused: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()


def memory_budget() -> float:
    """The bytes that the factorisations of one computation may allocate together."""
    if not (given := os.environ.get("MORTUTOR_MEMORY")):
        return BUDGET
    try:
        if float(given) > 0:
            return 1e9 * float(given)
    except ValueError:
        pass
    raise InvalidArgumentError(
        f"MORTUTOR_MEMORY is {given!r}; expected a positive number of gigabytes, such as 8."
    )


class FactorisationCache:
    """Factorisations by their points. When room runs out, they are first compacted, then dropped.

    The ``in_use`` most recent ones are what a single step needs, so they stay whatever their size.
    Of the others the least recent goes first; if the points are ``cyclic`` the most recent, which
    is due last.
    """

    def __init__(
        self, factorise: Callable[[complex], Factorised], in_use: int, *, cyclic: bool = False
    ) -> None:
        paused.clear()
        self._factorise, self._in_use, self._cyclic = factorise, in_use, cyclic
        self._kept: dict[complex, Factorised] = {}  # in the order of their last use
        self._budget, self._largest, self._lock = memory_budget(), 0, threading.Lock()

    def __call__(self, point: complex) -> Factorised:
        """The factorisation at a point. Two threads may ask at once."""
        with self._lock:
            if point in self._kept:
                self._kept[point] = self._kept.pop(point)
                return self._kept[point]
            self._make_room()
        lu = self._factorise(point)
        with self._lock:
            self._kept[point], self._largest = lu, max(self._largest, lu.nbytes)
        return lu

    @property
    def nbytes(self) -> int:
        """What the kept factorisations have allocated."""
        return sum(lu.nbytes for lu in self._kept.values())

    def keep_only(self, points: Iterable[complex]) -> None:
        """Drop all the others."""
        wanted = set(points)
        with self._lock:
            self._kept = {point: lu for point, lu in self._kept.items() if point in wanted}

    def _make_room(self) -> None:
        """For one more, which is taken to be as large as the largest so far."""
        idle = list(self._kept)[: max(len(self._kept) + 1 - self._in_use, 0)]
        for point in idle:
            if self.nbytes + self._largest > self._budget:
                self._kept[point].compact()
        for point in reversed(idle) if self._cyclic else idle:
            if self.nbytes + self._largest > self._budget or len(self._kept) >= MOST_KEPT:
                del self._kept[point]
