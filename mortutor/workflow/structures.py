"""`reduce` for a structure: the candidates are compared on its modal model, which is cheap."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..analysis.modal_model import ModalModel, in_modal_coordinates, modal_model
from ..errors import MortutorError, OrderWarning, warn
from ..linalg.arrays import Matrix, Vector
from ..methods.balancing.second_order import NAME, balanced_part, balanced_shapes
from ..methods.interpolation.second_order_krylov import second_order_krylov
from ..methods.modes.natural_modes import method_name, modes_in, of_size, with_correction
from ..methods.reduction import Reduction
from ..methods.structures import displacements_for, prepare_structure, structure_result
from ..systems.lti import LTI
from ..systems.substructures import second_order_form
from .survey import Band

DEFAULT_ERROR = 1e-4  # of the peak gain in the band
DEFAULT_MODES = 20
MOST_RESPONSES = 30
ADDED_DECAY = 1e-4  # of the highest frequency, for comparing undamped models
MODAL = method_name(match_dc=True)


class _Candidate(NamedTuple):
    model: ModalModel
    method: str


class _Judge:
    """The frequency response of the modal model, on a grid that has all its resonances."""

    def __init__(self, model: ModalModel, band: Band) -> None:
        self._model, self._band = model, band
        self._decay = 0.0 if model.damping.any() else ADDED_DECAY * band[1]
        self.peak = float(np.linalg.norm(model.response(self._points(model)), 2, axis=(1, 2)).max())

    def errors(self, small: ModalModel) -> tuple[Vector, Vector]:
        """Rising frequencies, and the error at each."""
        s = np.union1d(self._points(self._model), self._points(small))
        difference = self._model.response(s) - small.response(s)
        return s.imag, np.linalg.norm(difference, 2, axis=(1, 2))

    def error(self, small: ModalModel) -> float:
        return float(self.errors(small)[1].max())

    def _points(self, model: ModalModel) -> Vector:
        low, high = finite_band(self._model, self._band)
        omega, widths = np.sqrt(model.squares.clip(0)), model.damping.diagonal() / 2 + self._decay
        omega = np.concatenate([np.linspace(low, high, 60), omega, omega - widths, omega + widths])
        return self._decay + 1j * np.unique(omega[(low <= omega) & (omega <= high)])


def finite_band(model: ModalModel, band: Band) -> Band:
    """Towards zero the gain of a free body has no limit, so the band starts near its first mode."""
    if model.squares[0] > 0:
        return band
    first = np.sqrt(model.squares[model.squares > 0].min(initial=np.inf))
    return max(band[0], float(min(first, band[1])) / 2), band[1]


def reduce_structure(
    sys: LTI, order: int | None, tol: float | None, band: Band | None
) -> Reduction:
    """A second-order model, with the band in which it is to be verified."""
    parts = prepare_structure(sys)
    size = None if order is None else displacements_for(parts.sys, order)
    if band is None:
        # A few further modes show where the result stops being good.
        model = modal_model(parts.sys, None, (size or DEFAULT_MODES) + 7)
        (small, method), band = _lowest(model, size, tol)
        reason = (
            "it keeps the second-order form; with no band given it took the lowest modes, and is "
            f"good up to {band[1]:.4g} rad/s"
        )
    else:
        model = modal_model(parts.sys, band)
        small, method = _in_band(model, band, size, tol)
        inside = int(modes_in(model, band, with_rigid=False).sum())
        reason = f"it keeps the second-order form; the band holds {inside} modes"
        if method != MODAL:
            reason += ", and this was more accurate than keeping some of them"
    if size is not None and len(small.squares) < size:
        warn(
            f"Order {order} was asked for, but the band needs only {2 * len(small.squares)}.",
            OrderWarning,
        )
    result = structure_result(parts, small.system(parts.sys.D), small.V, method)
    return replace(result, band=finite_band(model, band), reason=reason)


def _lowest(model: ModalModel, size: int | None, tol: float | None) -> tuple[_Candidate, Band]:
    if size is None:
        small = with_correction(model, np.arange(len(model.squares)) < DEFAULT_MODES, 1)
    else:
        small = of_size(model, size, None, match_dc=size > model.B.shape[1])
    judge = _Judge(model, model.band)
    omega, errors = judge.errors(small)
    is_bad = errors > (tol or DEFAULT_ERROR * judge.peak) / 1.2
    good = omega[max(int(is_bad.argmax()) - 1, 1)] if is_bad.any() else omega[-1]
    name = method_name(size is None or size > model.B.shape[1])
    return _Candidate(small, name), (0.0, float(good))


def _in_band(model: ModalModel, band: Band, size: int | None, tol: float | None) -> _Candidate:
    judge, kept = _Judge(model, band), modes_in(model, band, with_rigid=True)
    ladder = [with_correction(model, kept, moments) for moments in (1, 2, 3, 5, 8)]
    if size is not None:
        fitting = [_Candidate(each, MODAL) for each in ladder if len(each.squares) <= size]
        candidates = [*fitting[-1:], *_of_size(model, ladder[1], band, size)]
        if not candidates:
            of_size(model, size, band, match_dc=True)  # which says why
        return min(candidates, key=lambda each: judge.error(each.model))
    wanted = (tol or DEFAULT_ERROR * judge.peak) / 1.2  # the grid may miss a little of a peak
    best = next((each for each in ladder if judge.error(each) <= wanted), None)
    best = best or _enriched(model, kept, judge, wanted)
    return _Candidate(best, MODAL) if tol is None else _shrunk(best, judge, wanted)


def _enriched(model: ModalModel, kept: Vector, judge: _Judge, wanted: float) -> ModalModel:
    """Heavy damping couples the residual vectors too. Add responses where the error is largest."""
    responses: list[Matrix] = []
    for _ in range(MOST_RESPONSES):
        small = with_correction(model, kept, 1, responses)
        omega, errors = judge.errors(small)
        if errors.max() <= wanted:
            break
        (x,) = model.states(np.array([(1e-6 + 1j) * omega[errors.argmax()]]), model.B)
        responses += [x.real, x.imag]
    return small


def _of_size(
    model: ModalModel, corrected: ModalModel, band: Band, size: int
) -> Iterator[_Candidate]:
    """Each method that can give this many displacements."""
    with suppress(MortutorError):
        yield _Candidate(of_size(model, size, band, match_dc=True), MODAL)
    with suppress(MortutorError):
        yield _Candidate(balanced_part(corrected, balanced_shapes(corrected)[0], size), NAME)
    pairs, rest = divmod(size, 2 * model.B.shape[1])
    if pairs and not rest and model.squares[0] > 0:
        with suppress(MortutorError):
            yield _interpolating(model, 1j * np.linspace(*band, 2 * pairs + 1)[1::2])


def _interpolating(model: ModalModel, points: Vector) -> _Candidate:
    stand_in = model.system(np.zeros((len(model.C_position), model.B.shape[1])))
    result = second_order_krylov(stand_in, points)
    squares = second_order_form("rom", result.rom).K.diagonal()
    assert result.V is not None
    shapes = result.V[: len(model.squares), : len(squares)]
    small = in_modal_coordinates(second_order_form("sys", stand_in), squares, shapes)
    return _Candidate(small._replace(V=model.V @ shapes), result.method)


def _shrunk(model: ModalModel, judge: _Judge, wanted: float) -> _Candidate:
    """Few ports do not feel all modes, so balancing may meet the tolerance with fewer shapes."""
    best, low = _Candidate(model, MODAL), max(int(np.sum(model.squares == 0)), 1)
    with suppress(MortutorError):
        shapes, high = balanced_shapes(model)[0], len(model.squares)
        while low < high:
            size = (low + high) // 2
            if judge.error(small := balanced_part(model, shapes, size)) <= wanted:
                best, high = _Candidate(small, NAME), size
            else:
                low = size + 1
    return best
