"""Balancing on a Krylov space, held against ADI and against direct solves; and many ports."""

import gc
import sys as python

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import solve_continuous_lyapunov, svdvals
from scipy.sparse.linalg import splu

import mortutor as mt
from mortutor.analysis import krylov_model as projection
from mortutor.analysis.krylov_model import KrylovModel, krylov_model, projection_errors
from mortutor.equations import adi_iteration
from mortutor.equations.krylov_space import KrylovSpace
from mortutor.linalg import factorisation_cache
from mortutor.linalg.reciprocity import signature
from mortutor.linalg.shifted import ShiftedSolver
from mortutor.linalg.svd import svd
from mortutor.systems import memory
from tests.models import heated_block, power_grid
from tests.support import assert_close, random_system

pytestmark = pytest.mark.state_numbering

ELEMENTS = 16, 15, 15


def block(**changes):
    sys = heated_block(ELEMENTS)
    parts = {"A": sys.A, "B": sys.B, "C": sys.C, "E": sys.E}
    return mt.LTI(**parts | {name: change(sys) for name, change in changes.items()})


def direct(sys, omega):
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "relax": 1}
    return sys.C @ splu((1j * omega * sys.E - sys.A).tocsc(), **options).solve(sys.B + 0j) + sys.D


@pytest.fixture
def points(monkeypatch):
    """Where large matrices have been factorised."""
    found, factorise = [], ShiftedSolver.lu

    def counted(self, s):
        found.extend([s] * (self.entries > 0))
        return factorise(self, s)

    monkeypatch.setattr(ShiftedSolver, "lu", counted)
    return found


def materials():
    """Conductivities that vary by four decades from place to place."""
    sys, rng = heated_block(ELEMENTS), np.random.default_rng(0)
    coarse = np.kron(100 ** rng.random((4, 4, 4)), np.ones((4, 4, 4))).ravel()
    links = sparse.triu(sys.A, 1).tocoo()
    links.data = abs(links.data) * coarse[links.row] * coarse[links.col]
    A = links + links.T - sparse.diags_array((links + links.T).sum(axis=1) + (np.arange(4096) < 99))
    return mt.LTI(A, sys.B * [1, 1e-3], sys.C, E=sys.E)


SOLIDS = {
    "block": block,
    "flow": lambda: heated_block(ELEMENTS, peclet=20),
    "rod": lambda: heated_block((45, 9, 9), (2, 0.05, 0.05)),
    "materials": materials,
    "collocated": lambda: block(C=lambda sys: sys.B.T, D=lambda _: np.eye(2)),
    "idle and twin ports": lambda: block(B=lambda sys: sys.B @ [[1, 0, 2, 0], [0, 0, 0, 1]]),
    "cooled": lambda: block(A=lambda sys: sys.A - 0.003 * sys.E),
}


@pytest.mark.parametrize("name", SOLIDS)
def test_projection_is_as_accurate_as_adi(name, points):
    sys = SOLIDS[name]()
    result = mt.balanced_truncation(sys, 8)
    assert krylov_model(sys)
    assert len(points) <= (6 if name in ("rod", "materials") else 2)
    assert (result.converged, result.bound_is_estimate) == (True, True)
    assert_close(result.W.T @ (sys.E @ result.V), np.eye(8), 1e-7)
    R, L = mt.gramian_factors(sys)
    assert_close(result.singular_values[:20], svdvals(L.T @ (sys.E @ R))[:20], 3e-9)
    assert_close(mt.h2_norm(sys.without_feedthrough()), np.linalg.norm(sys.C @ R))
    count, check = len(points), mt.verify(sys, result)
    if name != "cooled":
        assert len(points) == count
    error = np.linalg.norm(direct(sys, check.frequency) - result.rom(1j * check.frequency), 2)
    assert check.error == pytest.approx(error, rel=1e-3)
    assert result.singular_values[8] <= error <= result.error_bound


