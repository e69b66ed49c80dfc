import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import mortutor as mt
from mortutor import textbook
from tests.support import assert_close, response, systems

plain = systems(dt=None, complex_=False, mass=False, D=False, sparse=False)
SHIFTS = [-1.5, -1 + 2j, -0.4, -3 - 1j]
PROPER = [-1.5, -1 + 2j, -1 - 2j, -0.4, -3 - 1j, -3 + 1j]


@given(plain)
def test_dense_adi_has_the_iterates_of_the_library(sys):
    expected = mt.lyapunov_dense_adi(sys.A, sys.B @ sys.B.T, PROPER)
    assert_close(textbook.dense_adi(sys.A, sys.B, PROPER), expected)


@given(plain)
def test_the_real_factors_give_the_dense_iterate_and_its_residual(sys):
    A, B = sys.A, sys.B
    Z, W = textbook.lrcf_adi(csr_array(A), B, np.array(SHIFTS), 0)
    X = mt.lyapunov_dense_adi(A, B @ B.T, PROPER)[-1]
    assert Z.dtype == W.dtype == float
    assert_close(Z @ Z.T, X)
    assert_close(W @ W.T - A @ X - X @ A.T, B @ B.T)


@given(plain)
def test_lrcf_adi_stops_where_the_library_does(sys):
    Z, _ = textbook.lrcf_adi(csr_array(sys.A), sys.B, SHIFTS * 50, 1e-3)
    assert_close(Z, mt.lyapunov_adi(sys.A, sys.B, shifts=SHIFTS, tol=1e-3, compress=False).Z)


@given(st.integers(0, 10**6), st.integers(1, 8))
def test_penzl_heuristic_chooses_the_shifts_of_the_library(seed, count):
    estimates = -(10 ** np.random.default_rng(seed).uniform(0, 4, 12))
    assert_close(textbook.penzl_heuristic(estimates, count), mt.penzl_shifts(estimates, count))


@pytest.mark.parametrize("flow", [(0, 0), (10, 5)])
def test_low_rank_truncation_agrees_with_the_dense_method(flow):
    sys = mt.examples.convection_diffusion(7, flow, inputs=2)
    shifts = mt.wachspress_shifts(19, 500, 30)
    *matrices, sigma = textbook.low_rank_balanced_truncation(sys.A, sys.B, sys.C, 3, shifts, 0)
    expected = mt.balanced_truncation(sys, 3)
    assert_close(sigma[:4], expected.singular_values[:4])
    assert_close(response(mt.LTI(*matrices)), response(expected.rom))


@given(st.integers(0, 10**6), st.integers(1, 2))
def test_projection_has_the_residual_that_it_reports_and_the_gramian_of_the_library(seed, m):
    rng = np.random.default_rng(seed)
    A = mt.examples.convection_diffusion(9, rng.uniform(-9, 9, 2)).A
    B = rng.standard_normal((81, m))
    V, Y, residuals = textbook.krylov_lyapunov(A, B, 130.0, 1e-9)
    X = V @ Y @ V.T
    true = np.linalg.norm(A @ X + X @ A.T + B @ B.T, 2) / np.linalg.norm(B, 2) ** 2
    assert true == pytest.approx(residuals[-1], rel=1e-2)
    assert residuals[-1] <= 1e-9 < residuals[-2]
    Z = mt.lyapunov_adi(A, B).Z
    assert_close(X, Z @ Z.T, 1e-8)
