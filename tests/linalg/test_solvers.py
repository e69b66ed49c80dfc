"""Orderings, the two sparse solvers, and the memory that their factorisations take."""

import logging
import platform
import subprocess
import sys
import weakref

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import mortutor as mt
from mortutor.linalg import cholmod, orderings, sparse_lu
from mortutor.linalg.factorisation_cache import FactorisationCache
from mortutor.linalg.fill import factor_entries
from mortutor.linalg.hessenberg import hessenberg_form, shifted_responses
from mortutor.linalg.shifted import ShiftedSolver, sparsity_of
from mortutor.linalg.superlu import SuperLU
from mortutor.linalg.tall_matrices import OrthonormalColumns
from mortutor.systems import evaluation
from tests.models import heated_block
from tests.support import ROOT, assert_close, random_system

pytestmark = pytest.mark.state_numbering

BLOCK = heated_block((16, 15, 15))
seeds = st.integers(0, 10**6)


def without(monkeypatch, package):
    for name in package, f"{package}.cholmod":
        monkeypatch.setitem(sys.modules, name, None)


@given(seeds, st.integers(1, 40), st.sampled_from([0, 0.03, 0.1, 0.5]))
def test_the_predicted_fill_is_that_of_a_dense_cholesky_factor(seed, n, density):
    M = sparse.random_array((n, n), density=density, rng=seed)
    order = np.random.default_rng(seed).permutation(n)
    definite = (M + M.T).toarray()[np.ix_(order, order)] + 100 * np.eye(n)
    expected = 2 * np.count_nonzero(np.linalg.cholesky(definite))
    assert factor_entries(M, orderings.Ordering(order, np.argsort(order))) == expected


@pytest.mark.skipif(
    sys.platform != "darwin" and (sys.platform, platform.machine()) != ("linux", "x86_64"),
    reason="pymetis has no wheel for this platform",
)
def test_nested_dissection_wins_on_a_solid_and_has_a_fallback(monkeypatch):
    A = heated_block((20, 19, 19)).A
    dissected = sparsity_of(A, None)
    assert np.array_equal(sparsity_of(A, None).ordering.order, dissected.ordering.order)
    without(monkeypatch, "pymetis")
    solver, b = ShiftedSolver(A, None), np.ones(A.shape[0])
    assert dissected.entries < 0.85 * solver.entries
    assert_close(-A @ solver.lu(0.0).solve(b), b)


def test_a_plane_mesh_keeps_minimum_degree(monkeypatch):
    monkeypatch.setattr(orderings, "nested_dissection", pytest.fail)
    assert sparsity_of(mt.examples.convection_diffusion(100).A, None).entries == 0


@pytest.mark.parametrize(
    ("point", "is_definite"), [(0.0, True), (0.3, True), (-0.002, False), (-0.5, False)]
)
def test_both_solvers_agree(monkeypatch, point, is_definite):
    F = np.column_stack([BLOCK.B, 1j * BLOCK.C.T, 0 * BLOCK.B[:, 0]])
    assert cholmod.is_installed()
    fast = ShiftedSolver(BLOCK.A, BLOCK.E).lu(point)
    without(monkeypatch, "cvxopt")
    plain = ShiftedSolver(BLOCK.A, BLOCK.E).lu(point)
    monkeypatch.undo()
    assert isinstance(fast._factors.factors, cholmod.Cholesky) == is_definite
    assert isinstance(plain._factors.factors, SuperLU)
    assert fast.shows_definite() == plain.shows_definite() == is_definite
    assert_close((point * BLOCK.E - BLOCK.A) @ fast.solve(F), F)
    assert_close(fast.solve(F, adjoint=True), plain.solve(F, adjoint=True))
    assert_close(fast.solve(F[:, 0].real), plain.solve(F[:, 0].real))
    if is_definite:
        assert_close(fast._factors.factors.pivots(), plain._factors.factors.pivots())


def test_cholmod_gets_no_matrix_that_is_unsymmetric_or_only_seems_definite():
    flowing = heated_block((16, 15, 15), peclet=1e-6)
    X = ShiftedSolver(flowing.A, flowing.E).lu(0.0).solve(flowing.B)
    assert_close(-flowing.A @ X, flowing.B, 1e-12)
    assert sparse_lu.is_positive_definite(-BLOCK.A)
    assert not sparse_lu.is_positive_definite(-heated_block((15, 15, 15), clamped=False).A)


def test_the_options_of_a_program_that_uses_cvxopt_are_left_alone(monkeypatch):
    import cvxopt.cholmod

    monkeypatch.setattr(cvxopt.cholmod, "options", {"supernodal": 0}, raising=False)
    assert not ShiftedSolver(BLOCK.A, BLOCK.E).lu(-0.002).shows_definite()
    assert cvxopt.cholmod.options == {"supernodal": 0}


def test_a_slow_run_recommends_the_extra_once(monkeypatch, caplog):
    monkeypatch.setenv("MORTUTOR_MODE", "live")
    cholmod.recommend_once.cache_clear()
    without(monkeypatch, "cvxopt")
    solver = ShiftedSolver(BLOCK.A, BLOCK.E)
    with caplog.at_level(logging.WARNING):
        solver.lu(1.0)
        monkeypatch.setattr(sparse_lu, "SLOW_FACTORISATION_ABOVE_ENTRIES", 100_000)
        solver.lu(1j)  # CHOLMOD would not help
        assert caplog.messages == []
        solver.lu(1.0), solver.lu(2.0)
    assert ['"fast"' in message for message in caplog.messages] == [True]


