import mpmath
import numpy as np
import pytest
from hypothesis import given
from scipy import linalg
from scipy.io import loadmat

import mortutor as mt
from tests.support import assert_close, full, systems, without_mass


@given(systems())
def test_agree_with_scipy(sys):
    def solve(A, B):
        A, F = A.astype(complex), B @ B.conj().T
        return (
            linalg.solve_discrete_lyapunov(A, F)
            if sys.dt
            else linalg.solve_continuous_lyapunov(A, -F)
        )

    (A, B, C, _), E = without_mass(sys), full(sys.mass)
    expected_P, expected_Q = solve(A, B), solve(A.conj().T, C.conj().T)
    P, Q = mt.gramians(sys)
    assert_close(P, expected_P)
    assert_close(E.conj().T @ Q @ E, expected_Q)
    assert np.isrealobj(P) == np.isrealobj(Q) == sys.is_real
    squares = np.sort(linalg.eigvals(expected_P @ expected_Q).real)[::-1]
    assert_close(mt.hankel_singular_values(sys) ** 2, squares)


@pytest.mark.parametrize("name", ["iss", "beam", "CDplayer", "build", "heat-cont", "pde"])
def test_benchmarks(data, name):
    path = data / "slicot" / f"{name}.mat"
    stored = np.sort(loadmat(path, spmatrix=False)["hsv"].ravel())[::-1]
    np.testing.assert_allclose(
        mt.hankel_singular_values(mt.load(path))[:10], stored[:10], rtol=1e-4
    )


def test_discrete_benchmark_with_mass(data):
    path = data / "slicot" / "heat-disc.mat"
    sigma = mt.hankel_singular_values(mt.load(path, dt=1))
    np.testing.assert_allclose(
        sigma[:6], loadmat(path, spmatrix=False)["hsv"].ravel()[:6], rtol=1e-4
    )


def test_small_values_keep_their_digits():
    # For this system both Gramians are the Hilbert matrix.
    n = 10
    with mpmath.workdps(50):
        exact = sorted(map(float, mpmath.eigsy(mpmath.hilbert(n), eigvals_only=True)))[::-1]
    assert exact[-1] < 1e-12
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((n, n)))[0]
    A = turn.T @ np.diag(-0.5 - np.arange(n)) @ turn
    sys = mt.LTI(A, turn.T @ np.ones(n), np.ones(n) @ turn)
    # Factors are accurate to eps times the largest value; the product PQ only to its root.
    np.testing.assert_allclose(mt.hankel_singular_values(sys), exact, rtol=1e-13, atol=2e-16)


def test_mass_that_is_neither_diagonal_nor_symmetric():
    E = np.array([[1, 2], [0, 1]])
    sys = mt.LTI(-E @ np.diag([1, 2]), E @ np.ones(2), np.ones(2), E=E)
    exact = (9 + np.sqrt(73) * np.array([1, -1])) / 24  # 0.731000 and 0.0189998
    np.testing.assert_allclose(mt.hankel_singular_values(sys), exact, rtol=1e-12)


@pytest.mark.parametrize(
    "function", [mt.gramians, mt.h2_norm, mt.hinf_norm, mt.hankel_singular_values]
)
@pytest.mark.parametrize(("pole", "place"), [(1, "right of"), (0, "within rounding of")])
def test_a_bad_pole_is_named(function, pole, place):
    sys = mt.LTI(np.diag([pole, -1, -100]), np.ones(3), np.ones(3))
    with pytest.raises(mt.UnstableError, match=f"pole at {pole} lies {place} the imaginary"):
        function(sys)