def test_both_solvers_and_any_budget_give_the_same_model(monkeypatch, points):
    fast = mt.hankel_singular_values(block())[:20]
    monkeypatch.setitem(python.modules, "cvxopt", None)
    assert_close(mt.hankel_singular_values(block())[:20], fast, 1e-12)
    monkeypatch.setenv("MORTUTOR_MEMORY", "0.05")
    assert_close(mt.hankel_singular_values(sys := block())[:20], fast, 1e-9)
    assert sys not in factorisation_cache.paused
    count = len(points)
    assert krylov_model(sys, 1)
    assert len(points) == count


def test_a_bound_near_the_accuracy_of_the_projection_still_holds(points):
    result = mt.reduce(sys := block(), 36)
    check = result.verification
    assert len(points) == 2
    assert "Krylov" in result.reason
    error = np.linalg.norm(direct(sys, check.frequency) - result.rom(1j * check.frequency), 2)
    assert check.error == pytest.approx(error, rel=1e-2)
    assert error <= result.error_bound < 1e-8 * check.norm
    assert error <= mt.balanced_truncation(sys, 36).error_bound


def test_a_finer_model_does_not_depend_on_what_was_computed_before():
    first, second = block(), block()
    krylov_model(first)
    krylov_model(second)  # which takes the room of the first one's factorisations
    continued, restarted = krylov_model(second, 1), krylov_model(first, 1)
    assert np.array_equal(continued.V, restarted.V)
    assert list(factorisation_cache.paused) == [first]
    del first
    gc.collect()
    assert not factorisation_cache.paused


@pytest.mark.parametrize("growth", [0, 0.002])
def test_an_insulated_or_unstable_solid_keeps_that_mode(growth, points):
    free = heated_block((15, 15, 15), clamped=False)
    sys = mt.LTI(free.A + growth * free.E, free.B, free.C, E=free.E)
    result = mt.reduce(sys, 10)
    assert (result.kept_exactly, len(points)) == (1, 2)
    assert result.rom.A[0, 0] == pytest.approx(growth, rel=1e-9, abs=0)
    for omega in 1e-6, 3e-3:
        error = np.linalg.norm(direct(sys, omega) - result.rom(1j * omega), 2)
        assert error <= 1.01 * result.verification.error <= 1.01 * result.error_bound
    with pytest.raises(mt.UnstableError):
        mt.h2_norm(sys)


def test_a_resonance_beside_the_solid_is_kept_and_its_loss_is_seen():
    ringing = mt.LTI([[-1e-5, 0.1], [-0.1, -1e-5]], 1e-3 * np.eye(2), 1e-3 * np.eye(2))
    whole = block() + ringing
    sys = mt.LTI(whole.A, whole.B, whole.C, E=whole.E)
    assert_close(mt.balanced_truncation(sys, 16).rom(0.1j), direct(sys, 0.1), 1e-3)
    check = mt.verify(sys, mt.balanced_truncation(block(), 14))
    assert (check.error, check.frequency) == pytest.approx((0.1, 0.1), rel=1e-2)


def test_wild_units_are_left_to_adi():
    plain, t = block(), np.geomspace(1, 1e8, 4096)
    A, E = (sparse.diags_array(1 / t) @ M @ sparse.diags_array(t) for M in (plain.A, plain.E))
    sigma = mt.hankel_singular_values(mt.LTI(A, plain.B / t[:, None], plain.C * t, E=E))
    assert_close(sigma[:10], mt.hankel_singular_values(plain)[:10], 1e-8)


def test_verification_does_not_trust_a_spoilt_projection():
    small, V, _ = model = krylov_model(sys := block())
    assert projection_errors(sys, model, np.zeros(1))[0] < 1e-7
    for spoilt in (
        KrylovModel(mt.LTI(1.001 * small.A, small.B, small.C), V),
        KrylovModel(mt.LTI(small.A[1:, 1:], small.B[1:], small.C[:, 1:]), V[:, 1:]),
    ):
        true = np.linalg.norm(direct(sys, 0) - spoilt.small(0), 2)
        assert projection_errors(sys, spoilt, np.zeros(1))[0] >= 0.999 * true > 1e-8


def test_plane_meshes_stay_with_adi(monkeypatch):
    monkeypatch.setattr(projection, "GalerkinIteration", pytest.fail)
    assert krylov_model(mt.examples.convection_diffusion(320)) is None


