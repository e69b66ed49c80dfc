"""A small model in modal coordinates that stands in for a structure, within a band."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import diags_array, eye_array

from ..linalg.accurate import careful_product
from ..linalg.arrays import EPS, Matrix, Vector
from ..linalg.modal_space import ModalSpace, lowest_modes, modes_between
from ..linalg.quadratic import QuadraticSolver
from ..linalg.threads import one_blas_thread
from ..systems.conversions import second_order_system
from ..systems.forms import sparsity
from ..systems.lti import LTI
from ..systems.memory import remembered
from ..systems.second_order import SecondOrder
from ..systems.substructures import second_order_form

MARGIN = 0.02  # modes are computed so far beyond a band, relative to its width
WANTED = 1e-9  # the estimated relative error of the frequency response
MOST_ROUNDS = 40
PROBES = 4  # random sums of residuals, for the inputs and again for the outputs


class ModalModel(NamedTuple):
    """The structure projected on shapes V with V^T M V = I and V^T K V = diag(squares).

    Inside ``band`` these are all its modes. The others describe how the rest of it responds.
    """

    squares: Vector  # of the natural frequencies, rising; exactly 0 for rigid-body modes
    damping: Matrix
    B: Matrix
    C_position: Matrix
    C_velocity: Matrix
    V: Matrix
    band: tuple[float, float] = (0.0, np.inf)
    doubt: float = 0.0  # the estimated error of its response in the band, relative to the gain
    rounding_level: float = 0.0  # how far the last digits of K can move that response

    @property
    def is_proportional(self) -> bool:
        """Whether the damping couples no two modes."""
        return not np.any(self.damping - np.diag(self.damping.diagonal()))

    def system(self, D: Matrix, sparse: bool = False) -> LTI:
        """As a second-order system with this feedthrough."""
        M, K = eye_array(len(self.squares)), diags_array(self.squares)
        square = (M, self.damping, K) if sparse else (M.toarray(), self.damping, K.toarray())
        return second_order_system(
            SecondOrder(*square, self.B, self.C_position, self.C_velocity), D
        )

    def states(self, s: Vector, F: Matrix, adjoint: bool = False) -> Matrix:
        """(s^2 I + s damping + diag(squares))^-1 F at each point."""
        diagonals = s[:, None] ** 2 + self.squares
        if self.is_proportional:
            return F / (diagonals + s[:, None] * self.damping.diagonal())[..., None]
        damping, F = self.damping.T if adjoint else self.damping, F + np.zeros((len(s), 1, 1))
        solved = zip(diagonals, s, F, strict=True)
        return np.array([np.linalg.solve(np.diag(d) + z * damping, f) for d, z, f in solved])

    def outputs(self, s: Vector) -> Matrix:
        """C_position + s C_velocity at each point."""
        return self.C_position + s[:, None, None] * self.C_velocity

    def response(self, s: Vector) -> Matrix:
        """The transfer function, without feedthrough."""
        return self.outputs(s) @ self.states(s, self.B)


_latest: WeakKeyDictionary[LTI, ModalModel] = WeakKeyDictionary()


def modal_model(sys: LTI, band: tuple[float, float] | None, count: int = 0) -> ModalModel:
    """For a band, or else for the band of at least ``count`` of the lowest modes."""
    _latest[sys] = model = _modal_model(sys, band, 0 if band else count)
    return model


def model_covering(sys: LTI, band: tuple[float, float]) -> ModalModel:
    """The latest one, if it is good for this band too."""
    model = _latest.get(sys)
    is_enough = model is not None and model.band[0] <= band[0] and band[1] <= model.band[1]
    return model if model is not None and is_enough else modal_model(sys, band)


@remembered
def quadratic_solver(sys: LTI) -> tuple[QuadraticSolver]:
    """That of the system's own factorisations, if those are of second order."""
    if (solver := sparsity(sys).second_order) is not None:
        return (solver.quadratic,)
    return (QuadraticSolver(*second_order_form("sys", sys)[:3]),)


