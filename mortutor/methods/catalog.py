"""The methods by their short names, and how one request becomes a call of each."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..analysis.frequencies import frequency_grid, sample_response
from ..analysis.hankel import hankel_singular_values
from ..analysis.moments import Recurrence
from ..analysis.splitting import split_stable
from ..errors import InvalidArgumentError, OrderWarning, SingularError, UnstableError, warn
from ..linalg.arrays import EPS
from ..systems.checks import whole_number
from ..systems.data import FrequencyData
from ..systems.lti import LTI, as_regular, require_stable
from .balanced import balanced_truncation
from .conformal_bt import conformal_bt
from .conformal_irka import conformal_irka
from .irka import irka
from .loewner import loewner
from .modal import modal_truncation
from .moment_matching import moment_matching
from .pade import pade_via_lanczos
from .positive_real import positive_real_truncation
from .quad_bt import quad_bt
from .reduction import Reduction

DEFAULT_TOLERANCE = 1e-3
LOEWNER_SAMPLES, QUAD_SAMPLES = 60, 240


class Request(NamedTuple):
    """What a user asks for. None leaves it to the method."""

    order: int | None = None
    tol: float | None = None
    match_dc: bool | None = None
    point: list[complex] | None = None
    one_sided: bool | None = None
    damping: float | None = None


class Call(NamedTuple):
    """A call that can be made, and written down so that a reader can repeat it."""

    function: Callable[..., Reduction]
    arguments: dict[str, Any]

    def __call__(self, source: LTI | FrequencyData) -> Reduction:
        if isinstance(source, LTI) and self.function is loewner:
            source = sample_response(source, self._samples)
        return self.function(source, **self.arguments)

    def written(self, source: LTI | FrequencyData, name: str) -> str:
        """As Python, for a source in the variable ``name``."""
        if isinstance(source, LTI) and self.function is loewner:
            name = f"mt.sample_response({name}, {self._samples})"
        shown = (f", {key}={value!r}" for key, value in self.arguments.items())
        return f"mt.{self.function.__name__}({name}{''.join(shown)})".replace("(inf+0j)", "1e999")

    @property
    def _samples(self) -> int:
        return int(np.clip(2 * self.arguments.get("order", 0), LOEWNER_SAMPLES, 2000))


class Method(NamedTuple):
    """A function, the fields of a request that it takes beside the order, and its arguments."""

    function: Callable[..., Reduction]
    options: tuple[str, ...]
    arguments: Callable[[Any, Request], dict[str, Any]]
    takes_samples: bool = False


def planned_call(name: str, source: LTI | FrequencyData, request: Request) -> Call:
    """The call of one method, with defaults that suit the model."""
    method = METHODS[name]
    if isinstance(source, FrequencyData) and not method.takes_samples:
        raise InvalidArgumentError(
            f"{name} needs the matrices of a model, and these are samples. Use loewner or quadbt."
        )
    arguments = {"order": request.order} | method.arguments(source, request)
    return Call(method.function, {k: v for k, v in arguments.items() if v is not None})


def method_name(text: str) -> str:
    """The short name of a method, which may also be given by the name of its function."""
    by_function = {method.function.__name__: name for name, method in METHODS.items()}
    return by_function.get(text.lower().replace("-", "_"), text.lower())


def _relative(source: Any, request: Request) -> dict[str, Any]:
    return {"tol": DEFAULT_TOLERANCE if request.order is request.tol is None else request.tol}


def _absolute(sys: LTI, request: Request) -> dict[str, Any]:
    if request.order is not None or request.tol is not None:
        return {"tol": request.tol, "match_dc": request.match_dc}
    try:
        sigma = hankel_singular_values(sys)
    except UnstableError:
        sigma = hankel_singular_values(split_stable(as_regular(sys))[0])
    tol = float(f"{DEFAULT_TOLERANCE * sigma.max(initial=0):.4g}") or EPS
    return {"tol": tol, "match_dc": request.match_dc}


def _points(sys: LTI, request: Request) -> list[complex]:
    if request.point:
        return list(dict.fromkeys(request.point))
    try:
        Recurrence(sys, sys.steady_point)
    except SingularError:  # an integrator: step aside, by less than the slowest other pole
        return [sys.steady_point + float(f"{frequency_grid(sys, 2)[0] * (sys.dt or 1):.2g}")]
    return [sys.steady_point]


def _moments(sys: LTI, request: Request) -> dict[str, Any]:
    order, two_sided = whole_number("order", request.order, 1, sys.order), not request.one_sided
    points = _points(sys, request)
    columns = len(np.union1d(points, np.conj(points) if sys.is_real else points))
    columns *= max(sys.inputs, sys.outputs) if two_sided else sys.inputs
    if (count := -(-order // columns)) * columns > order:
        warn(
            f"Each moment takes {columns} states, so the order is {count * columns}.", OrderWarning
        )
    return {"order": None, "points": points, "moments": count, "two_sided": two_sided}


def _pade(sys: LTI, request: Request) -> dict[str, Any]:
    points = _points(sys, request)
    return {"point": points if points[1:] else points[0]}


def _quad_bt(source: Any, request: Request) -> dict[str, Any]:
    if isinstance(source, FrequencyData):
        return _relative(source, request)
    if not source.is_large:
        require_stable(source, "QuadBT")
    omega = frequency_grid(source, 2)
    band = float(f"{omega[0] / 10:.3g}"), float(omega[-1] * (1 if source.dt is None else 0.999))
    samples = max(QUAD_SAMPLES, 4 * min(request.order or 0, source.order))
    return _relative(source, request) | {"band": band, "samples": samples}


def _damped(sys: LTI, request: Request) -> dict[str, Any]:
    return {"damping": request.damping}


METHODS = {
    "bt": Method(balanced_truncation, ("tol", "match_dc"), _absolute),
    "modal": Method(modal_truncation, ("tol",), _absolute),
    "prbt": Method(positive_real_truncation, ("tol",), _relative),
    "moments": Method(moment_matching, ("point", "one_sided"), _moments),
    "pade": Method(pade_via_lanczos, ("point",), _pade),
    "irka": Method(irka, ("damping",), _damped),
    "loewner": Method(loewner, ("tol",), _relative, takes_samples=True),
    "quadbt": Method(quad_bt, ("tol",), _quad_bt, takes_samples=True),
    "conformal-bt": Method(conformal_bt, (), lambda sys, request: {}),
    "conformal-irka": Method(conformal_irka, ("damping",), _damped),
}
