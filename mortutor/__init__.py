"""mortutor: a course in model order reduction, and the library that it prints.

>>> import mortutor as mt
>>> beam = mt.examples.heated_beam(200)
>>> result = mt.balanced_truncation(beam, 3)
>>> mt.hinf_norm(beam - result.rom) <= result.error_bound
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import examples
from .analysis.gramians import gramian_factors, gramians
from .analysis.hankel import hankel_singular_values
from .analysis.norms import h2_norm, hinf_norm, hinf_peak
from .analysis.simulation import simulate
from .equations.lyapunov import solve_lyapunov
from .errors import (
    AssumptionWarning,
    ConvergenceError,
    EntryError,
    FileError,
    InvalidArgumentError,
    MortutorError,
    MortutorWarning,
    OrderWarning,
    ShapeError,
    SingularError,
    StabilityWarning,
    TooLargeError,
    UnstableError,
)
from .io.matlab import load, save
from .methods.balanced import balanced_truncation
from .methods.projection import project
from .methods.reduction import Reduction
from .systems.lti import LTI

if TYPE_CHECKING:
    from .grading.sheet import Sheet
    from .notebook import plot
    from .notebook.explorer import explore
    from .notebook.listing import show

__version__ = "0.1.0"

__all__ = [
    "LTI",
    "AssumptionWarning",
    "ConvergenceError",
    "EntryError",
    "FileError",
    "InvalidArgumentError",
    "MortutorError",
    "MortutorWarning",
    "OrderWarning",
    "Reduction",
    "ShapeError",
    "Sheet",
    "SingularError",
    "StabilityWarning",
    "TooLargeError",
    "UnstableError",
    "balanced_truncation",
    "examples",
    "explore",
    "gramian_factors",
    "gramians",
    "h2_norm",
    "hankel_singular_values",
    "hinf_norm",
    "hinf_peak",
    "load",
    "plot",
    "project",
    "save",
    "show",
    "simulate",
    "solve_lyapunov",
]

# These bring in matplotlib or Jupyter, so they load on first use.
_LAZY = {"Sheet": ".grading.sheet", "explore": ".notebook.explorer", "show": ".notebook.listing"}


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module(".notebook.plot", __name__)
    if name in _LAZY:
        return getattr(import_module(_LAZY[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
