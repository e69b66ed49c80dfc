"""The checks of each sheet: a module named "s" and the name of the lecture, with its TASKS."""

import pkgutil
import re
from importlib import import_module

from ...errors import InvalidArgumentError
from ..task import Task


def sheet_names() -> list[str]:
    """The names of all sheets, in the order of the course."""
    modules = (module.name for module in pkgutil.iter_modules(__path__))
    return sorted(name[1:] for name in modules if re.match(r"s\d\d_", name))


def tasks_of(name: str) -> tuple[Task, ...]:
    """The tasks of one sheet."""
    if name not in sheet_names():
        raise InvalidArgumentError(
            f"There is no sheet {name!r}; expected one of {', '.join(sheet_names())}."
        )
    return import_module(f".s{name}", __name__).TASKS
