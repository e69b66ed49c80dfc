"""Modal truncation of a structure, which keeps its second-order form."""

from collections.abc import Sequence

import numpy as np

from ...analysis.modal_model import ModalModel, modal_model
from ...errors import InvalidArgumentError, OrderWarning, warn
from ...linalg.arrays import Matrix, Vector
from ...linalg.svd import svd
from ...systems.lti import LTI
from ..reduction import Reduction
from ..structures import condensed, displacements_for, prepare_structure, structure_result

EDGE = 1e-7  # relative; a frequency this close to the band counts as inside
WEAKEST_COUPLING = 1e-4  # through the damping. It moves a pole by its square


def truncate_structure(
    sys: LTI, order: int | None, band: tuple[float, float] | None, match_dc: bool
) -> Reduction:
    """The natural modes in a band, or the lowest ones."""
    parts = prepare_structure(sys)
    size = None if order is None else displacements_for(parts.sys, order)
    if band is not None and not np.isfinite(band[1]):
        model = modal_model(parts.sys, None, parts.sys.order // 2)
    else:
        model = modal_model(parts.sys, band, size or 0)
    if size is None:
        assert band is not None
        small = with_correction(model, modes_in(model, band, match_dc), int(match_dc))
    else:
        small = of_size(model, size, band, match_dc)
        if len(small.squares) < size:
            warn(
                f"Order {order} was asked for, but there are only {len(small.squares)} shapes to "
                f"keep. Returning order {2 * len(small.squares)}.",
                OrderWarning,
            )
    if len(small.squares) == 0:
        raise InvalidArgumentError(f"No natural frequency lies in the band {band}, in rad/s.")
    if match_dc and model.band[0] > 0:
        warn(
            "Too many modes lie below the band to compute them. The correction accounts for them "
            "in the band, but the steady-state gain is not exact.",
            OrderWarning,
        )
    return structure_result(parts, small.system(parts.sys.D), small.V, method_name(match_dc))


def method_name(match_dc: bool) -> str:
    """As a result gives it."""
    return "modal truncation with static correction" if match_dc else "modal truncation"


def modes_in(model: ModalModel, band: tuple[float, float], with_rigid: bool) -> Vector:
    """A mask of the modes in a band. A correction cannot stand in for the rigid-body modes."""
    omega = np.sqrt(model.squares.clip(0))
    is_inside = (band[0] * (1 - EDGE) <= omega) & (omega <= band[1] * (1 + EDGE))
    return is_inside | (with_rigid & (omega == 0))


def with_correction(
    model: ModalModel, kept: Vector, moments: int, responses: Sequence[Matrix] = ()
) -> ModalModel:
    """The kept modes, with residual vectors for the modes above them and for those below.

    One moment makes the static response exact, and each further one adds a derivative at the edge
    of the band. The two sides have vectors of their own, since a mixture would resonate inside it.
    ``responses`` are further shapes to be reproduced, in modal coordinates.
    """
    squares, flexible = model.squares, model.squares[kept & (model.squares > 0)]
    bottom, top = flexible[[0, -1]] if flexible.size else [model.band[1] ** 2] * 2
    above = ~kept & (squares > top)
    below = ~kept & (squares > 0) & (squares < bottom)
    ports = [model.B, model.C_position.T, model.C_velocity.T]
    loads = np.hstack(ports) if moments > 1 else _static_loads(model)

    def deflections(side: Vector, square: float, power: int) -> Matrix:
        return (
            np.where(side, np.where(side, squares - square, 1) ** -float(power), 0)[:, None] * loads
        )

    upper, lower = [_damper_shapes(model, kept, above)], [_damper_shapes(model, kept, below)]
    if moments:
        upper += [
            deflections(above, 0, 1),
            *(deflections(above, top, k) for k in range(1, moments)),
        ]
        # In the band, the modes below it respond like masses: that is the power 0.
        lower += [
            deflections(below, 0, 1),
            *(deflections(below, bottom, k) for k in range(moments + 1)),
        ]
    upper += [above[:, None] * shapes for shapes in responses]
    lower += [below[:, None] * shapes for shapes in responses]
    return condensed(model, kept, np.hstack(upper), np.hstack(lower))


def of_size(
    model: ModalModel, size: int, band: tuple[float, float] | None, match_dc: bool
) -> ModalModel:
    """So many shapes in all: the lowest modes, or those of a band with the highest peaks."""
    loads = _static_loads(model)[:, : None if match_dc else 0]
    if band is None:
        ranked = np.arange(len(model.squares))
    else:
        ranked = np.flatnonzero(modes_in(model, band, match_dc))
        ranked = ranked[np.argsort(-_peaks(model)[ranked], kind="stable")]
    needed = np.linalg.matrix_rank(loads) if loads.size and size < len(model.squares) else 0
    if size < (least := needed + match_dc * int(np.sum(model.squares == 0))):
        raise InvalidArgumentError(
            f"The static correction and the rigid-body modes take {2 * least} states, so that is "
            "the lowest order."
        )
    kept = np.isin(np.arange(len(model.squares)), ranked[: size - needed])
    flexibility = np.divide(
        1, model.squares, out=0 * model.squares, where=~kept & (model.squares > 0)
    )
    return condensed(model, kept, flexibility[:, None] * loads)


def _static_loads(model: ModalModel) -> Matrix:
    """By reciprocity, loads at the sensors make the static response exact too, and may be fewer."""
    are_fewer = len(model.C_position) < model.B.shape[1] and not model.C_velocity.any()
    return model.C_position.T if are_fewer else model.B


def _peaks(model: ModalModel) -> Vector:
    """The gain of each mode at its resonance; without damping, as if all had the same ratio."""
    omega = np.sqrt(model.squares.clip(0))
    seen = np.linalg.norm(model.C_position + 1j * omega * model.C_velocity, axis=0)
    loss = omega * np.maximum(model.damping.diagonal(), 1e-9 * omega)
    gains = seen * np.linalg.norm(model.B, axis=1)
    return np.divide(gains, loss, out=np.full(len(omega), np.inf), where=omega > 0)


def _damper_shapes(model: ModalModel, kept: Vector, side: Vector) -> Matrix:
    """The deflections of the other modes under the damping forces of the kept ones."""
    omega = np.sqrt(np.where(side, model.squares, np.inf))[:, None]
    coupling = np.hstack([model.damping[:, kept], model.damping[kept].T]) / omega
    if not coupling.any():
        return coupling[:, :0]
    U, sigma, _ = svd(coupling)
    return U[:, sigma > WEAKEST_COUPLING] / omega
