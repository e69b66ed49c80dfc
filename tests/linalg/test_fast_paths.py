"""What runs only on large sparse models, held against what runs on small ones."""

import _thread
import queue
import signal
import subprocess
import threading
from sys import executable

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

import mortutor as mt
from mortutor.linalg import pencil, superlu, threads
from mortutor.linalg.shifted import ShiftedSolver
from mortutor.linalg.tall_matrices import Columns, weighted_product
from tests.support import assert_close

pytestmark = pytest.mark.state_numbering  # the mass matrices couple neighbours in the grid


def grid(velocity=(0, 0), mass=False, points=66):
    """A model just large enough to count as costly, in a scrambled numbering."""
    sys = mt.examples.convection_diffusion(points, velocity, inputs=2)
    k = np.random.default_rng(0).permutation(sys.order)
    E = sparse.diags_array([0.1, 1, 0.1], offsets=[-1, 0, 1], shape=sys.A.shape, format="csc")
    return mt.LTI(sys.A[k][:, k], sys.B[k], sys.C[:, k], E=E[k][:, k] if mass else None)


@pytest.mark.parametrize("velocity", [(0, 0), (30, 10), (9000, 0)])
@pytest.mark.parametrize("point", [0.0, 3 + 40j])
def test_solves_in_the_shared_ordering(velocity, point):
    sys = grid(velocity, mass=True)
    solver, F = ShiftedSolver(sys.A, sys.E), sys.B * [1, 1j] + 1
    M, lu = point * sys.E - sys.A + 0j * sys.E, solver.lu(point)
    assert solver.factorisation_dominates
    assert_close(lu.solve(F), spsolve(M, F))
    assert_close(lu.solve(F, adjoint=True), spsolve(M.conj().T.tocsc(), F))
    assert_close(sys.E @ solver.mass_lu().solve(F[:, 0]), F[:, 0])


def test_an_asymmetry_in_small_units_is_seen():
    flowing, still = grid((30, 10)), grid()
    A = sparse.block_diag([1e-20 * flowing.A, still.A], "csc")
    F = np.vstack([flowing.B, 0 * still.B])
    assert_close(ShiftedSolver(A, None).lu(0.0).solve(F, adjoint=True), spsolve(-A.T.tocsc(), F))


def test_the_ordering_beats_the_default():
    A = grid().A
    assert ShiftedSolver(A, None).lu(1.0).entries < 0.7 * splu(A).nnz


@pytest.mark.parametrize(
    ("velocity", "mass"), [((0, 0), True), ((10, 5), False), ((120, 60), True)]
)
def test_reused_shifts_give_the_same_gramian_from_few_factorisations(velocity, mass):
    sys = grid(velocity, mass)
    fast, taught = (mt.lyapunov_adi(sys.A, sys.B, sys.E, shifts=s) for s in ("auto", "projection"))
    assert_close(fast.Z @ (fast.Z.T @ sys.C.T), taught.Z @ (taught.Z.T @ sys.C.T), 1e-7)
    assert len(set(fast.shifts)) < 0.6 * len(set(taught.shifts))


def test_a_resonance_that_the_plan_misses_is_found_afterwards():
    sys = grid() + mt.LTI([[-1, 900], [-900, -1]], np.eye(2), [1, 1])
    rom = mt.balanced_truncation(sys, 14).rom
    assert_close(rom(900j), sys(900j), 1e-6)


@pytest.mark.parametrize("velocity", [(0, 0), (10, 5)])
def test_an_unstable_pole_is_named_despite_the_plan(velocity):
    sys = grid(velocity)
    with pytest.raises(mt.UnstableError, match="about 700,"):
        mt.lyapunov_adi(sparse.block_diag([sys.A, [[700.0]]]), np.vstack([sys.B, [1, 1]]))


def test_results_do_not_depend_on_threads_or_on_earlier_calls(monkeypatch):
    def reduced(sys):
        first = mt.balanced_truncation(sys, 4).rom
        return first.A, mt.irka(sys, 4, initial=first, tol=1e-3).rom.A

    on_two, used = reduced(grid((10, 5), points=72)), grid((10, 5), points=72)
    used(5j)
    pool = threads.ThreadPoolExecutor
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda _, **options: pool(1, **options))
    assert np.array_equal(reduced(used), on_two)


def test_ctrl_c_ends_the_work_on_all_threads(request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    shared, steps = pencil.Pencil(grid().A), []

    def work(k):
        for step in range(20_000):
            if (k, step) == (0, 3):
                _thread.interrupt_main()
            steps.append(shared.solve(-1.0, np.ones((shared.order, 1))).shape)

    with pytest.raises(KeyboardInterrupt):
        threads.in_parallel(work, range(4))
    assert len(steps) < 10_000
    assert not any(thread.name.startswith("ThreadPool") for thread in threading.enumerate())


def test_factorisations_end_on_the_thread_that_made_them(monkeypatch):
    # SciPy leaks them otherwise: a model with a million states then ran out of memory.
    made, ended = [], queue.SimpleQueue()

    class Watched:
        def __init__(self, *arguments, **options):
            self._factors, self._maker = splu(*arguments, **options), threading.current_thread()
            made.append(None)

        def __getattr__(self, name):
            return getattr(self._factors, name)

        def __del__(self):
            ended.put(self._maker is threading.current_thread())

    monkeypatch.setattr(superlu, "splu", Watched)
    mt.balanced_truncation(grid(mass=True), 4)
    assert len(made) > 5
    assert all(ended.get(timeout=30) for _ in made)


def test_a_program_that_still_holds_factorisations_ends_cleanly():
    program = """
import os, mortutor as mt
from mortutor.linalg.lu import LU
from mortutor.linalg.threads import in_parallel
flow = mt.examples.convection_diffusion(72)
mine, result = LU(flow.A, ""), mt.balanced_truncation(flow, 2)
if hasattr(os, "fork"):
    os._exit(0) if os.fork() == 0 else os.wait()
theirs = in_parallel(lambda A: LU(A, ""), [flow.A] * 2)
print("done")
"""
    command = [executable, "-W", "ignore::DeprecationWarning", "-c", program]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (0, "done\n", "")


@given(st.lists(st.tuples(st.integers(0, 4), st.sampled_from([1, 1j]))), st.integers(0, 6))
def test_growing_columns(blocks, room):
    parts = [np.arange(3.0 * width).reshape(3, width) * unit for width, unit in [(1, 1), *blocks]]
    columns = Columns(parts[0], room)
    for part in parts[1:]:
        columns.append(part)
    assert np.array_equal(columns.matrix, np.hstack(parts))


def test_a_product_in_strips():
    rng = np.random.default_rng(0)
    L, R = (rng.standard_normal((5184, k)) + 1j * rng.standard_normal((5184, k)) for k in (9, 70))
    E = grid((10, 5), points=72).A
    assert_close(weighted_product(L, E, R)[0], L.conj().T @ (E @ R), 1e-13)
