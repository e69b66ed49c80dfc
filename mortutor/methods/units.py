"""Orthogonalising mixes the states, so wildly different units have to go first."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Concatenate, ParamSpec, cast

from scipy.sparse import diags_array

from ..errors import SingularError
from ..linalg.arrays import Vector
from ..systems.forms import standard_form
from ..systems.lti import LTI, as_system
from .reduction import Reduction

SMALL = 500  # states up to which finding good units is cheap beside the method
WILD = 1e5  # the ratio of the largest unit to the smallest

Arguments = ParamSpec("Arguments")


def in_good_units(
    method: Callable[Concatenate[LTI, Arguments], Reduction],
) -> Callable[Concatenate[LTI, Arguments], Reduction]:
    """Run a two-sided method on rescaled states. A one-sided model depends on the units given."""

    @functools.wraps(method)
    def wrapper(sys: LTI, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Reduction:
        scale = _wild_units(as_system(sys)) if kwargs.get("two_sided", True) else None
        if scale is None:
            return method(sys, *args, **kwargs)
        T, inverse = diags_array(scale), diags_array(1 / scale)
        A, E = inverse @ sys.A @ T, inverse @ sys.mass @ T
        result = method(LTI(A, inverse @ sys.B, sys.C @ T, sys.D, E, sys.dt), *args, **kwargs)
        return result if result.V is None else replace(result, V=T @ result.V, W=inverse @ result.W)

    return cast(Any, wrapper)


def _wild_units(sys: LTI) -> Vector | None:
    if not 0 < sys.order <= SMALL:
        return None
    try:
        scale = standard_form(sys).scale
    except SingularError:
        return None
    return scale if scale.max() > WILD * scale.min() else None
