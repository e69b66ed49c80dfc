"""Expensive results stay with the immutable system that they belong to."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ..linalg.arrays import read_only

if TYPE_CHECKING:
    from .lti import LTI

LIMIT = 2**30  # bytes for one system

Result = TypeVar("Result")
_stores: "WeakKeyDictionary[LTI, dict[Any, tuple[Any, int]]]" = WeakKeyDictionary()


def remembered(function: "Callable[[LTI], Result]") -> "Callable[[LTI], Result]":
    """Compute a tuple of arrays once for each system. Beyond LIMIT the oldest are forgotten."""

    @functools.wraps(function)
    def wrapper(sys: "LTI") -> Result:
        store = _stores.setdefault(sys, {})
        if (known := store.get(function)) is not None:
            return known[0]
        result: Any = function(sys)
        size = sum(read_only(part).nbytes for part in result if isinstance(part, np.ndarray))
        if size <= LIMIT:
            store[function] = (result, size)
            while sum(size for _, size in list(store.values())) > LIMIT:
                store.pop(next(iter(store)), None)
        return result

    return wrapper
