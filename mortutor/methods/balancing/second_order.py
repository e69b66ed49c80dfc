"""Balanced truncation that keeps the second-order form."""

from dataclasses import replace

import numpy as np

from ...analysis.gramians import gramian_factors
from ...analysis.modal_model import ModalModel, modal_model
from ...errors import InvalidArgumentError, OrderWarning, UnstableError, warn
from ...linalg.arrays import Matrix, Vector
from ...linalg.svd import svd
from ...systems.checks import frequency_band
from ...systems.lti import LTI, as_system
from ..modes.natural_modes import modes_in, with_correction
from ..reduction import Reduction
from ..structures import condensed, displacements_for, prepare_structure, structure_result

NAME = "second-order balanced truncation"
FEWEST_MODES = 40  # of the modal step, if no band says how many
ALL_MODES_UP_TO = 300


def second_order_bt(sys: LTI, order: int, *, band: tuple[float, float] | None = None) -> Reduction:
    """Balanced truncation of a structure, whose result has M, a damping matrix and K again.

    Displacements are balanced against velocities (Reis and Stykel). Loads and sensors are treated
    alike, so one basis serves both sides. That keeps the matrices symmetric and definite, and so
    the model stable, which the two-sided variants do not. There is no error bound.

    Parameters
    ----------
    sys : LTI
        A damped structure: of second order, with symmetric semidefinite M and K. Rigid-body modes
        are kept exactly.
    order : int
        The number of states: two for each displacement.
    band : pair of float, optional
        Balance only the modes between these frequencies in rad/s, and their static correction.
        Without it, a structure of more than 300 displacements is first reduced to its lowest
        ``2 * order`` modes, or at least 40, with that correction.

    Returns
    -------
    Reduction
        ``rom.second_order`` is in modal coordinates. ``singular_values`` rank the displacements.

    Examples
    --------
    >>> from mortutor.examples import mass_spring_chain
    >>> rom = second_order_bt(mass_spring_chain(50), 6).rom
    >>> rom.second_order.K.shape, rom.is_stable()
    ((3, 3), True)
    """
    parts, band = prepare_structure(as_system(sys)), frequency_band(band)
    size, n = displacements_for(parts.sys, order), parts.sys.order // 2
    if band is None or not np.isfinite(band[1]):
        model = modal_model(
            parts.sys, None, n if n <= ALL_MODES_UP_TO else max(4 * size, FEWEST_MODES)
        )
        band = band[0] if band else 0.0, model.band[1]
    else:
        model = modal_model(parts.sys, band)
    model = with_correction(model, modes_in(model, band, with_rigid=True), 2)
    shapes, sigma = balanced_shapes(model)
    small = balanced_part(model, shapes, size)
    if len(small.squares) < size:
        warn(
            f"Order {order} was asked for, but order {2 * len(small.squares)} holds all that the "
            "loads and sensors reach. Returning that order.",
            OrderWarning,
        )
    result = structure_result(parts, small.system(parts.sys.D), small.V, NAME)
    rigid = int(np.sum(model.squares == 0))
    return replace(
        result, singular_values=np.append([np.inf] * rigid, sigma), kept_exactly=2 * rigid
    )


def balanced_shapes(model: ModalModel) -> tuple[Matrix, Vector]:
    """The flexible shapes in modal coordinates, the most important first, and their values.

    For a symmetric structure the observability Gramian of the velocities equals the
    controllability Gramian of the displacements, so balancing diagonalises that one.
    """
    is_flexible = model.squares > 0
    flexible, k = condensed(model, is_flexible), int(is_flexible.sum())
    groups = flexible.B, flexible.C_position.T, flexible.C_velocity.T
    B, position, velocity = (F / (np.linalg.norm(F) or 1) for F in groups)
    loads = np.hstack([B, position, velocity])
    ports = flexible._replace(B=loads, C_position=loads.T, C_velocity=0 * loads.T)
    try:
        R, _ = gramian_factors(ports.system(np.zeros((loads.shape[1],) * 2)))
    except UnstableError:
        raise UnstableError(
            "Some mode of the structure is not damped, so it has no Gramians. Use "
            "modal_truncation or second_order_krylov, which need none."
        ) from None
    U, roots, _ = svd(R[k:] if velocity.any() else R[:k])  # a velocity output: the other pair
    shapes = np.zeros((len(model.squares), U.shape[1]))
    shapes[is_flexible] = U
    gain = np.linalg.norm(flexible.B) * np.linalg.norm(np.hstack(groups[1:]))
    return shapes[:, roots > 1e-13 * roots.max(initial=0)], gain * roots**2 / 2


def balanced_part(model: ModalModel, shapes: Matrix, size: int) -> ModalModel:
    """The rigid-body modes, and the leading shapes up to so many in all."""
    is_rigid = model.squares == 0
    if size < is_rigid.sum():
        raise InvalidArgumentError(
            f"The rigid-body modes take {2 * is_rigid.sum()} states, so that is the lowest order."
        )
    return condensed(model, is_rigid, shapes[:, : size - is_rigid.sum()])
