"""Methods that keep the second-order form, against dense eigenvalues and direct solves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import splu, spsolve

import mortutor as mt
from mortutor.linalg.shifted import ShiftedSolver
from tests.models import beam_matrices, cantilever, held, random_structure, solid_matrices
from tests.support import assert_close, full, response

pytestmark = pytest.mark.state_numbering
seeds = st.integers(0, 10**6)


def direct(sys, omega):
    M, damping, K, B, position, velocity = sys.second_order

    def at(s):
        lu = splu(sparse.csc_array(s * s * M + s * damping + K))
        return (position + s * velocity) @ lu.solve(B + 0j) + sys.D

    return np.array([at(s) for s in 1j * np.atleast_1d(omega)])


def frequencies(sys):
    M, _, K = map(full, sys.second_order[:3])
    shift = 1e-6 * np.median(K.diagonal()) / np.median(M.diagonal())
    inverses = eigh(M, K + shift * M, eigvals_only=True)[::-1]
    return np.sqrt((1 / inverses[inverses > 1e-13 * inverses[0]] - shift).clip(0))


def assert_definite(rom):
    for X in rom.second_order[:3]:
        assert np.array_equal(X, X.T)
        assert np.linalg.eigvalsh(X / np.sqrt(np.outer(X.diagonal(), X.diagonal()))).min() > 0


def solid(elements=(10, 3, 2), damping=lambda M, K: 2 * M + 1e-6 * K, **options):
    M, K, B = solid_matrices(elements, **options)
    return mt.from_second_order(M, damping(M, K), K, B, B.T)


def with_damper(M, K):
    n = M.shape[0]
    return (
        2 * M
        + 1e-6 * K
        + sparse.csc_array(([2e5, 5e4], ([n - 7, n // 2], [n - 7, n // 2])), K.shape)
    )


def gyroscopic(M, K):
    turn = sparse.kron([[0, 0, 0], [0, 0, -1], [0, 1, 0]], M[: M.shape[0] // 3, : M.shape[0] // 3])
    return 2 * M + 1e-6 * K + 400 * turn


def chain(masses, copies=1):
    M, damping, K, B, *_ = mt.examples.mass_spring_chain(masses).second_order
    M, damping, K = (sparse.block_diag([X] * copies, "csc") for X in (M, damping, K))
    return mt.from_second_order(
        M, damping, K, np.tile(B, (copies, 1)), np.arange(masses * copies) % 7
    )


def chain_frequencies(masses):
    return 20 * np.sin((2 * np.arange(masses) + 1) * np.pi / (4 * masses + 2))


@given(seeds, st.booleans())
def test_a_system_remembers_its_matrices_also_through_a_file(tmp_path_factory, seed, is_sparse):
    rng = np.random.default_rng(seed)
    M, damping, K = rng.standard_normal((3, 4, 4)) * (rng.random((3, 4, 4)) < 0.6)
    given = (*map(sparse.csc_array if is_sparse else np.array, (M + np.eye(4), damping, K)),)
    given += rng.standard_normal((4, 2)), *rng.standard_normal((2, 3, 4))
    sys = mt.from_second_order(*given)
    mt.save(path := tmp_path_factory.mktemp("saved") / ("a.mat" if seed % 2 else "a.npz"), sys)
    for form in sys.second_order, mt.load(path).second_order:
        assert sparse.issparse(form.K) == is_sparse
        assert all(np.array_equal(full(X), full(Y)) for X, Y in zip(form, given, strict=True))


def test_a_saved_structure_has_its_three_matrices(tmp_path):
    rom = mt.modal_truncation(cantilever(10), band=(0, 3000), match_dc=True).rom
    mt.save(tmp_path / "rom.npz", rom)
    with np.load(tmp_path / "rom.npz") as saved:
        names = "M", "damping", "K", "B_force", "C_position", "C_velocity"
        assert all(
            np.array_equal(saved[k], X) for k, X in zip(names, rom.second_order, strict=True)
        )


def test_other_systems_are_not_of_second_order():
    A = [[0, 1], [-2, -3]]
    for sys in (
        mt.examples.heated_beam(10),
        mt.LTI(A, [1, 1], [1, 0]),
        mt.LTI(A, [0, 1], [1, 0], dt=1),
    ):
        assert sys.second_order is None
        with pytest.raises(mt.InvalidArgumentError, match="not of second order"):
            mt.second_order_krylov(sys, 1)
    with pytest.raises(mt.InvalidArgumentError, match="symmetric"):
        mt.craig_bampton(
            mt.from_second_order(np.eye(2), np.eye(2), [[2, 1], [0, 2]], [1, 0], [1, 0]),
            [0],
            band=None,
        )


@pytest.mark.parametrize("s", [0.0, 50.0, 3000j, 1e5 + 2e6j, 1e12])
def test_the_pencil_is_solved_at_the_size_of_m(s):
    sys, rng = solid(damping=gyroscopic), np.random.default_rng(0)
    lu, Z = ShiftedSolver(sys.A, sys.E).lu(s), sparse.csc_array(s * sys.E - sys.A + 0j * sys.E)
    assert lu.entries < 0.6 * splu(sparse.csc_array(3000j * sys.E - sys.A)).nnz
    F = rng.standard_normal((sys.order, 2)) * [1, 1j]
    for matrix, X in (Z, lu.solve(F)), (Z.conj().T, lu.solve(F, adjoint=True)):
        assert np.all(abs(matrix @ X - F) <= 1e-9 * (abs(matrix) @ abs(X) + abs(F)))
    assert_close(lu.solve(F[:, 0]), lu.solve(F)[:, 0])


STRUCTURES = {
    "clamped": solid,
    "square": lambda: solid((8, 2, 2), size=(1, 0.2, 0.2)),
    "free": lambda: solid(clamped=False),
    "free, damped by stiffness": lambda: solid(clamped=False, damping=lambda M, K: 1e-6 * K),
    "undamped": lambda: solid(damping=lambda M, K: 0 * K),
    "dampers": lambda: solid(damping=with_damper),
    "gyroscopic": lambda: solid(damping=gyroscopic),
    "beam": lambda: cantilever(100, beta=1e-6),
}


@pytest.mark.parametrize("name", STRUCTURES)
@pytest.mark.parametrize("first", [0, 8])
def test_the_modes_of_a_band_with_their_correction(name, first):
    sys = STRUCTURES[name]()
    true = frequencies(sys)
    band = 0.999 * true[first] * (first > 0), true[15]
    inside = true[(band[0] <= true) & (true <= band[1] * (1 + 1e-9))]
    result = mt.modal_truncation(sys, band=band, match_dc=True)
    found = np.sqrt(result.rom.second_order.K.diagonal())
    assert_close(found[(band[0] <= found) & (found <= band[1] * (1 + 1e-7))] ** 2, inside**2, 1e-8)
    omega = (
        np.append(np.linspace(max(band[0], band[1] / 50), band[1], 9), inside[inside > 1]) * 0.9999
    )
    G = direct(sys, omega)
    allowed = 2e-2 * abs(G).max()
    if first:  # leaving out the lower modes adds little to the error from the higher ones
        whole = mt.modal_truncation(sys, band=(0, band[1]), match_dc=True).rom
        allowed = abs(G - whole(1j * omega)).max() + 1e-2 * abs(G).max()
    assert abs(G - result.rom(1j * omega)).max() < allowed
    assert_close(mt.project(sys, result.V, result.W)(1j * omega), result.rom(1j * omega), 1e-5)
    if "free" not in name:
        assert_close(result.rom(0), direct(sys, 0)[0], 1e-7)
    if name in ("clamped", "dampers", "beam"):
        assert_definite(result.rom)


@pytest.mark.parametrize("damping", [with_damper, gyroscopic])
def test_damping_that_is_not_proportional_keeps_the_poles(damping):
    sys = solid((6, 2, 1), damping)
    true, found = sys.poles(), mt.modal_truncation(sys, band=(0, 15000)).rom.poles()
    true = true[abs(true) < 12000]
    assert len(true) >= 10
    assert abs(found / true[:, None] - 1).min(axis=1).max() < 1e-4


@pytest.mark.parametrize("copies", [1, 3, 11])
def test_no_repeated_frequency_is_missed(copies):
    true = chain_frequencies(400)
    rom = mt.modal_truncation(chain(400, copies), band=(0, 1.01 * true[3])).rom
    assert_close(np.sqrt(rom.second_order.K.diagonal()), np.repeat(true[:4], copies))
    rom = mt.modal_truncation(chain(400, copies), 4 * copies, dominance="lowest").rom
    assert_close(np.sqrt(rom.second_order.K.diagonal()), np.repeat(true[:2], copies))


def test_a_band_far_up_in_the_spectrum():
    sys, true = chain(6000, 2), chain_frequencies(6000)[3000:3007]
    rom = mt.modal_truncation(sys, band=(true[0], true[-1])).rom
    assert_close(np.sqrt(rom.second_order.K.diagonal()), np.repeat(true, 2))
    with pytest.raises(mt.TooLargeError, match="narrower band"):
        mt.modal_truncation(sys, band=(0, true[0]))
    with pytest.raises(mt.InvalidArgumentError, match="No natural frequency"):
        mt.modal_truncation(cantilever(10), band=(200, 300))


@pytest.mark.parametrize("how", [1e36, "identity rows", "lumped"])
def test_supports_in_the_matrices_and_rotations_without_mass(how):
    M, K = beam_matrices(20)
    tip = np.eye(42)[40]
    if how == "lumped":
        M = sparse.diags_array(np.tile([11.775 / 20, 0], 21))
    plain = mt.from_second_order(M.tocsc()[2:, 2:], 1e-6 * K[2:, 2:], K[2:, 2:], tip[2:], tip[2:])
    M, K = held(M, K, np.arange(42) < 2, 1e36 if how == "lumped" else how)
    free = sparse.diags_array(1.0 * (np.arange(42) > 1))
    sys = mt.from_second_order(M, 1e-6 * free @ K @ free, K, tip, tip)
    result = mt.reduce(sys, band=(0, 6000))
    assert_close(np.sqrt(result.rom.second_order.K.diagonal()[:4]), frequencies(plain)[:4], 1e-7)
    assert result.verification.relative_error < 1e-4
    part = mt.craig_bampton(sys, [-2], band=None).rom
    assert part.second_order.K.item() == pytest.approx(1 / 1.41093e-5, rel=1e-5)
    with pytest.raises(mt.InvalidArgumentError, match="a support holds"):
        mt.craig_bampton(sys, [0], band=None)


def test_a_buckled_structure_is_named():
    M, _, K, B, *_ = cantilever(10).second_order
    with pytest.raises(mt.InvalidArgumentError, match="buckled"):
        mt.modal_truncation(mt.from_second_order(M, M, K - 1e6 * M, B, B.T), band=(0, 3000))


def test_two_joined_halves_have_the_frequencies_of_the_cantilever():
    halves = [mt.examples.cantilever(50, 0.5, clamped=end) for end in (True, False)]
    exact = np.array([1.8751041, 4.6940911, 7.8547574, 10.9955407, 14.1371684]) ** 2
    exact *= np.sqrt(210e9 * 0.03**2 / 12 / 7850)
    parts = [
        mt.craig_bampton(half, interface, band=(0, 4e4)).rom
        for half, interface in zip(halves, ([99, 98], [0, 1, 100]), strict=True)
    ]
    whole = mt.join_structures(*parts, [(1, 0), (0, 1)])
    assert whole.order <= 24
    errors = frequencies(whole)[:5] / exact - 1
    assert -1e-7 < errors.min() <= errors.max() < 1e-3
    assert whole(0)[1, 1] == pytest.approx(1.41093e-5, rel=1e-5)
    assert_definite(parts[0])
    assert_close(
        response(mt.join_structures(*halves, [(98, 0), (99, 1)]))[:, 1, 1],
        response(cantilever(100, beta=1e-6))[:, 0, 0],
        1e-6,
    )


@given(seeds, st.sampled_from([None, (0, 1.5), (0, np.inf)]))
def test_craig_bampton_condenses_exactly_and_bounds_the_frequencies(seed, band):
    sys = random_structure(seed, proportional=False)
    rom = mt.craig_bampton(sys, [5, -1, 0], band=band).rom
    flexibility = np.linalg.inv(sys.second_order.K)[np.ix_([5, -1, 0], [5, -1, 0])]
    assert_close(np.linalg.inv(rom.second_order.K)[:3, :3], flexibility)
    assert np.all(frequencies(rom) >= frequencies(sys)[: rom.order // 2] * (1 - 1e-8))
    assert_definite(rom)
    if band == (0, np.inf):
        assert_close(response(rom), response(sys))


@pytest.mark.parametrize(
    ("interface", "message"),
    [
        ([0], "move freely"),
        ([0, 0], "twice"),
        ([99], "22 displacements"),
        ([0.5], "whole"),
        ([], "empty"),
    ],
)
def test_a_bad_interface_is_named(interface, message):
    with pytest.raises(mt.MortutorError, match=message):
        mt.craig_bampton(mt.examples.cantilever(10, clamped=False), interface, band=(0, 1e4))


@given(seeds, st.sampled_from([0, 0.7, 1.3j, -0.2 + 1j]), st.integers(1, 3), st.booleans())
def test_second_order_krylov_matches_moments(seed, point, count, is_damped):
    M, damping, K, B, C, _ = random_structure(seed, 14, proportional=False).second_order
    sys = mt.from_second_order(M, damping * is_damped, K, B, C, C[::-1])
    rom = mt.second_order_krylov(sys, point, count).rom
    assert rom.is_real
    assert rom.order <= 4 * count * (2 if np.imag(point) else 1)
    assert_close(mt.moments(rom, point, count), mt.moments(sys, point, count), 1e-6)
    if is_damped:
        assert_definite(rom)


def test_moments_at_100_are_stable_if_the_structure_is_kept():
    sys = cantilever(30, beta=1e-6)
    for order in range(4, 21, 2):
        rom = mt.second_order_krylov(sys, 100, order // 2).rom
        assert (rom.order, rom.is_stable()) == (order, True)
        assert_close(rom(100), sys(100))


def test_second_order_balancing_agrees_with_pymor():
    from pymor.models.iosys import SecondOrderModel
    from pymor.reductors.sobt import SOBTpvReductor

    M, damping, K, B, *_ = random_structure(1, proportional=False).second_order
    theirs = SOBTpvReductor(SecondOrderModel.from_matrices(M, damping, K, B, B.T)).reduce(4)
    rom = mt.second_order_bt(mt.from_second_order(M, damping, K, B, B.T), 8).rom
    for s in 0, 1j, 2.5j:
        assert_close(rom(s), theirs.transfer_function.eval_tf(s), 1e-6)


@given(seeds, st.integers(1, 8), st.booleans())
def test_second_order_balancing_keeps_any_structure_stable(seed, size, velocity):
    M, damping, K, B, C, _ = random_structure(seed, proportional=False).second_order
    sys = mt.from_second_order(M, damping, K, B, *((None, C) if velocity else (C,)))
    rom = mt.second_order_bt(sys, 2 * size).rom
    assert rom.order == 2 * size
    assert_definite(rom)


def test_second_order_balancing_of_larger_free_and_undamped_structures():
    sys = solid(clamped=False)
    result = mt.second_order_bt(sys, 30)
    assert (result.rom.order, result.kept_exactly) == (30, 12)
    omega = frequencies(sys)[6:9]
    assert_close(result.rom(1j * omega), direct(sys, omega), 2e-2)
    with pytest.raises(mt.UnstableError, match="not damped"):
        mt.second_order_bt(STRUCTURES["undamped"](), 4)
    with pytest.warns(mt.OrderWarning, match="is odd"):
        assert mt.second_order_bt(cantilever(10), 3).rom.order == 4


LARGE = {
    "clamped": {},
    "free": {"clamped": False},
    "dampers": {"damping": with_damper},
    "undamped": {"damping": lambda M, K: 0 * K},
}


@pytest.mark.parametrize("name", LARGE)
def test_reduce_verifies_a_large_structure_without_a_complex_factorisation(name, monkeypatch):
    sys, band = solid((16, 5, 3), **LARGE[name]), (0, 2e4)
    with monkeypatch.context() as patch:
        factorise = ShiftedSolver.lu
        patch.setattr(
            ShiftedSolver,
            "lu",
            lambda self, s: pytest.fail("factorised") if self._second_order else factorise(self, s),
        )
        result = mt.reduce(sys, band=band)
    check, rom = result.verification, result.rom
    assert (result.band[1], result.band[0] > 0, rom.order < 70) == (2e4, name == "free", True)
    assert check.relative_error < 1e-4
    assert check.stable == (name in ("clamped", "dampers"))
    omega = np.append(check.frequency, np.linspace(4000, 2e4, 5)) - 2j * (name == "undamped")
    errors = np.linalg.norm(direct(sys, omega) - rom(1j * omega), 2, axis=(1, 2))
    assert errors[0] == pytest.approx(check.error, rel=1e-2)
    assert errors.max() <= 1.01 * check.error


def test_two_materials_and_a_velocity_sensor():
    M, K, B = solid_matrices((10, 3, 2))
    half = sparse.diags_array(1.0 * (np.arange(360) % 120 < 50))
    sys = mt.from_second_order(M, 2 * M + 1e-6 * K + 3e-5 * half @ K @ half, K, B, None, B[::-1].T)
    result, omega = mt.reduce(sys, band=(0, 2e4)), np.linspace(500, 2e4, 30)
    assert result.rom.order < 100
    assert abs(direct(sys, omega) - result.rom(1j * omega)).max() < 1e-4 * result.verification.norm


def test_verify_sees_a_mode_that_is_missing():
    sys = solid((16, 5, 3))
    check = mt.verify(sys, mt.modal_truncation(sys, 10, match_dc=True), band=(0, 2e4))
    rom = mt.modal_truncation(sys, 10, match_dc=True).rom
    error = np.linalg.norm(direct(sys, check.frequency)[0] - rom(1j * check.frequency), 2)
    assert check.error == pytest.approx(error, rel=1e-4)
    assert check.relative_error > 1e-3


def test_without_a_band_reduce_says_how_far_the_result_is_good():
    sys = solid((16, 5, 3))
    result = mt.reduce(sys, 16)
    assert result.rom.order == 16
    assert f"good up to {result.band[1]:.4g} rad/s" in result.reason
    assert result.band[1] > 5000
    omega = np.linspace(0, result.band[1], 8)
    assert abs(direct(sys, omega) - result.rom(1j * omega)).max() < 1e-4 * result.verification.norm


def test_reduce_chooses_among_the_methods():
    sys, band = mt.examples.mass_spring_chain(300, damping=30), (0, 3)
    modes = mt.reduce(sys, band=band)
    few = mt.reduce(sys, 8, band=band)
    loose = mt.reduce(sys, tol=1e-2 * modes.verification.norm, band=band)
    assert "modal" in modes.method
    assert few.rom.order == 8
    plain = mt.modal_truncation(sys, 8, band=band, match_dc=True)
    assert few.verification.error <= 1.001 * mt.verify(sys, plain, band=band).error
    assert loose.rom.order < modes.rom.order / 2
    assert loose.verification.relative_error <= 1e-2
    for result in modes, few, loose:
        assert_definite(result.rom)


def test_balanced_truncation_of_a_solid_says_what_to_use():
    sys = solid((24, 7, 4))
    with pytest.raises(mt.TooLargeError, match=r"reduce\(sys, band="):
        mt.balanced_truncation(sys, 20)
    assert mt.modal_truncation(sys, 20).rom.second_order.K.shape == (10, 10)
    assert sys.is_stable()


def test_the_solid_of_26400_displacements():
    sys = solid((50, 15, 10))
    rom = mt.modal_truncation(sys, band=(0, 40400), match_dc=True).rom
    omega = np.sqrt(rom.second_order.K.diagonal())
    assert omega[0] == pytest.approx(1034.76, abs=0.005)
    assert np.sum(omega < 40400) == 20
    assert_close(
        sys(1j * omega[19] * 0.98),
        rom(1j * omega[19] * 0.98),
        1e-4 * abs(rom(1j * omega[0])).max() / abs(rom(1j * omega[19] * 0.98)).max(),
    )


def flow(velocity, copies=1, **changes):
    sys = mt.examples.convection_diffusion(46, velocity)
    A = sparse.block_diag([sys.A] * copies, "csc") + changes.get("growth", 0) * sparse.eye_array(
        2116 * copies
    )
    return mt.LTI(A, np.tile(sys.B, (copies, 1)), np.tile(sys.C, copies))


def flow_poles(velocity):
    k = np.cos(np.arange(1, 47) * np.pi / 47)
    x, y = (2 * 47**2 * (np.sqrt(1 - (speed / 94) ** 2) * k - 1) for speed in velocity)
    return np.sort((x[:, None] + y).ravel())[::-1]


@pytest.mark.parametrize(
    ("velocity", "copies", "growth"), [((0, 0), 1, 0), ((4, 4), 3, 0), ((3, 1), 1, 30)]
)
def test_the_slow_modes_of_a_large_model_of_first_order(velocity, copies, growth):
    sys, true = flow(velocity, copies, growth=growth), flow_poles(velocity) + growth
    result = mt.modal_truncation(sys, band=(0, 150), match_dc=True)
    assert_close(result.rom.poles(), np.repeat(true[true > -150], copies), 1e-8)
    assert_close(result.rom(0), -sys.C @ spsolve(sys.A, sys.B)[:, None])
    assert_close(result.W.T @ result.V, np.eye(result.rom.order))
    upper = mt.modal_truncation(sys, band=(60, 150), match_dc=True).rom
    assert upper.order == copies * np.sum((true > 0) | ((true > -150) & (true < -60)))
    assert_close(upper(0), result.rom(0))


def test_the_lowest_modes_of_a_large_model_in_discrete_time_or_with_an_integrator():
    sys, true = flow((0, 0), 2), flow_poles((0, 0))
    assert_close(mt.modal_truncation(sys, 6).rom.poles(), np.repeat(true[:3], 2))
    free = mt.LTI(sys.A - true[0] * sparse.eye_array(sys.order), sys.B, sys.C)
    rom = mt.modal_truncation(free, band=(0, 40), match_dc=True).rom
    assert rom.order == 6
    assert_close(rom(0.01j), free(0.01j), 1e-6)
    stepped = mt.LTI(sparse.eye_array(sys.order) + 1e-5 * sys.A, sys.B, sys.C, dt=1e-5)
    rom = mt.modal_truncation(stepped, band=(0, 60), match_dc=True).rom
    assert_close((rom.poles() - 1) * 1e5, np.repeat(true[:3], 2), 1e-7)
    assert_close(rom(1), stepped(1))


@pytest.mark.parametrize("options", [{"order": 6}, {"band": (150, 450)}, {"tol": 30.0}])
def test_the_static_correction_of_a_dense_model_and_its_bound(options):
    sys = mt.examples.penzl(60)
    result = mt.modal_truncation(sys, match_dc=True, **options)
    assert_close(result.rom(0), sys(0))
    assert mt.hinf_norm(sys - result.rom) <= result.error_bound <= options.get("tol", np.inf)
