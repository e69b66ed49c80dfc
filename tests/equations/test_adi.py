import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import solve_continuous_lyapunov

import mortutor as mt
from mortutor.linalg import pencil
from mortutor.linalg.shifted import ShiftedSolver
from tests.support import assert_close, full, random_system, systems


def true_residual(sys, Z):
    half = (sys.A @ Z) @ (sys.mass @ Z).conj().T
    return (
        np.linalg.norm(half + half.conj().T + sys.B @ sys.B.conj().T)
        / np.linalg.norm(sys.B, 2) ** 2
    )


def with_unsymmetric_mass(sys):
    E = sparse.diags_array([0.2, 1, -0.3], offsets=[-1, 0, 2], shape=sys.A.shape)
    return mt.LTI(sys.A, sys.B, sys.C, E=E)


MODELS = {
    "symmetric": mt.examples.heated_beam(300),
    "convective": mt.examples.convection_diffusion(20, (80, 30), inputs=2),
    "unsymmetric E": with_unsymmetric_mass(mt.examples.convection_diffusion(20)),
    "penzl": mt.examples.penzl(),
    "resonant": mt.examples.vibrating_plate(),
    "circuit": mt.examples.rlc_ladder(200),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_default_converges(name):
    sys = MODELS[name]
    result = mt.lyapunov_adi(sys.A, sys.B, sys.E)
    assert result.converged
    assert np.isrealobj(result.Z)
    assert true_residual(sys, result.Z) < 1e-9


@pytest.mark.parametrize("name", ["iss", "CDplayer"])
def test_sharply_resonant_benchmarks(data, name):
    sys = mt.load(data / "slicot" / f"{name}.mat")
    assert true_residual(sys, mt.lyapunov_adi(sys.A, sys.B).Z) < 1e-9


@given(systems(dt=None), st.sampled_from(["auto", "wachspress", "penzl", [-1, -2 + 3j]]))
def test_any_pencil_and_any_shifts(sys, shifts):
    result = mt.lyapunov_adi(sys.A, sys.B, sys.E, shifts=shifts, tol=1e-12, max_steps=5000)
    assert_close(result.Z @ result.Z.conj().T, mt.gramians(sys)[0], 1e-8)
    assert np.isrealobj(result.Z) == sys.is_real
    assert result.Z.shape[1] <= sys.order


@pytest.mark.parametrize("complex_", [False, True])
def test_iterates_are_those_of_dense_adi_and_the_cheap_residual_is_true(complex_):
    sys, shifts = random_system(0, 8, m=1, complex_=complex_), [-1, -2 + 3j, -2 - 3j, -7]
    steps = 4 if complex_ else 3
    with pytest.warns(mt.ConvergenceWarning, match=f"in {steps} steps; 1e-10 was asked for"):
        result = mt.lyapunov_adi(sys.A, sys.B, shifts=shifts, max_steps=steps, compress=False)
    assert (result.converged, result.Z.shape) == (False, (8, 4))
    dense = mt.lyapunov_dense_adi(sys.A, sys.B @ sys.B.conj().T, shifts)
    assert_close(result.Z @ result.Z.conj().T, dense[-1])
    assert result.history[-1] == pytest.approx(true_residual(sys, result.Z))


def test_smith_converges_at_its_rate():
    A, Q = np.diag([-1, -9]), np.ones((2, 2))
    errors = np.linalg.norm(
        mt.lyapunov_smith(A, Q, -3, 6) - solve_continuous_lyapunov(A, -Q), axis=(1, 2)
    )
    assert_close(errors[1:] / errors[:-1], np.full(6, 0.25))


@pytest.mark.parametrize("largest", [2, 100, 1e6, 1e12])
@pytest.mark.parametrize("count", [1, 2, 3, 8])
def test_wachspress_shifts_equioscillate(largest, count):
    # Equal peaks at count + 1 places characterise the optimum.
    damping = mt.adi_damping(
        -np.geomspace(1, largest, 40_001), mt.wachspress_shifts(1, largest, count)
    )
    inner = (damping[1:-1] > damping[:-2]) & (damping[1:-1] >= damping[2:])
    peaks = [damping[0], *damping[1:-1][inner], damping[-1]]
    assert_close(peaks, np.full(count + 1, damping.max()), 1e-4)


def test_wachspress_shifts_for_a_fat_spectrum_are_complex_pairs():
    poles, shifts = (
        -np.exp(1j * np.linspace(-1.2, 1.2, 99)),
        mt.wachspress_shifts(1, 1, 6, angle=1.2),
    )
    assert_close(shifts, shifts[::-1].conj())
    assert mt.adi_damping(poles, shifts).max() < mt.adi_damping(poles, [-1] * 6).max() / 10


@given(systems(dt=None, mass=False, n=7, m=2))
def test_decay_bound(sys):
    eigenvalues = np.linalg.eigvalsh(mt.gramians(sys)[0])[::-1]
    bound = mt.eigenvalue_decay_bound(sys.A, mt.penzl_shifts(sys.poles(), 3)[:3])
    assert np.all(eigenvalues[::2][: len(bound)] / eigenvalues[0] <= bound + 1e-12)


@pytest.mark.parametrize(
    ("name", "extra", "message"),
    [
        ("symmetric", [[1]], "about 1,"),
        ("symmetric", [[0]], "about 0,"),
        ("convective", [[3]], "about 3,"),
        ("convective", [[0]], "about 0,"),
        ("penzl", [[0, 50], [-50, 0]], r"about 0[+-]50i"),
    ],
)
def test_unstable_models_are_named(name, extra, message):
    sys = MODELS[name]
    B = np.vstack([sys.B, np.ones((len(extra), sys.inputs))])
    with pytest.raises(mt.UnstableError, match=message):
        mt.lyapunov_adi(sparse.block_diag([sys.A, np.array(extra, float)]), B)


def test_refusals_and_trivia():
    A, B = -np.eye(2), np.ones(2)
    with pytest.raises(mt.SingularError, match="E is singular"):
        mt.lyapunov_adi(A, B, np.diag([1, 0]))
    for shifts, message in ([-1, 2], "shifts holds 2"), ([], "is empty"), ("best", "one of auto"):
        with pytest.raises(mt.InvalidArgumentError, match=message):
            mt.lyapunov_adi(A, B, shifts=shifts)
    assert mt.lyapunov_adi(A, 0 * B).Z.shape == (2, 0)


def test_few_factorisations_and_a_memory_limit(monkeypatch):
    sys, points = MODELS["symmetric"], []
    factorise = ShiftedSolver.lu
    monkeypatch.setattr(ShiftedSolver, "lu", lambda self, s: points.append(s) or factorise(self, s))
    result = mt.lyapunov_adi(sys.A, sys.B)
    assert 3 * len(points) <= len(result.shifts)
    monkeypatch.setenv("MORTUTOR_MEMORY", "5e-5")
    assert np.array_equal(mt.lyapunov_adi(sys.A, sys.B).Z, result.Z)
    assert len(points) > len(set(points)) * 2


@given(systems(n=6), st.booleans())
def test_woodbury_solves(sys, adjoint):
    U, K, p = sys.B, sys.B.conj().T[:, ::-1], -3 + 1j
    M, updated = full(sys.A) + U @ K, pencil.Pencil(sys.A, sys.E).plus(U, K)
    E = full(sys.mass)
    if adjoint:
        M, E, updated = M.conj().T, E.conj().T, updated.adjoint()
    assert_close(updated.solve(p, sys.C.T), np.linalg.solve(M + p * E, sys.C.T))
