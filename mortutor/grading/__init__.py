"""Exercise sheets that grade themselves. These names are for writing tasks of your own."""

from .task import Attempt, Task, Wrong, array, diagnose, misfit, number, off_by, parts, system

__all__ = [
    "Attempt",
    "Task",
    "Wrong",
    "array",
    "diagnose",
    "misfit",
    "number",
    "off_by",
    "parts",
    "system",
]
