"""Expensive results stay with the immutable system that they belong to."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from ..linalg.arrays import read_only
from .state_space import StateSpace

LIMIT = 2**30  # bytes for one system

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Store = dict[Any, tuple[Any, dict[int, int]]]  # each result, with the sizes of its arrays
_stores: WeakKeyDictionary[StateSpace, Store] = WeakKeyDictionary()


def remembered(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compute a tuple of arrays once for a system and its further, positional arguments.

    Beyond LIMIT the oldest results are forgotten. The last one with arrays stays whatever its
    size, as the work at hand is about to ask for it again.
    """

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        store, key = (
            _stores.setdefault(cast(StateSpace, args[0]), {}),
            (function, *args[1:], *kwargs.items()),
        )
        if (known := store.get(key)) is not None:
            return known[0]
        result: Any = function(*args, **kwargs)
        arrays = {
            id(part): read_only(part).nbytes for part in result if isinstance(part, np.ndarray)
        }
        older = [known for known, (_, held) in list(store.items()) if held]
        store[key] = (result, arrays)
        while arrays and older and _bytes_held(store) > LIMIT:
            store.pop(older.pop(0), None)
        return result

    return wrapper


def _bytes_held(store: Store) -> int:
    """An array that two results share counts once."""
    return sum(dict(item for _, arrays in list(store.values()) for item in arrays.items()).values())