def in_modal_coordinates(
    form: SecondOrder, squares: Vector, V: Matrix, rayleigh: Any = None
) -> ModalModel:
    """From shapes of unit mass and their squared frequencies, which may be zero up to rounding."""
    squares = _with_rigid_modes(form, squares, V)
    if rayleigh := rayleigh or rayleigh_coefficients(form):
        damping = np.diag(rayleigh[0] + rayleigh[1] * squares)
    else:
        damping = symmetric_like(form.damping, V.T @ careful_product(form.damping, V))
    return ModalModel(squares, damping, V.T @ form.B, form.C_position @ V, form.C_velocity @ V, V)


def symmetric_like(full: Any, projected: Matrix) -> Matrix:
    """A projection of a symmetric matrix is symmetric, but for rounding."""
    is_symmetric = abs(full - full.T).max() <= 1e-12 * abs(full).max()
    return (projected + projected.T) / 2 if is_symmetric else projected


def rayleigh_coefficients(form: SecondOrder) -> tuple[float, float] | None:
    """alpha and beta, if the damping is alpha M + beta K."""
    x = np.random.default_rng(0).standard_normal(len(form.B))
    sizes = abs(form.damping) @ abs(x)
    rows = np.where(sizes > 0, sizes, sizes.max() or 1)
    terms, damped = (
        np.column_stack([form.M @ x, form.K @ x]) / rows[:, None],
        form.damping @ x / rows,
    )
    lengths = np.linalg.norm(terms, axis=0) + 1e-300
    shares = np.linalg.lstsq(terms / lengths, damped)[0]
    shares[(-1e-13 * abs(shares).max() < shares) & (shares < 10 * EPS * abs(shares).max())] = 0
    if abs(terms / lengths @ shares - damped).max() > 100 * EPS:
        return None
    return float(shares[0] / lengths[0]), float(shares[1] / lengths[1])


def _with_rigid_modes(form: SecondOrder, squares: Vector, V: Matrix) -> Vector:
    """A negative value shows how coarsely a file has rounded K, and so what else is zero."""
    lowest = abs(V[:, :60])
    terms = np.sum(lowest * (abs(form.K) @ lowest), axis=0)
    shares, squares = squares[:60] / terms.clip(1e-150), squares.copy()
    noise = min(max(2 * EPS, -20 * shares.min(initial=0)), 1e-9)
    # A Rayleigh quotient is at most the sum of its terms, so a larger one is rounding too.
    is_zero = (abs(shares) <= noise) | (abs(shares) > 2)
    squares[:60][is_zero] = 0
    return squares


@remembered
@one_blas_thread()
def _modal_model(sys: LTI, band: tuple[float, float] | None, count: int) -> ModalModel:
    form, (solver,) = second_order_form("sys", sys), quadratic_solver(sys)
    ports = [solver.T.T @ F for F in (form.B, form.C_position.T, form.C_velocity.T)]
    scaled = SecondOrder(solver.M, solver.damping, solver.K, ports[0], ports[1].T, ports[2].T)
    if band is None:
        space = lowest_modes(solver, np.hstack(ports), count)
        band = 0.0, float(np.sqrt(space.interval[1] / 1.01))
    else:
        margin = MARGIN * (band[1] - band[0]) + 1e-6 * band[1]
        edges = max(band[0] - margin, 0) ** 2, (band[1] + margin) ** 2
        space = modes_between(solver, np.hstack(ports), *edges)
        band = band if np.isfinite(space.interval[0]) else (0.0, band[1])
    model = _refined(scaled, space, band)
    return model._replace(V=solver.T @ model.V)