@given(seeds, st.sampled_from([0, 1j]), st.sampled_from(["N", "H"]))
def test_compact_factors_solve_like_the_original_ones(seed, unit, trans):
    rng = np.random.default_rng(seed)
    M = sparse.random_array((30, 30), density=0.2, rng=seed) * (1 + unit)
    M = sparse.csc_array(M + 3 * np.eye(30)[rng.permutation(30)])
    F, compact = rng.standard_normal((30, 2)) * (1 - 2 * unit), SuperLU(M).compact()
    assert_close((M if trans == "N" else M.conj().T) @ compact.solve(F, trans), F)
    assert_close(compact.solve(F[:, 0], trans), compact.solve(F, trans)[:, 0])


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the address space as Linux has it")
def test_the_size_of_a_factorisation_is_what_it_allocates():
    solver, process = ShiftedSolver(BLOCK.A, BLOCK.E), psutil.Process()
    solver.lu(1j)
    before = process.memory_info().vms
    kept = [solver.lu(k * 1j) for k in range(1, 9)]
    # The allocator may have up to half a gigabyte at hand already.
    assert 0.4 < (process.memory_info().vms - before) / sum(lu.nbytes for lu in kept) < 1.2


class Fake:
    def __init__(self, point):
        self.point, self.nbytes = point, 300

    def compact(self):
        self.nbytes = 100


@given(st.lists(st.integers(0, 12), max_size=60), st.integers(1, 3), st.booleans())
def test_a_cache_keeps_to_the_budget_and_to_what_a_step_needs(points, in_use, cyclic):
    alive = weakref.WeakSet()

    def factorise(point):
        alive.add(lu := Fake(point))
        assert sum(each.nbytes for each in alive) <= 1000
        return lu

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MORTUTOR_MEMORY", "1e-6")
        cache = FactorisationCache(factorise, in_use, cyclic=cyclic)
    for k, point in enumerate(points):
        assert cache(point).point == point
        latest = list(dict.fromkeys(points[k::-1]))[:in_use]
        assert {lu.point for lu in alive} >= set(latest)


@pytest.mark.parametrize("value", ["8GB", "0", "-1", "nan"])
def test_a_bad_budget_is_named(monkeypatch, value):
    monkeypatch.setenv("MORTUTOR_MEMORY", value)
    with pytest.raises(mt.InvalidArgumentError, match=f"MORTUTOR_MEMORY is '{value}'"):
        mt.lyapunov_adi([[-1]], [1])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_a_solid_is_simulated_in_four_gigabytes(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread has its own buffers
    program = """
import resource, numpy as np, scipy.linalg, mortutor as mt
from tests.models import solid_matrices
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
M, K, B = solid_matrices((14, 4, 4))
t = np.cumsum(np.append(0, np.linspace(1e-5, 2e-5, 4)))  # each step has factorisations of its own
y = mt.simulate(mt.from_second_order(M, 2 * M + 1e-6 * K, K, B[:, 0], B[:, 0]), t, 1 + 0 * t)
squares, X = scipy.linalg.eigh(K.toarray(), M.toarray())
decay = 1 + 5e-7 * squares
root = np.sqrt(decay**2 - squares + 0j)
p, q = -decay + root, -decay - root
steps = 1 + (q * np.exp(p * t[:, None]) - p * np.exp(q * t[:, None])) / (p - q)
exact = steps.real @ ((B[:, 0] @ X) ** 2 / squares)
print(abs(y[:, 0] - exact).max() / abs(exact).max())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT)
    assert done.stderr == ""
    assert float(done.stdout) < 1e-5


@given(seeds, st.sampled_from([1, 1e-4, 1e-9, 0]))
def test_a_basis_takes_faint_directions_and_leaves_out_dependent_ones(seed, faint):
    rng, basis = np.random.default_rng(seed), OrthonormalColumns(60, 4)
    first, other = rng.standard_normal((60, 5)), rng.standard_normal((60, 2))
    basis.extend(first)
    block = np.hstack([other[:, :1], first[:, :1] + faint * other[:, 1:], 0 * first, first * 1e9])
    assert basis.extend(block).shape[1] == (2 if faint else 1)
    V = basis.matrix
    assert_close(V.T @ V, np.eye(V.shape[1]))
    assert_close(V @ (V.T @ block[:, :2]), block[:, :2], 1e-13)


@given(seeds, st.sampled_from([2, 3, 24, 25, 26, 60]), st.booleans())
def test_responses_from_a_hessenberg_form(seed, n, complex_):
    model, s = random_system(seed, n, complex_=complex_), np.array([0, 1j, 2 - 3j])
    values, lengths = shifted_responses(*hessenberg_form(model.A, model.B, model.C), s)
    X = np.linalg.solve(s[:, None, None] * np.eye(n) - model.A, model.B[None])
    assert_close(values, model.C @ X)
    assert_close(lengths, np.linalg.norm(X, axis=1))


@pytest.mark.parametrize("is_stiff", [False, True])
def test_a_dense_response_needs_a_schur_form_only_if_it_is_stiff(monkeypatch, is_stiff):
    flow, forms = mt.examples.convection_diffusion(23).to_dense(), []
    rates = np.where(np.arange(flow.order) % 7, 1, 1e9 if is_stiff else 2)[:, None]
    model, s = mt.LTI(rates * flow.A, flow.B, flow.C, 0.5), 1j * np.geomspace(1, 1e3, 12)
    schur_form = evaluation.schur_form
    monkeypatch.setattr(evaluation, "schur_form", lambda x: forms.append(x) or schur_form(x))
    pencils = (s[:, None, None] * np.eye(flow.order) - model.A) / rates
    assert_close(model(s), model.C @ np.linalg.solve(pencils, (model.B / rates)[None]) + 0.5)
    assert len(forms) == is_stiff
