import numpy as np
import pytest
from hypothesis import given
from scipy import linalg

import mortutor as mt
from mortutor.equations.hammarling import triangular_lyapunov_factor
from tests.support import assert_close, full, random_system, systems


@given(systems(dt=None))
def test_agrees_with_the_kronecker_form(sys):
    A, E = full(sys.A), full(sys.mass)
    Q = np.outer(sys.B[:, 0], sys.C[0])  # not Hermitian
    expected = np.linalg.solve(np.kron(A, E.conj()) + np.kron(E, A.conj()), -Q.ravel())
    X = mt.solve_lyapunov(sys.A, Q, sys.E)
    assert_close(X, expected.reshape(A.shape))
    assert np.isrealobj(X) == sys.is_real


def test_real_matrix_with_complex_right_side():
    Q = np.array([[1, 1j], [-1j, 1]])
    assert_close(mt.solve_lyapunov([[-1, 2], [-2, -1]], Q), Q / 2)


def test_unstable_is_fine_but_mirror_images_are_named():
    assert_close(mt.solve_lyapunov(np.diag([1, -2]), np.eye(2)), np.diag([-0.5, 0.25]))
    with pytest.raises(mt.SingularError, match="-2 and 2, mirror"):
        mt.solve_lyapunov(np.diag([2, -2]), np.eye(2))
    with pytest.raises(mt.SingularError, match="eigenvalue 0 on the imaginary axis"):
        mt.solve_lyapunov(np.diag([0, -2]), np.eye(2))
    with pytest.raises(mt.ShapeError, match=r"Q has shape \(3, 3\)"):
        mt.solve_lyapunov(-np.eye(2), np.eye(3))


@pytest.mark.parametrize("zero_rows", [[], [0], [119], [58, 59, 60], range(120)])
def test_factor_agrees_with_scipy(zero_rows):
    sys = random_system(3, 120, complex_=True)
    T, B = linalg.schur(sys.A)[0], sys.B.copy()
    B[zero_rows] = 0
    U = triangular_lyapunov_factor(T, B)
    assert_close(U @ U.conj().T, linalg.solve_continuous_lyapunov(T, -B @ B.conj().T))