def _refined(form: SecondOrder, space: ModalSpace, band: tuple[float, float]) -> ModalModel:
    """Add the deflections under the residual forces, until those are negligible.

    The error of the response is r_C^T Z^-1 r_B with the residuals r of the original equations and
    Z = K + s damping + s^2 M. Away from the modes in the space, Z is about the factorised matrix.
    Dampers and velocity outputs are what the modes alone do not account for.
    """
    rayleigh, rng, doubts = rayleigh_coefficients(form), np.random.default_rng(0), []
    while True:
        squares, X = space.modes()
        model = _projected(form, space, squares, X, rayleigh)
        s = _check_points(model, band)
        x, outputs = model.states(s, model.B), model.outputs(s)
        y = model.states(s, outputs.transpose(0, 2, 1), adjoint=True)
        gains = np.linalg.norm(outputs @ x, axis=(1, 2))
        weights = (np.maximum(gains, np.median(gains)) + 1e-300) ** -0.5
        loads = (form.B, 0 * form.B), (form.C_position.T, form.C_velocity.T)
        R = np.hstack([
            _residual_sums(form, space, s, X @ z * weights[:, None, None], F, weights, side, rng)
            for side, (z, F) in enumerate(zip((x, y), loads, strict=True))
        ])  # fmt: skip
        deflections = space.solve(R)
        energies = abs(np.sum(R * deflections, axis=0)).reshape(2, PROBES).mean(axis=1)
        doubts.append(10 * float(np.sqrt(energies.prod())))
        has_stalled = len(doubts) > 6 and doubts[-1] > doubts[-6] / 2
        if doubts[-1] <= WANTED or has_stalled or len(doubts) >= MOST_ROUNDS:
            break
        if space.add(deflections).size == 0:
            break
    model = in_modal_coordinates(form, squares, space.V @ X, rayleigh)
    shapes = abs(model.V[:, (k := np.flatnonzero(squares <= space.interval[1]))])
    shifts = EPS / 2 * np.sum(shapes * (abs(form.K) @ shapes), axis=0) * (model.squares[k] > 0)
    level = np.linalg.norm(x[:, k], axis=2) * np.linalg.norm(y[:, k], axis=2) @ shifts
    return model._replace(band=band, doubt=doubts[-1], rounding_level=float(level.max()))


def _projected(
    form: SecondOrder, space: ModalSpace, squares: Vector, X: Matrix, rayleigh: Any
) -> ModalModel:
    """The same as `in_modal_coordinates`, without forming the shapes."""
    V = space.V
    if rayleigh:
        damping = np.diag(rayleigh[0] + rayleigh[1] * squares)
    else:
        damping = X.T @ (V.T @ (form.damping @ V)) @ X
    B, C_position, C_velocity = V.T @ form.B, form.C_position @ V, form.C_velocity @ V
    return ModalModel(squares, damping, X.T @ B, C_position @ X, C_velocity @ X, X)


def _check_points(model: ModalModel, band: tuple[float, float]) -> Vector:
    """Across the band and on its resonances, a little to the right of the axis."""
    omega = np.sqrt(model.squares.clip(0))
    omega = omega[(max(band[0], 1e-4 * band[1]) < omega) & (omega <= band[1])]
    grid = np.linspace(max(band[0], omega.min(initial=band[1]) / 3), band[1], 12)
    return (1e-4 + 1j) * np.append(grid, omega[:: len(omega) // 60 + 1])


def _residual_sums(
    form: SecondOrder,
    space: ModalSpace,
    s: Vector,
    z: Matrix,
    loads: tuple[Matrix, Matrix],
    weights: Vector,
    adjoint: int,
    rng: np.random.Generator,
) -> Matrix:
    """Random real sums of the weighted residuals at all points and ports, for the states V z."""
    mix = rng.standard_normal((len(s), z.shape[2], PROBES, 2)) @ [1, 1j]
    stiff, damped, inert = (np.tensordot(s**k, z @ mix, 1).real for k in range(3))
    forces = sum(F @ np.tensordot(weights * s**k, mix, 1).real for k, F in enumerate(loads))
    damping = form.damping.T if adjoint else form.damping
    return forces - space.KV @ stiff - damping @ (space.V @ damped) - form.M @ (space.V @ inert)
