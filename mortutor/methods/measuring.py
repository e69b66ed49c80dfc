"""The error that a reduction really makes."""

from typing import NamedTuple

import numpy as np

from ..analysis.norms import hinf_norm, hinf_peak
from ..errors import MortutorWarning, warn
from ..linalg.arrays import EPS
from ..systems.lti import LTI
from .balanced import reference_model
from .reduction import Reduction

SPOT_CHECKS = 5  # frequencies beside the peak at which a large model is evaluated


class Measurement(NamedTuple):
    """The H-infinity norms of the error and of the model. None where one of them is unstable."""

    error: float | None
    norm: float | None
    sampled: bool  # the error is then the largest one at a few frequencies, and may be too low


def measure_error(sys: LTI, result: Reduction) -> Measurement:
    """Measure the error, and warn if it exceeds the bound."""
    rom, bound = result.rom, result.error_bound
    if not rom.is_stable() or not (result.bound_is_estimate or sys.is_stable()):
        return Measurement(None, None, False)
    if sys.is_large:
        reference = reference_model(sys)
        error, norm = _sampled_error(sys, reference, rom), hinf_norm(reference)
    else:
        error, norm = hinf_norm(sys - rom), hinf_norm(sys)
    if bound is not None and error > 1.001 * bound + 100 * EPS * norm:
        warn(
            "The measured error exceeds the bound, which holds for exact Gramians and arithmetic: "
            "their errors dominate at this order. A lower one may do as well.",
            MortutorWarning,
        )
    return Measurement(error, norm, sys.is_large)


def _sampled_error(sys: LTI, reference: LTI, rom: LTI) -> float:
    """A stand-in shows where the error peaks. The full model is asked there, and in between."""
    poles = reference.poles()
    rates = abs(poles) if sys.dt is None else abs(np.log(poles + 1e-300)).clip(max=np.pi) / sys.dt
    spread = np.geomspace(rates.min(), rates.max(), SPOT_CHECKS) if len(rates) else [1.0]
    omega = np.append(spread, hinf_peak(reference - rom).frequency)
    omega = omega[np.isfinite(omega)]
    points = 1j * omega if sys.dt is None else np.exp(1j * omega * sys.dt)
    errors = np.concatenate([sys(points) - rom(points), [sys.D - rom.D]])
    return float(np.linalg.norm(errors, 2, axis=(1, 2)).max())
