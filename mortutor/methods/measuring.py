"""The error that a reduction really makes."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..analysis.frequencies import frequency_grid, on_edge
from ..analysis.norms import h2_norm, hinf_norm, hinf_peak
from ..analysis.passivity import is_passive
from ..analysis.splitting import split_stable
from ..errors import MortutorError, MortutorWarning, SingularError, UnstableError, warn
from ..linalg.arrays import EPS, Vector
from ..systems.data import FrequencyData
from ..systems.lti import LTI, as_regular, growth
from .balanced import reference_model
from .conformal_bt import DomainReduction
from .fitting import DataFit, frequency_misfits
from .reduction import Reduction

SPOT_CHECKS, GRID = 5, 30  # frequencies with and without knowledge of where the error peaks
NUDGE = 1e-10  # relative to the largest pole


class Measurement(NamedTuple):
    """The norms of the error and of the model, or of its stable part."""

    error: float
    norm: float
    sampled: bool  # then both are the largest gains at some frequencies, and may be too low
    kind: str = "H-infinity"


def stability(source: LTI | FrequencyData, rom: LTI) -> bool | None:
    """Whether the reduced model is stable, or None if an index above 1 leaves that open."""
    try:
        if not rom.is_stable():
            return False
    except SingularError:
        return None
    with suppress(SingularError):
        if isinstance(source, LTI) and not source.is_large and not source.is_stable():
            poles = rom.poles()  # an integrator that the projection has nudged is still one
            return bool(np.all(growth(rom, poles) < -NUDGE * abs(poles).max(initial=0)))
    return True


def passivity(result: Reduction) -> bool | None:
    """Whether the reduced model is passive, or None if that has no meaning or cannot be told."""
    if result.rom.inputs != result.rom.outputs:
        return None
    try:
        return result.passive if isinstance(result, DataFit) else is_passive(result.rom)
    except MortutorError:
        return None


def measure_error(sys: LTI | FrequencyData, result: Reduction) -> Measurement:
    """Measure exactly if the error is stable and the model not large, and otherwise by sampling."""
    rom, bound, measured = result.rom, result.error_bound, None
    if isinstance(sys, FrequencyData):
        norm = float(np.linalg.norm(sys.values, 2, axis=(1, 2)).max())
        return Measurement(frequency_misfits(sys.points, sys.values, rom)[0] * norm, norm, True)
    with suppress(SingularError, UnstableError):
        sys = as_regular(sys)
        if isinstance(result, DomainReduction):
            norms = (
                h2_norm(each, result.domain) for each in (sys - rom, sys.without_feedthrough())
            )
            measured = Measurement(next(norms), next(norms), False, "H2 (domain)")
        elif not sys.is_large:
            decaying = sys if sys.is_stable() else split_stable(sys)[0]
            measured = Measurement(hinf_norm(sys - rom), hinf_norm(decaying), False)
        elif result.bound_is_estimate:
            # A very accurate small model shows where to ask the full one.
            reference = split_stable(sys)[0] if result.kept_exactly else reference_model(sys)
            peak = hinf_peak(reference - split_stable(rom)[0]).frequency
            omega = np.append(frequency_grid(sys, SPOT_CHECKS), peak)
            omega = omega[np.isfinite(omega) & ((omega != 0) | (result.kept_exactly == 0))]
            measured = _sampled(sys, rom, omega)._replace(norm=hinf_norm(reference))
    if measured is None:
        measured = _sampled(sys, rom, frequency_grid(sys, GRID))
    bound = bound if result.bound_norm == measured.kind else None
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
