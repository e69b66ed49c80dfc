"""Wrappers that hand a method the kind of system it was derived for, and undo that afterwards."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import diags_array

from ..analysis.bilinear import continuous_image, discrete_image
from ..analysis.splitting import split_stable, stable_parts
from ..errors import DefectiveError, OrderWarning, SingularError, TooLargeError, UnstableError, warn
from ..linalg.arrays import Operator, Vector
from ..linalg.scaling import sparse_scaling
from ..systems.checks import whole_number
from ..systems.descriptor import differential_part
from ..systems.forms import standard_form
from ..systems.lti import LTI, as_system, require_stable
from ..systems.memory import remembered
from .reduction import Reduction

SMALL = 500  # states up to which a sparse model's units come from its dense form
WILD = 1e5  # the ratio of the largest unit to the smallest

Method = TypeVar("Method", bound=Callable[..., Reduction])
Run = Callable[..., Reduction]  # the method on another system, with some arguments changed


def _wrapper(treat: Callable[[LTI, dict[str, Any], Run], Reduction]) -> Callable[[Method], Method]:
    def decorate(method: Method) -> Method:
        signature = inspect.signature(method)

        @functools.wraps(method)
        def wrapped(*args: Any, **kwargs: Any) -> Reduction:
            given = signature.bind(*args, **kwargs).arguments
            sys = as_system(given.pop("sys"))
            return treat(sys, given, lambda other, **changes: method(other, **given | changes))

        return cast(Method, wrapped)

    return decorate


@_wrapper
def without_algebraic(sys: LTI, given: dict[str, Any], run: Run) -> Reduction:
    """Eliminate the algebraic variables of a system of index 1 first."""
    return _eliminating(sys, given, run)


@_wrapper
def of_any_index(sys: LTI, given: dict[str, Any], run: Run) -> Reduction:
    """The same where it can be done. A one-sided model keeps the structure that it is given."""
    try:
        differential_part(sys)
    except (SingularError, TooLargeError):
        return run(sys)
    return _eliminating(sys, given, run) if given.get("two_sided", True) else run(sys)


def _eliminating(sys: LTI, given: dict[str, Any], run: Run) -> Reduction:
    part, maps = differential_part(sys)
    if maps is None:
        return run(sys)
    changes = {}
    for name in {"order", "count"} & {name for name in given if given[name] is not None}:
        if whole_number(name, given[name], 0, sys.order) > part.order:
            warn(f"Only {part.order} states are not algebraic. Using that {name}.", OrderWarning)
            changes[name] = part.order
    return _lifted(run(part, **changes), maps.right, maps.left)


@_wrapper
def keeping_unstable(sys: LTI, given: dict[str, Any], run: Run) -> Reduction:
    """Keep the modes that do not decay exactly, and reduce the rest. Bounds stay valid."""
    try:
        return run(sys)
    except (UnstableError, DefectiveError):
        if not sys.is_large and sys.is_stable():
            raise
    (stable, V, W), (rest, V_rest, W_rest) = stable_parts(sys)
    kept, order, changes = rest.order, given.get("order"), {}
    if kept == 0:  # the part that the inputs and outputs reach is stable
        return _lifted(run(stable), V, W)
    if (order is None and stable.order == 0) or (order is not None and order < kept):
        try:
            require_stable(rest, "a reduction" + f" to order {order}" * (order is not None))
        except UnstableError as error:
            raise UnstableError(
                f"{error} The {kept} modes that do not decay are kept exactly, so that is the "
                "lowest order. conformal_bt can reduce them too."
            ) from None
    if order is not None:
        changes["order"] = min(max(order - kept, 0), stable.order)
        if order - kept > stable.order:
            warn(f"Order {kept + stable.order} is exact already. Returning it.", OrderWarning)
    if isinstance(start := getattr(given.get("initial"), "rom", given.get("initial")), LTI):
        changes["initial"] = split_stable(start)[0]
    result = _lifted(run(stable, **changes), V, W)
    small, sigma = result.rom, result.singular_values
    A, E = block_diag(rest.A, small.A), block_diag(rest.mass, small.mass)
    joined: dict[str, Any] = {
        "rom": LTI(
            A, np.vstack([rest.B, small.B]), np.hstack([rest.C, small.C]), small.D, E, sys.dt
        ),
        "singular_values": None if sigma is None else np.append([np.inf] * kept, sigma),
        "bound_is_estimate": result.bound_is_estimate
        or (sys.is_large and result.error_bound is not None),
    }
    if result.V is not None and result.W is not None:
        joined |= {"V": np.hstack([V_rest, result.V]), "W": np.hstack([W_rest, result.W])}
    if hasattr(result, "gap_bound"):  # a gap is at most the norm of the difference
        joined["gap_bound"] = result.error_bound and min(result.error_bound, 1.0)
    return replace(result, kept_exactly=kept, **joined)


@_wrapper
def in_continuous_time(sys: LTI, given: dict[str, Any], run: Run) -> Reduction:
    """Go through the bilinear map, which keeps passivity, gaps and the H-infinity norm."""
    if sys.dt is None:
        return run(sys)
    result = run(continuous_image(sys))
    return replace(result, rom=discrete_image(result.rom, sys.dt), V=None, W=None)


@_wrapper
def in_good_units(sys: LTI, given: dict[str, Any], run: Run) -> Reduction:
    """Orthogonalising mixes the states, so wild units go first. A one-sided model keeps its own."""
    units = _rescaled(sys) if given.get("two_sided", True) else ()
    return _lifted(run(units[0]), *units[1:]) if units else run(sys)


def _lifted(result: Reduction, right: Operator, left: Operator) -> Reduction:
    return result if result.V is None else replace(result, V=right @ result.V, W=left @ result.W)


@remembered
def _rescaled(sys: LTI) -> Any:
    if (scales := _wild_units(sys)) is None:
        return ()
    right, left = map(diags_array, scales)
    return (
        LTI(
            left @ sys.A @ right,
            left @ sys.B,
            sys.C @ right,
            sys.D,
            left @ sys.mass @ right,
            sys.dt,
        ),
        right,
        left,
    )


def _wild_units(sys: LTI) -> tuple[Vector, Vector] | None:
    if sys.order > SMALL:
        return sparse_scaling(sys.A - sys.steady_point * sys.mass, sys.mass, sys.B, sys.C)
    try:
        scale = standard_form(sys).scale
    except SingularError:
        return None
    return (scale, 1 / scale) if scale.max(initial=0) > WILD * scale.min(initial=1e300) else None
