"""The Loewner framework: a model from samples of its transfer function alone."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigvals, norm, pinv

from ..display import format_number
from ..errors import InvalidArgumentError, OrderWarning, SingularError, StabilityWarning, warn
from ..linalg.arrays import Matrix, Vector
from ..linalg.svd import svd
from ..linalg.threads import blas_threads_for
from ..systems.checks import positive_number, whole_number
from ..systems.data import FrequencyData
from ..systems.lti import LTI, growth
from .loewner_pencil import (
    TangentialData,
    as_samples,
    checked_tangential,
    loewner_matrices,
    partition_mask,
    real_rows,
    split_data,
    upper_half,
    with_conjugates,
)
from .projection import project
from .reduction import Reduction

EXACT = 1e-12  # the default tolerance, for data without noise


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DataFit(Reduction):
    """A `Reduction` made from samples.

    ``misfit`` is the largest error at the samples, relative to the largest sample, and
    ``rms_misfit`` the root mean square of the errors of all entries. ``stable`` is not guaranteed.
    """

    misfit: float
    rms_misfit: float
    stable: bool

    def _facts(self) -> dict[str, object]:
        stable = "yes" if self.stable else "no"
        return {"states": self.rom.order, "stable": stable, "misfit": f"{self.misfit:.1e}"}


class LoewnerPencil(NamedTuple):
    """The two Loewner matrices with the directions and responses, perhaps in their real form."""

    plain: Matrix
    shifted: Matrix
    R: Matrix
    W: Matrix
    L: Matrix
    V: Matrix


def loewner(
    data: FrequencyData | TangentialData,
    order: int | None = None,
    *,
    tol: float | None = None,
    partition: Any = "alternate",
    tangential: bool | None = None,
    constant: bool | None = None,
    real: bool | None = None,
    seed: int = 0,
) -> DataFit:
    """A rational model that interpolates samples, or approximates them if there are too many.

    Parameters
    ----------
    data : FrequencyData or TangentialData
    order : int, optional
    tol : float, optional
        In place of ``order``: keep the singular values of the Loewner matrix above ``tol`` times
        the largest. The default of 1e-12 suits exact data; for measured ones, go above the noise.
    partition, tangential, seed
        As in `split_data`.
    constant : bool, optional
        Whether the model gets a D. By default it does if that halves the misfit.
    real : bool, optional
        Whether the data come from a real system. Their conjugates are then added, and the model is
        real. That is assumed unless the data contradict it.

    Returns
    -------
    DataFit
        ``singular_values`` are those of the Loewner matrix. An unstable model comes with a warning.

    Examples
    --------
    >>> data = FrequencyData.sample(lambda s: 2 + 1 / (s + 3), [1j, 2j, 3j, 4j])
    >>> rom = loewner(data).rom
    >>> rom.A.round(9), rom.D.round(9)
    (array([[-3.]]), array([[2.]]))
    """
    if order is not None and tol is not None:
        raise InvalidArgumentError("Both order and tol are given; expected at most one of them.")
    pencil = _pencil(data, partition, tangential, real, seed)
    dt = data.dt if isinstance(data, FrequencyData) else None
    with blas_threads_for(len(pencil.plain)):
        U, sigma, Zh = svd(pencil.plain)
        order = _order(sigma, order, tol)
        fits = []
        if constant is not True:
            fits.append(realization(pencil, order, np.zeros((len(pencil.W), len(pencil.R))), dt))
        if constant is not False:
            D = constant_term(pencil, U[:, :order], Zh[:order].conj().T)
            fits.append(realization(pencil, order, D, dt))
        return _verdict(data, fits, sigma)


def realization(pencil: LoewnerPencil, order: int, D: Matrix, dt: float | None) -> LTI:
    """Take D out of the data, and project the pencil on its leading singular vectors."""
    plain, shifted, R, W, L, V = pencil
    shifted, V, W = shifted - L @ D @ R, V - L @ D, W - D @ R
    level = shifted * (norm(plain) / (norm(shifted) or 1))  # the unit of time must not matter
    Yh = svd(np.hstack([plain, level]))[0][:, :order].conj().T
    X = svd(np.vstack([plain, level]))[2][:order].conj().T
    return LTI(-Yh @ shifted @ X, Yh @ V, W @ X, D, -Yh @ plain @ X, dt)


def constant_term(pencil: LoewnerPencil, U: Matrix, Z: Matrix) -> Matrix:
    """D is absent from the Loewner matrix. Outside its range U and co-range Z, shifted = L D R."""
    L = pencil.L - U @ (U.conj().T @ pencil.L)
    R = pencil.R - pencil.R @ Z @ Z.conj().T
    shifted = pencil.shifted - U @ (U.conj().T @ pencil.shifted)
    shifted = shifted - shifted @ Z @ Z.conj().T
    return pinv(L, atol=1e-10 * norm(pencil.L)) @ shifted @ pinv(R, atol=1e-10 * norm(pencil.R))


def _pencil(
    data: Any, partition: Any, tangential: bool | None, real: bool | None, seed: int
) -> LoewnerPencil:
    if isinstance(data, TangentialData):
        data = checked_tangential(data)
        right, left = data.lam.imag == 0, data.mu.imag == 0
        at_real_points = data.R[:, right], data.W[:, right], data.L[left], data.V[left]
        possible = not any(M.imag.any() for M in at_real_points)
        possible &= not np.intersect1d(data.lam, data.mu.conj()).size
    else:
        half = upper_half(as_samples(data))
        possible = half is not None
        if half is not None and real is not False:
            if not isinstance(partition, str):
                partition = partition_mask(partition, len(data))[half[1]]
            data = half[0]
        data = split_data(data, partition, tangential, seed)
    if real and not possible:
        raise InvalidArgumentError(
            "real is True, but the values at conjugate points are not conjugate, or such points "
            "lie on different sides."
        )
    if real is False or not possible:
        return LoewnerPencil(*loewner_matrices(data), data.R, data.W, data.L, data.V)
    both = with_conjugates(data)
    plain, shifted = (
        real_rows(real_rows(M, data.mu).T, data.lam).T for M in loewner_matrices(both)
    )
    R, W = (real_rows(M.T, data.lam).T for M in (both.R, both.W))
    L, V = (real_rows(M, data.mu) for M in (both.L, both.V))
    return LoewnerPencil(*(M.real for M in (plain, shifted, R, W, L, V)))


def _order(sigma: Vector, order: int | None, tol: float | None) -> int:
    if order is None:
        return int(
            np.sum(sigma > (EXACT if tol is None else positive_number("tol", tol)) * sigma[0])
        )
    rank = int(np.sum(sigma > 1e-14 * sigma[0]))
    if whole_number("order", order, 0) > rank:
        warn(f"The data support order {rank} at most. Returning it, not {order}.", OrderWarning)
    return min(int(order), rank)


def _errors(data: Any, rom: LTI) -> tuple[float, float]:
    """The relative largest error and the root mean square error."""
    try:
        if isinstance(data, FrequencyData):
            given, found = [data.values], [rom(data.points)]
        else:
            lam, R, W, mu, L, V = checked_tangential(data)
            given = [W.T[:, :, None], V[:, None]]
            found = [rom(lam) @ R.T[:, :, None], L[:, None] @ rom(mu)]
    except SingularError:
        return np.inf, np.inf
    errors = [a - b for a, b in zip(given, found, strict=True)]
    worst, size = (
        max(np.linalg.norm(M, 2, axis=(1, 2)).max() for M in part) for part in (errors, given)
    )
    entries = np.concatenate([M.ravel() for M in errors])
    return float(worst / (size or 1)), float(norm(entries) / np.sqrt(entries.size))


def _verdict(data: Any, fits: list[LTI], sigma: Vector) -> DataFit:
    scored = [(rom, *_errors(data, rom)) for rom in fits]
    needs_constant = scored[0][1] > max(2 * scored[-1][1], 1e-11)
    rom, misfit, rms = scored[-1] if needs_constant else scored[0]
    try:
        rom = project(rom, np.eye(rom.order))  # divides by E
        poles, stable = rom.poles(), rom.is_stable()
    except SingularError:  # the data grow with frequency, so the model keeps its singular E
        poles, stable = eigvals(rom.A, rom.mass), False
    if not stable:
        bad = poles[np.isfinite(poles)]
        bad = bad[np.argsort(-growth(rom, bad))]
        found = (
            "it is improper"
            if rom.E is not None
            else f"it has a pole at {format_number(bad[0], 4)}"
        )
        warn(f"The fitted model is not stable: {found}. Try a lower order.", StabilityWarning)
    return DataFit(
        rom=rom,
        method="Loewner",
        singular_values=sigma,
        misfit=misfit,
        rms_misfit=rms,
        stable=stable,
    )
