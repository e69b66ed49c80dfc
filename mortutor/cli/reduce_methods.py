"""From the options of ``mortutor reduce`` to a call of each method."""

from argparse import Namespace
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..analysis.frequencies import frequency_grid, on_edge
from ..analysis.hankel import hankel_singular_values
from ..errors import InvalidArgumentError, OrderWarning, warn
from ..linalg.arrays import EPS
from ..methods.balanced import balanced_truncation
from ..methods.irka import irka
from ..methods.loewner import loewner
from ..methods.modal import modal_truncation
from ..methods.moment_matching import moment_matching
from ..methods.pade import pade_via_lanczos
from ..methods.positive_real import positive_real_truncation
from ..methods.quad_bt import quad_bt
from ..methods.reduction import Reduction
from ..systems.checks import whole_number
from ..systems.data import FrequencyData
from ..systems.lti import LTI

DEFAULT_TOLERANCE = 1e-3
QUAD_SAMPLES = 240
SAMPLES = 60  # for the Loewner method, beside the resonances


class Method(NamedTuple):
    """A method, and which of the options that only some methods have it takes."""

    function: Callable[..., Reduction]
    run: Callable[[LTI, Namespace], Reduction]
    options: tuple[str, ...]


def reduce_by(sys: LTI, arguments: Namespace) -> Reduction:
    """Run the chosen method. An option that it would ignore is an error."""
    method = METHODS[arguments.method]
    for option in sorted({option for each in METHODS.values() for option in each.options}):
        if getattr(arguments, option) is not None and option not in method.options:
            takers = ", ".join(name for name, each in METHODS.items() if option in each.options)
            raise InvalidArgumentError(
                f"--{option.replace('_', '-')} goes with --method {takers} only."
            )
    if arguments.order is None and "tol" not in method.options:
        raise InvalidArgumentError(f"--method {arguments.method} needs --order.")
    return method.run(sys, arguments)


def method_name(text: str) -> str:
    """The short name of a method, which may also be given by the name of its function."""
    by_function = {method.function.__name__: name for name, method in METHODS.items()}
    return by_function.get(text.lower().replace("-", "_"), text.lower())


def _tolerance(arguments: Namespace, relative_to: LTI | None = None) -> float | None:
    if arguments.order is not None or arguments.tol is not None:
        return arguments.tol
    scale = 1 if relative_to is None else hankel_singular_values(relative_to).max(initial=0)
    return DEFAULT_TOLERANCE * scale or EPS


def _bt(sys: LTI, arguments: Namespace) -> Reduction:
    tol, match_dc = _tolerance(arguments, sys), bool(arguments.match_dc)
    return balanced_truncation(sys, arguments.order, tol=tol, match_dc=match_dc)


def _modal(sys: LTI, arguments: Namespace) -> Reduction:
    return modal_truncation(sys, arguments.order, tol=_tolerance(arguments, sys))


def _prbt(sys: LTI, arguments: Namespace) -> Reduction:
    return positive_real_truncation(sys, arguments.order, tol=_tolerance(arguments))


def _moments(sys: LTI, arguments: Namespace) -> Reduction:
    order, two_sided = whole_number("order", arguments.order, 1, sys.order), not arguments.one_sided
    points = np.array(arguments.point or [sys.steady_point], complex)
    columns = len(np.union1d(points, points.conj() if sys.is_real else points))
    columns *= max(sys.inputs, sys.outputs) if two_sided else sys.inputs
    result = moment_matching(sys, np.unique(points), -(-order // columns), two_sided=two_sided)
    if result.rom.order > order:
        warn(
            f"Each moment takes {columns} states, so the order is {result.rom.order}.", OrderWarning
        )
    return result


def _pade(sys: LTI, arguments: Namespace) -> Reduction:
    return pade_via_lanczos(sys, arguments.order, arguments.point or sys.steady_point)


def _irka(sys: LTI, arguments: Namespace) -> Reduction:
    return irka(sys, arguments.order, damping=1 if arguments.damping is None else arguments.damping)


def _quad_bt(sys: LTI, arguments: Namespace) -> Reduction:
    omega = frequency_grid(sys, 2)
    band, count = (
        (omega[0] / 10, omega[-1]),
        max(QUAD_SAMPLES, 4 * min(arguments.order or 0, sys.order)),
    )
    return quad_bt(
        sys, arguments.order, tol=_tolerance(arguments), band=band, samples=count, constant=sys.D
    )


def _loewner(sys: LTI, arguments: Namespace) -> Reduction:
    omega = frequency_grid(sys, max(SAMPLES, 2 * min(arguments.order or 0, sys.order)))
    omega = omega if sys.is_real else np.append(omega, -omega)
    data = FrequencyData.sample(sys, on_edge(sys, omega))
    return loewner(data, arguments.order, tol=_tolerance(arguments), real=sys.is_real)


METHODS = {
    "bt": Method(balanced_truncation, _bt, ("tol", "match_dc")),
    "modal": Method(modal_truncation, _modal, ("tol",)),
    "prbt": Method(positive_real_truncation, _prbt, ("tol",)),
    "moments": Method(moment_matching, _moments, ("point", "one_sided")),
    "pade": Method(pade_via_lanczos, _pade, ("point",)),
    "irka": Method(irka, _irka, ("damping",)),
    "loewner": Method(loewner, _loewner, ("tol",)),
    "quadbt": Method(quad_bt, _quad_bt, ("tol",)),
}
