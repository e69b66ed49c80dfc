"""BLAS on one thread for small problems, where waking a second one costs more than it gains."""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any, ParamSpec, TypeVar

SMALL = 1200  # states

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread. The limit is global, so the last user to leave lifts it."""
    global _users
    with _lock:
        if _users == 0:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limit.close()


def blas_threads_for(states: int) -> AbstractContextManager[None]:
    """One thread for a small problem, and no limit for a large one."""
    return nullcontext() if states > SMALL else one_blas_thread()


def serial_when_small(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run a function of a system on one BLAS thread, unless the system is large."""

    @functools.wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        system = args[0] if args else kwargs.get("sys")
        with blas_threads_for(getattr(system, "order", 0)):
            return function(*args, **kwargs)

    return wrapper
