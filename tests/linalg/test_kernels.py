import numpy as np
import pytest
from scipy import linalg
from threadpoolctl import threadpool_info, threadpool_limits

import mortutor as mt
from mortutor.linalg.lu import RegularLU
from mortutor.linalg.threads import one_blas_thread
from mortutor.linalg.triangular import solve_shifted, solve_sylvester, triangularize
from tests.support import assert_close, random_system


@pytest.mark.parametrize(("rows", "columns"), [(3, 5), (130, 7), (7, 130), (101, 99)])
def test_blocked_sylvester_agrees_with_scipy(rows, columns):
    T, S = (triangularize(random_system(n, n).A)[0] for n in (rows, columns))
    F = np.random.default_rng(0).standard_normal((rows, columns)) + 0j
    assert_close(solve_sylvester(T, S, F), linalg.solve_sylvester(T, S.conj().T, F))


def test_shifted_solves_across_blocks():
    sys = random_system(1, 110, 3)
    T, shifts = triangularize(sys.A)[0], np.array([1j, 2, 3 - 1j])
    expected = [
        np.linalg.solve(s * np.eye(110) - T, b) for s, b in zip(shifts, sys.B.T, strict=True)
    ]
    assert_close(solve_shifted(T, shifts, sys.B), np.transpose(expected))


def test_schur_form_of_a_real_matrix_has_exact_pairs():
    A = random_system(2, 40).A
    T, Z = triangularize(A)
    assert_close(Z @ np.triu(T) @ Z.conj().T, A, 1e-13)
    assert set(np.diag(T)) == set(np.diag(T).conj())


def test_units_are_not_singularity():
    M = np.array([[1e-20, 2e-30], [3e10, 1.0]])
    assert_close(M @ RegularLU(M, "").solve(M[:, :1]) / M[:, :1], np.ones((2, 1)))
    with pytest.raises(mt.SingularError, match="no good"):
        RegularLU(np.arange(1, 10).reshape(3, 3) / 10, "no good")


@threadpool_limits.wrap(2)
def test_blas_limit_is_lifted_by_the_last_user_even_after_an_error():
    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    before = threads()
    with one_blas_thread():
        with pytest.raises(mt.UnstableError):
            mt.hinf_norm(mt.LTI(1, 1, 1))
        assert set(threads()) <= {1}
    assert threads() == before
