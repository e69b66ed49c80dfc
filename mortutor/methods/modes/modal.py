"""Modal truncation."""

from dataclasses import replace

import numpy as np

from ...analysis.modes import (
    MEASURES,
    Modes,
    all_modes,
    has_eigenbasis,
    mode_scores,
    natural_frequencies,
)
from ...analysis.splitting import has_cancelled_poles
from ...errors import InvalidArgumentError, OrderWarning, StabilityWarning, warn
from ...linalg.arrays import Matrix, Vector
from ...linalg.bases import real_basis
from ...linalg.threads import serial_when_small
from ...systems.checks import frequency_band, one_of
from ...systems.descriptor import free_part
from ...systems.lti import LTI, as_system
from ...systems.second_order import is_structure
from ...systems.state_space import growth
from ...thresholds import DENSE_LIMIT
from ..bounds import with_checked_bound
from ..preparation import Prepared, prepare
from ..projection import project
from ..reduction import Reduction
from ..truncation import check_request
from .natural_modes import EDGE, method_name, truncate_structure
from .slow_modes import slow_part

Band = tuple[float, float]


@serial_when_small
def modal_truncation(
    sys: LTI,
    order: int | None = None,
    *,
    tol: float | None = None,
    dominance: str = "peak",
    band: tuple[float, float] | None = None,
    match_dc: bool = False,
) -> Reduction:
    """Modal truncation: keep some modes, with their poles and residues unchanged.

    It keeps the most dominant modes, or those in a band. Ranking all modes takes a dense
    eigendecomposition, so of a sparse model with more than 4000 states it keeps the lowest; see
    also `dominant_poles`. The modes of a large model come from shift-and-invert; none is missed.

    A **structure** is a second-order system with symmetric semidefinite M and K. It keeps that
    form, in modal coordinates, if it has more than 4000 states or with ``band``, ``match_dc`` or
    ``dominance="lowest"``. It may be undamped or unsupported. Damping that is not proportional
    couples its natural modes, so with a band a few shapes are added that keep the poles in place.

    Parameters
    ----------
    sys : LTI
        With a basis of eigenvectors; otherwise a `DefectiveError` names the pole. Modes that do
        not decay are kept first.
    order : int, optional
        The number of states. If that would split a conjugate pair of a real system, one more is
        kept, with a warning.
    tol : float, optional
        In place of ``order``: take the smallest order whose H-infinity bound is at most this.
    dominance : str
        What ranks a mode with the pole p and a residue of norm r. ``"peak"``: r / abs(Re p), which
        makes the bound smallest. ``"energy"``: r / sqrt(abs(2 Re p)). ``"steady"``: r / abs(p).
        ``"residue"``: r. ``"slowest"``: 1 / abs(Re p). ``"lowest"``: 1 / abs(p).
    band : pair of float, optional
        Keep the modes whose natural frequency abs(p), in rad/s, lies between these: all of them,
        or with ``order`` the most dominant.
    match_dc : bool
        Add the static correction for the modes left out, which makes the steady-state gain exact.
        It changes D. A structure gets residual vectors instead, which count in the order: one for
        each input, and three more if modes below the band are left out.

    Returns
    -------
    Reduction
        If all modes were computed, ``error_bound`` is the sum of the peaks of the dropped ones,
        plus the size of the correction.

    Examples
    --------
    >>> from mortutor.examples import mass_spring_chain, penzl
    >>> np.sort(modal_truncation(penzl(100), 6).rom.poles().imag).round(6)
    array([-400., -200., -100.,  100.,  200.,  400.])
    >>> rom = modal_truncation(mass_spring_chain(5000), band=(0, 0.02), match_dc=True).rom
    >>> np.sqrt(rom.second_order.K.diagonal()).round(4), rom(0).real.round(6)
    (array([0.0031, 0.0094, 0.0157, 0.0333]), array([[50.]]))
    """
    sys, band = as_system(sys), frequency_band(band)
    one_of("dominance", dominance, MEASURES)
    if band is None or order is not None:
        check_request(sys, order, tol)
    elif tol is not None:
        raise InvalidArgumentError("Both band and tol are given; for that use mt.reduce.")
    is_partial = sys.is_sparse and sys.order > DENSE_LIMIT
    wants_lowest = tol is None and order != 0 and (band or is_partial or dominance == "lowest")
    if (wants_lowest or (match_dc and order)) and is_structure(free_part(sys)[0]):
        return truncate_structure(sys, order, band, match_dc)
    parts = prepare(sys)
    if wants_lowest and parts.sys.is_large and (band is None or np.isfinite(band[1])):
        return _of_large(parts, order, band, dominance if band else "lowest", match_dc)
    # Modes that do not decay rank first by themselves, unless they are defective or hidden.
    if not has_eigenbasis(parts.sys) or has_cancelled_poles(parts.sys):
        parts = parts.without_unstable_modes(low_rank=False)
    result = _truncated(parts.sys, parts.remaining(order), tol, band, dominance, match_dc)
    return with_checked_bound(parts.original, parts.restore(result))