def test_factors_above_the_limit_of_memory_are_computed_once(monkeypatch, points):
    monkeypatch.setattr(memory, "LIMIT", 1000)
    mt.balanced_truncation(block(), 6)
    assert len(points) == 2


@given(st.integers(0, 10**6))
def test_the_projection_and_the_estimate_of_its_residuals(seed):
    A, B, C, E = (getattr(random_system(seed, 40, 2, 1, mass=True), name) for name in "ABCE")
    space, solver = KrylovSpace(A, B, C, E, symmetric=False), ShiftedSolver(A, E)
    for _ in range(2):
        space.advance([solver.lu(1.0), solver.lu(5.0)])
    V, P = space.V, np.diag(np.arange(12.0))
    for found, expected in zip(
        space.model, [V.T @ A @ V, V.T @ B, C @ V, V.T @ E @ V], strict=True
    ):
        assert_close(found, expected)
    half, dual = (A - E) @ V @ P @ V.T @ E.T, (A - E).T @ V @ P @ V.T @ E
    true = [np.linalg.norm(X + X.T + F @ F.T) for X, F in ((half, B), (dual, C.T))]
    assert space.residuals(P, P, 1.0) == pytest.approx(true, rel=0.6)


def test_reciprocity_is_recognised_exactly():
    grid = power_grid(5, 3)
    A, E, B, C = grid.A, grid.E, grid.B, grid.C
    assert np.array_equal(signature(A, E, B, -C), np.repeat([-1, 1], [25, 40]))
    assert signature(A, E, B, C * [[1], [-1], [1]]) is None
    assert signature(A + sparse.eye_array(65, k=1) * 1e-9, E, B, C) is None
    M = np.random.default_rng(0).standard_normal((501, 501))
    U, sigma, Vt = svd(M + M.T)
    assert_close(sigma, svdvals(M + M.T))
    assert_close(U * sigma @ Vt, M + M.T)


@pytest.mark.parametrize(("accumulates", "is_reciprocal"), [(False, True), (True, False)])
def test_many_ports_give_factors_no_wider_than_the_model(monkeypatch, accumulates, is_reciprocal):
    if accumulates:
        monkeypatch.setattr(adi_iteration, "DENSE_ACCUMULATION_ABOVE", 100)
    grid = power_grid(7, 20)
    grid = grid if is_reciprocal else mt.LTI(grid.A, grid.B, grid.C[::-1], E=grid.E)
    R, L = mt.gramian_factors(grid, low_rank=True)
    assert max(R.shape[1], L.shape[1], mt.lyapunov_adi(grid.A, grid.B, grid.E).Z.shape[1]) <= 133
    masses = grid.E.diagonal()[:, None]
    A, B = grid.A.toarray() / masses, grid.B / masses
    assert_close(R @ R.T, solve_continuous_lyapunov(A, -B @ B.T), 1e-9)
    exact = mt.hankel_singular_values(grid, low_rank=False)
    assert_close(svdvals(L.T @ (masses * R))[:90], exact[:90], 1e-9)


def test_few_ports_give_no_wider_factor_either():
    plate = mt.examples.vibrating_plate(20, 0.01)
    assert [Z.shape[1] <= 40 for Z in mt.gramian_factors(plate, low_rank=True)] == [True, True]


@pytest.mark.parametrize("unit", [1, 1j])
def test_converged_directions_of_the_residual_take_no_more_steps(unit):
    flow = mt.examples.convection_diffusion(12, inputs=8)
    B = flow.B * unit ** np.arange(8) * np.geomspace(1, 1e-7, 8)
    run = mt.lyapunov_adi(flow.A, B, shifts=mt.wachspress_shifts(40, 1400, 4), compress=False)
    assert run.Z.shape[1] < 0.6 * 8 * len(run.shifts)
    X, square = run.Z @ run.Z.conj().T, B @ B.conj().T
    residual = np.linalg.norm(flow.A @ X + X @ flow.A.T + square, 2) / np.linalg.norm(square, 2)
    assert residual == pytest.approx(run.history[-1], rel=1e-2)
    assert residual <= 1e-10
