import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_are

import mortutor as mt
from mortutor.linalg.pencil import Pencil
from tests.support import assert_close, full, passive_systems, random_system, systems, without_mass


def reference(A, B, C):
    return solve_continuous_are(A, B, C.conj().T @ C, np.eye(B.shape[1]))


def positive_real_reference(A, B, C, D):
    return -solve_continuous_are(A, B, 0 * A, D + D.conj().T, s=C.conj().T)


@given(systems(dt=None, m=3), st.sampled_from([0, 0.3, 1, 2]), st.booleans(), st.booleans())
def test_agrees_with_scipy_for_stable_and_unstable_matrices(sys, shift, line_search, kleinman):
    A, B, C, _ = without_mass(sys)
    A = A + shift * np.eye(len(A))
    result = mt.riccati_newton(A, B, C, line_search=line_search, kleinman=kleinman)
    assert (result.converged, result.stabilizing) == (True, True)
    assert_close(result.X, reference(A, B, C), 1e-8)
    assert np.isrealobj(result.X) == sys.is_real


@given(passive_systems(feedthrough="regular"))
def test_positive_real_equation(sys):
    A, B, C, D = without_mass(sys)
    expected, E = positive_real_reference(A, B, C, D), full(sys.mass)
    assert_close(mt.riccati_newton(A, B, C, D=D).X, expected, 1e-8)
    Z = E.conj().T @ mt.riccati_low_rank(sys.A, sys.B, sys.C, sys.E, D=sys.D, tol=1e-12).Z
    assert_close(Z @ Z.conj().T, expected, 1e-7)


def test_iterates_fall_and_converge_quadratically():
    A, B, C, _ = without_mass(random_system(0))
    history = mt.riccati_newton(A, B, C, line_search=False).history
    iterates = np.array([step.X for step in history[1:]])
    assert np.linalg.eigvalsh(np.diff(iterates, axis=0)).max() < 1e-10
    errors = np.linalg.norm(iterates - reference(A, B, C), axis=(1, 2))
    assert np.all(errors[1:] <= 10 * errors[:-1] ** 2 + 1e-11)


def test_line_search_repairs_the_first_step():
    plain, searched = (mt.riccati_newton(-1e-8, 1, 1, line_search=flag) for flag in (False, True))
    assert pytest.approx(5e7) == plain.history[1].X
    assert len(plain.history) > 25 > 4 > len(searched.history)
    assert pytest.approx(1) == searched.X


def test_a_bad_start_finds_the_wrong_solution_and_says_so():
    with pytest.warns(mt.StabilityWarning, match="pole at 5"):
        result = mt.riccati_newton(3, 1, 4, initial=0)
    assert (result.converged, result.stabilizing) == (True, False)
    assert pytest.approx(-2) == result.X


def test_no_solution():
    with pytest.raises(mt.NoSolutionError, match="pole at 1 is uncontrollable"):
        mt.riccati_newton(np.diag([1, -1]), [0, 1], [1, 1])
    with pytest.raises(mt.NoSolutionError, match="pole at 0 is unobservable"):
        mt.riccati_newton(np.diag([0, -1]), [1, 1], [0, 1])
    with pytest.raises(mt.UnstableError, match="stabilising feedback"):
        mt.riccati_low_rank(np.diag([1, -1]), [0, 1], [1, 1])
    with pytest.raises(mt.SingularError, match="solve_lure"):
        mt.riccati_newton(-1, 1, 1, D=0)
    with pytest.warns(mt.ConvergenceWarning, match="only if the system is passive"):
        assert not mt.riccati_newton(-1, 1, -3, D=1.1, line_search=False).converged
    with pytest.raises(mt.NoSolutionError, match="system passive"):
        mt.riccati_newton(-1, 1, -3, D=1.1)


def test_double_integrator():
    X = mt.riccati_newton([[0, 1], [0, 0]], [0, 1], np.eye(2)).X
    assert_close(X, [[np.sqrt(3), 1], [1, np.sqrt(3)]])


@given(systems(dt=None), st.sampled_from(["newton", "radi"]))
def test_low_rank_agrees_with_scipy(sys, method):
    A, B, C, _ = without_mass(sys)
    Z = mt.riccati_low_rank(sys.A, sys.B, sys.C, sys.E, tol=1e-12, method=method).Z
    assert np.isrealobj(Z) == sys.is_real
    Z = full(sys.mass).conj().T @ Z
    assert_close(Z @ Z.conj().T, reference(A, B, C), 1e-7)


@pytest.mark.parametrize(("velocity", "weight"), [((0, 0), 1), ((10, 5), 1e4), ((120, 40), 300)])
def test_radi_and_newton_agree_on_a_large_model(velocity, weight):
    sys = mt.examples.convection_diffusion(72, velocity, inputs=2)
    fast, taught = (
        mt.riccati_low_rank(sys.A, sys.B, weight * sys.C, method=name)
        for name in ("auto", "newton")
    )
    assert (fast.converged, fast.shifts is None, taught.shifts is None) == (True, False, True)
    assert_close(fast.Z @ (fast.Z.T @ sys.B), taught.Z @ (taught.Z.T @ sys.B), 1e-7)


def test_radi_refuses_what_only_newton_takes():
    for option in {"D": 1}, {"feedback": 1}:
        with pytest.raises(mt.InvalidArgumentError, match="RADI takes neither"):
            mt.riccati_low_rank(-1, 1, 1, method="radi", **option)


def test_low_rank_from_a_stabilising_feedback():
    A, B, C = np.diag([1.0, -1, -2]), np.ones((3, 1)), np.ones((1, 3))
    Z = mt.riccati_low_rank(A, B, C, feedback=[3.5, 0, 0]).Z
    assert_close(Z @ Z.T, reference(A, B, C), 1e-8)


def test_large_model_without_the_closed_loop_matrix(monkeypatch):
    monkeypatch.setattr(Pencil, "formed", None)
    sys = mt.examples.convection_diffusion(70, inputs=2, outputs=2)
    C = 1000 * sys.C
    result = mt.riccati_low_rank(sys.A, sys.B, C)
    Z, v = result.Z, C.T
    Xv = Z @ (Z.T @ v)
    residual = sys.A.T @ Xv + Z @ (Z.T @ (sys.A @ v - sys.B @ (sys.B.T @ Xv))) + C.T @ (C @ v)
    assert result.converged
    assert Z.shape[1] < 100
    assert np.linalg.norm(residual) < 1e-9 * np.linalg.norm(C.T @ (C @ v))
