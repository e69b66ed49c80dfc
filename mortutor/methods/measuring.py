"""The error that a reduction really makes."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..analysis.frequencies import frequency_grid, on_edge
from ..analysis.norms import hinf_norm, hinf_peak
from ..errors import MortutorWarning, SingularError, UnstableError, warn
from ..linalg.arrays import EPS, Vector
from ..systems.lti import LTI
from .balanced import reference_model
from .reduction import Reduction

SPOT_CHECKS, GRID = 5, 30  # frequencies with and without knowledge of where the error peaks


class Measurement(NamedTuple):
    """The H-infinity norms of the error and of the model."""

    error: float
    norm: float
    sampled: bool  # then both are the largest gains at some frequencies, and may be too low


def stability(sys: LTI) -> bool | None:
    """Whether a system is stable, or None if a singular E leaves that open."""
    try:
        return sys.is_stable()
    except SingularError:
        return None


def measure_error(sys: LTI, result: Reduction) -> Measurement:
    """Measure exactly if both models are stable and not large, and otherwise by sampling."""
    rom, bound, measured = result.rom, result.error_bound, None
    with suppress(SingularError, UnstableError):
        if not sys.is_large:
            measured = Measurement(hinf_norm(sys - rom), hinf_norm(sys), False)
        elif result.bound_is_estimate:
            reference = reference_model(sys)  # shows where to ask the full model
            omega = np.append(
                frequency_grid(sys, SPOT_CHECKS), hinf_peak(reference - rom).frequency
            )
            measured = _sampled(sys, rom, omega[np.isfinite(omega)])._replace(
                norm=hinf_norm(reference)
            )
    if measured is None:
        measured = _sampled(sys, rom, frequency_grid(sys, GRID))
    if bound is not None and measured.error > 1.001 * bound + 100 * EPS * measured.norm:
        warn(
            "The measured error exceeds the bound, which holds for exact Gramians and arithmetic: "
            "their errors dominate at this order. A lower one may do as well.",
            MortutorWarning,
        )
    return measured


def _sampled(sys: LTI, rom: LTI, omega: Vector) -> Measurement:
    points = on_edge(sys, omega if sys.is_real else np.append(omega, -omega))
    G = sys(points)
    error, norm = (np.linalg.norm(M, 2, axis=(1, 2)).max() for M in (G - rom(points), G))
    return Measurement(float(error), float(norm), True)