def _of_large(
    parts: Prepared, order: int | None, band: Band | None, dominance: str, match_dc: bool
) -> Reduction:
    small, V, W = slow_part(parts.sys, band and band[1], order or 0, match_dc)
    result = _truncated(small, order, None, band, dominance, match_dc)
    V, W = V @ result.V, W @ result.W
    return parts.restore(replace(result, V=V, W=W, error_bound=None, bound_norm=None))


def _truncated(
    sys: LTI,
    order: int | None,
    tol: float | None,
    band: Band | None,
    dominance: str,
    match_dc: bool,
) -> Reduction:
    modes, states = ranked_modes(sys, dominance)
    available = len(states)
    if band is not None:
        omega = natural_frequencies(sys, modes.poles)
        is_inside = (band[0] * (1 - EDGE) <= omega) & (omega <= band[1] * (1 + EDGE))
        is_inside |= growth(sys, modes.poles) >= 0
        if not (is_inside.any() or match_dc):
            raise InvalidArgumentError(f"No natural frequency lies in the band {band}, in rad/s.")
        first = np.argsort(~is_inside, kind="stable")
        modes, states, available = modes.take(first), states[first], int(is_inside.sum())
    peaks = states * mode_scores(sys, modes.poles, modes.residues, "peak")
    bounds = np.append(np.cumsum(peaks[::-1])[::-1], 0.0)  # after keeping 0, 1, 2, ... modes
    corrections = _static_corrections(sys, modes, states) if match_dc else 0 * sys.D[None]
    bounds = bounds + np.linalg.norm(corrections, 2, axis=(1, 2))
    if tol is not None:
        count = int(np.argmax(bounds <= tol))
    else:
        count = available if order is None else _modes_for(order, states[:available])
    V, W = modal_bases(sys, modes.take(slice(count)))
    rom, bound = project(sys, V, W), _finite(bounds[count])
    return Reduction(
        rom=LTI(rom.A, rom.B, rom.C, rom.D + corrections[count], dt=rom.dt) if match_dc else rom,
        method=method_name(match_dc),
        V=V,
        W=W,
        error_bound=bound,
        bound_norm=None if bound is None else "H-infinity",
    )


def _static_corrections(sys: LTI, modes: Modes, states: Vector) -> Matrix:
    """The steady-state gain of the dropped modes, after keeping 0, 1, 2, ... of them."""
    distances = np.where(modes.poles == sys.steady_point, np.inf, sys.steady_point - modes.poles)
    gains = modes.residues * (states / distances)[:, None, None]
    sums = np.cumsum(np.concatenate([gains, 0 * sys.D[None]])[::-1], axis=0)[::-1]
    return sums.real if sys.is_real else sums


def ranked_modes(sys: LTI, measure: str) -> tuple[Modes, Vector]:
    """The modes by falling dominance, and the states that each takes: 2 for a conjugate pair."""
    one_of("dominance", measure, MEASURES)
    modes = all_modes(sys)
    if sys.is_real:
        modes = modes.take(modes.poles.imag >= 0)
    scores = mode_scores(sys, modes.poles, modes.residues, measure)
    modes = modes.take(np.argsort(-scores, kind="stable"))
    return modes, 1 + (sys.is_real & (modes.poles.imag != 0))


def modal_bases(sys: LTI, modes: Modes) -> tuple[Matrix, Matrix]:
    """V and W with W^H E V = I. For a real system they are real, and hold whole pairs."""
    if not sys.is_real:
        return modes.X.copy(), modes.Y.copy()
    V, W = real_basis(modes.X, modes.poles), real_basis(modes.Y, modes.poles)
    return V, W / np.sum(W * (sys.mass @ V), axis=0)


def _modes_for(order: int | None, states: Vector) -> int:
    orders = np.append(0, np.cumsum(states))
    count = int(np.searchsorted(orders, order or 0))
    if count == len(orders):
        warn(f"The band holds only {orders[-1]} poles. Returning that order.", OrderWarning)
        return count - 1
    if orders[count] != order:
        warn(
            f"Order {order} would split a pair of conjugate poles, and the model would be complex. "
            f"Returning order {orders[count]}.",
            OrderWarning,
        )
    return count


def _finite(bound: float) -> float | None:
    if np.isfinite(bound):
        return float(bound)
    warn(
        "A mode that does not decay was dropped, so there is no error bound. Raise the order.",
        StabilityWarning,
    )
    return None
