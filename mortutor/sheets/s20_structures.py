"""Checks for the sheet on vibrating structures."""

from typing import Any

import numpy as np
from scipy.linalg import block_diag, eigh, null_space, orth

from ..examples import cantilever
from ..grading.task import Attempt, Task, Wrong, array, diagnose, misfit, number, off_by, parts
from ..linalg.arrays import Matrix, Vector
from ..methods.modes.craig_bampton import craig_bampton
from ..methods.modes.modal import modal_truncation
from ..systems.substructures import join_structures, second_order_form


def _beam(elements: int) -> tuple[Matrix, Matrix, Matrix]:
    M, damping, K, *_ = second_order_form("beam", cantilever(elements))
    return M.toarray(), damping.toarray(), K.toarray()


def _structure(rng: np.random.Generator, squares: Vector) -> tuple[Matrix, Matrix, Matrix]:
    """M, K and the mode shapes for these squared frequencies."""
    n = len(squares)
    rotations = [np.linalg.qr(rng.standard_normal((n, n)))[0] for _ in range(2)]
    inverse = rotations[0] * rng.uniform(0.5, 3, n) @ rotations[1]
    K = inverse.T * squares @ inverse
    return inverse.T @ inverse, (K + K.T) / 2, np.linalg.inv(inverse)


def draw_two_masses(rng: np.random.Generator) -> dict[str, Any]:
    k1, k2 = [(2, 6), (6, 2), (1, 4), (4, 6), (6, 4), (2, 8)][rng.integers(6)]
    return {"m1": int(rng.integers(3, 9)), "m2": int(rng.integers(1, 3)), "k1": k1, "k2": k2}


def check_by_hand(attempt: Attempt) -> None:
    m1, m2, k1, k2 = (attempt.given[name] for name in ("m1", "m2", "k1", "k2"))
    names = "stiffness", "mass", "frequency"
    stiffness, mass, frequency = map(number, names, parts(attempt(), *names))
    psi = k2 / (k1 + k2)
    true_stiffness, true_mass = k1 * psi, m1 * psi**2 + m2
    with attempt.part():
        if misfit(stiffness, true_stiffness) > 6e-3:
            mistakes = {
                "That is the entry of K, as if the first mass were held fixed.": k2,
                "That is the result with the first mass as the interface.": k1,
                "The constraint mode has the wrong sign.": k2 + 3 * k2 * psi,
            }
            raise diagnose(
                off_by("The stiffness is", stiffness, true_stiffness), stiffness, mistakes, 6e-3
            )
    with attempt.part():
        if misfit(mass, true_mass) > 6e-3:
            mistakes = {
                "The first mass moves too, so it adds kinetic energy.": m2,
                "The first mass moves less than the second, so it counts less than fully.": m1 + m2,
                "In V^T M V the entry of the constraint mode is squared.": m1 * psi + m2,
            }
            raise diagnose(off_by("The mass is", mass, true_mass), mass, mistakes, 6e-3)
    with attempt.part():
        if misfit(frequency, true := np.sqrt(true_stiffness / true_mass)) > 6e-3:
            mistakes = {"That is its square.": true**2, "Give it in rad/s.": true / (2 * np.pi)}
            raise diagnose(off_by("The frequency is", frequency, true), frequency, mistakes, 6e-3)


def check_repaired_modes(attempt: Attempt) -> None:
    kinds = {
        "a structure with distinct frequencies": [1, 2, 4, 7],
        "a structure with repeated frequencies": [1, 3, 3, 3],
        "a structure without support": [0, 0, 0, 2],
    }
    for kind, lowest in list(kinds.items()) * 4:
        squares = np.append(lowest, [9, 12, 20]) * attempt.rng.uniform(1, 100)
        M, K, _ = _structure(attempt.rng, squares)
        omega, Phi = parts(attempt(M, K, 4), "frequencies", "shapes")
        if "support" in kind and np.asarray(omega).dtype.kind == "f" and np.isnan(omega).any():
            raise Wrong(
                f"For {kind} a frequency is NaN. Rounding can make the eigenvalue of a rigid-body "
                "mode slightly negative."
            )
        omega, Phi = (
            array("frequencies", omega, (4,), real=False),
            array("shapes", Phi, (7, 4), real=False),
        )
        if misfit(omega**2, squares[:4]) > 1e-6 or omega.real.min() < 0:
            mistakes = {
                "These are their squares.": squares[:4],
                "These are the highest ones.": np.sqrt(squares[:2:-1]),
                "They ignore the mass matrix.": np.sqrt(np.linalg.eigvalsh(K)[:4].clip(0)),
            }
            raise diagnose(f"For {kind} the frequencies are wrong.", omega, mistakes, 1e-5)
        if np.linalg.norm(K @ Phi - M @ Phi * squares[:4]) > 1e-6 * np.linalg.norm(
            K
        ) * np.linalg.norm(Phi):
            raise Wrong(f"For {kind} the shapes do not satisfy K phi = omega^2 M phi.")
        masses = Phi.conj().T @ M @ Phi
        if misfit(masses.diagonal(), np.ones(4)) > 1e-6:
            is_unit = misfit(np.linalg.norm(Phi, axis=0), np.ones(4)) < 1e-6
            cause = " They have the length 1 instead." if is_unit else ""
            raise Wrong(f"For {kind} the shapes do not have phi^T M phi = 1.{cause}")
        if misfit(masses, np.eye(4)) > 1e-6:
            raise Wrong(
                f"For {kind} each shape has unit mass, but Phi^T M Phi is not diagonal. Shapes of "
                "equal frequency are not orthogonal by themselves."
            )
        if abs(Phi.imag).max() > 1e-9:
            raise Wrong(f"For {kind} the shapes are complex; expected real ones.")


def check_corrected_basis(attempt: Attempt) -> None:
    rng = attempt.rng
    M, K, modes = _structure(rng, np.sort(rng.uniform(1, 30, 10)) * 10 ** rng.uniform(-1, 8))
    Phi, (f, g, h) = modes[:, :3], rng.standard_normal((3, 10))
    cases = {
        "one load": ([f], 1),
        "three independent loads": ([f, g, h], 3),
        "three loads of which one is the sum of the others": ([f, g, f + g], 2),
        "two loads of which one excites only the kept modes": ([M @ Phi[:, 1], f], 1),
        "two loads that differ by a part in ten thousand": ([f, f + 1e-4 * g], 2),
        "a load that excites only the kept modes": ([M @ Phi @ [1, 2, -1]], 0),
    }
    for kind, (loads, needed) in cases.items():
        B = np.column_stack(loads)
        V = attempt(M, K, B, Phi)
        V = array("V", V, (10, np.shape(V)[1] if np.ndim(V) == 2 else 3 + needed))
        if V.shape[1] < 3 or misfit(V[:, :3], Phi) > 1e-8:
            raise Wrong("The first columns of V are not Phi.")
        if V.shape[1] > 3 + needed:
            raise Wrong(f"For {kind}, V has {V.shape[1]} columns, and {3 + needed} are enough.")
        static = np.linalg.solve(K, B)
        if misfit(V @ np.linalg.lstsq(V, static)[0], static) > 1e-6:
            has_loads = misfit(V @ np.linalg.lstsq(V, B)[0], B) < 1e-6
            cause = " It contains the loads themselves." if has_loads else ""
            if V.shape[1] < 3 + needed:
                cause = " It has too few columns."
            raise Wrong(f"For {kind}, the range of V lacks a static deflection.{cause}")
        masses = V.T @ M @ V
        if abs(masses[:3, 3:]).max(initial=0) > 1e-6 * np.sqrt(masses.max()):
            is_plain = abs(Phi.T @ V[:, 3:]).max() < 1e-6
            cause = " They are orthogonal in the ordinary sense instead." if is_plain else ""
            raise Wrong(f"For {kind}, the new shapes x do not satisfy Phi^T M x = 0.{cause}")
        if misfit(masses.diagonal(), np.ones(len(masses))) > 1e-6:
            raise Wrong(f"For {kind}, the new shapes do not have unit mass.")
        if misfit(masses, np.eye(len(masses))) > 1e-6:
            raise Wrong(f"For {kind}, the new shapes are not M-orthogonal to each other.")


def check_assembled(attempt: Attempt) -> None:
    cases = {
        "when the last displacement meets the first": (3, 3, [(2, 0)]),
        "when two displacements are shared": (4, 5, [(1, 1), (3, 4)]),
        "when the pairs are not in rising order": (5, 6, [(4, 1), (0, 5), (2, 0)]),
        "when all of the second part is shared": (4, 2, [(0, 1), (2, 0)]),
    }
    for kind, (n, m, shared) in cases.items():
        K1, K2 = (_structure(attempt.rng, attempt.rng.uniform(1, 9, k))[1] for k in (n, m))
        size, (first, second) = n + m - len(shared), np.transpose(shared)
        K = array("the stiffness matrix", attempt(K1, K2, shared), (size, size))
        places = np.full(m, -1)
        places[second] = first
        places[places < 0] = np.arange(n, size)
        true, overwritten = (block_diag(K1, np.zeros((size - n,) * 2)) for _ in range(2))
        true[np.ix_(places, places)] += K2
        overwritten[np.ix_(places, places)] = K2
        if misfit(K, true) > 1e-10:
            places[np.sort(second)] = np.sort(first)
            L = np.eye(size)[np.append(np.arange(n), places)]
            mixed_up = L.T @ block_diag(K1, K2) @ L
            mistakes = {
                "The second part has replaced the first where they meet. They add up.": overwritten,
                "Sorting each side by itself pairs the wrong displacements.": mixed_up,
            }
            raise diagnose(off_by(f"The matrix is, {kind},", K, true), K, mistakes)


def draw_point(rng: np.random.Generator) -> dict[str, Any]:
    elements = int(rng.integers(20, 31))
    return {"elements": elements, "index": 2 * int(rng.uniform(0.3, 0.55) * elements)}


def check_antiresonance(attempt: Attempt) -> None:
    M, _, K = _beam(attempt.given["elements"])
    identity, (squares, modes) = np.eye(len(K)), eigh(K, M)
    b, tip = identity[attempt.given["index"]], identity[-2]

    def lowest(*shapes: Matrix) -> float:
        V = orth(np.column_stack([X / np.linalg.norm(X, axis=0) for X in shapes]))
        held = V @ null_space([b @ V])
        return float(np.sqrt(eigh(held.T @ K @ held, held.T @ M @ held)[0][0]))

    names = "full", "truncated", "corrected"
    found = dict(zip(names, map(number, names, parts(attempt(), *names)), strict=True))
    bases = [identity], [modes[:, :2]], [modes[:, :1], np.linalg.solve(K, b)]
    for name, basis in zip(names, bases, strict=True):
        with attempt.part():
            if misfit(found[name], true := lowest(*basis)) > 1e-4:
                mistakes = {
                    "That is its square.": true**2,
                    "That is in Hz, not in rad/s.": true / (2 * np.pi),
                    "That is the first resonance.": np.sqrt(squares[0]),
                    "That belongs to the residual vector of a load at the tip.": lowest(
                        modes[:, :1], np.linalg.solve(K, tip)
                    ),
                    "That belongs to three modes.": lowest(modes[:, :3]),
                }
                complaint = off_by(f"The antiresonance of the {name} model is", found[name], true)
                raise diagnose(complaint, found[name], mistakes, 1e-5)


def _band_errors(V: Matrix, omega: Vector) -> Vector:
    V, (M, damping, K) = orth(V / np.linalg.norm(V, axis=0)), _beam(30)
    s, b = 1j * omega[:, None, None], np.eye(60)[-2]
    Z = s**2 * M + s * damping + K
    full, reduced = np.linalg.solve(Z, b) @ b, np.linalg.solve(V.T @ Z @ V, b @ V) @ (b @ V)
    return abs(reduced - full) / np.maximum(abs(full), np.median(abs(full)))


def draw_band(rng: np.random.Generator) -> dict[str, Any]:
    """Responses at the two ends and in the middle meet the tolerance with room to spare."""
    M, _, K = _beam(30)
    natural = np.sqrt(eigh(K, M)[0])
    while True:
        ends = natural[rng.integers(3, 6)] * rng.uniform([0.8, 1.08], [0.88, 1.15])
        low, high = (int(end) for end in ends.round(-1))
        V = np.linalg.solve(K - np.linspace(low, high, 3)[:, None, None] ** 2 * M, np.eye(60)[-2]).T
        if _band_errors(V, np.linspace(low, high, 100)).max() < 0.004:
            return {"low": low, "high": high}


def check_band_basis(attempt: Attempt) -> None:
    V = attempt()
    V = array("V", V, (60, np.shape(V)[1] if np.ndim(V) == 2 else 1))
    if V.shape[1] > 3:
        raise Wrong(f"V has {V.shape[1]} columns, and three are allowed.")
    lengths = np.linalg.norm(V, axis=0)
    if not lengths.size or not lengths.all() or orth(V / lengths, 1e-10).shape != V.shape:
        raise Wrong("The columns of V are not linearly independent.")
    V, omega = orth(V / lengths), np.linspace(attempt.given["low"], attempt.given["high"], 100)
    if (errors := _band_errors(V, omega)).max() > 0.01:
        M, _, K = _beam(30)
        frequencies = np.sqrt(eigh(V.T @ K @ V, V.T @ M @ V)[0])
        has_resonance = np.any((omega[0] < frequencies) & (frequencies < omega[-1]))
        cause = "" if has_resonance else " Your model has no natural frequency in the band."
        raise Wrong(
            f"The relative error reaches {errors.max():.2g} at {omega[errors.argmax()]:.0f} rad/s, "
            f"and 0.01 is allowed.{cause}"
        )


_LIBRARY = (modal_truncation, craig_bampton)

TASKS = (
    Task(
        "by_hand",
        "Static condensation by hand",
        2,
        check_by_hand,
        given=draw_two_masses,
        hints=(
            "Move the second mass by 1. Where does the first come to rest?",
            "The basis is V = (psi, 1) with psi = -K_12 / K_11. Compute V^T K V and V^T M V.",
        ),
    ),
    Task(
        "repaired_modes",
        "Repair the modes",
        3,
        check_repaired_modes,
        forbidden=_LIBRARY,
        crashes={"not positive definite": "Without a support, K is singular."},
        hints=(
            "M^-1 K is not symmetric, and it is symmetry that makes the shapes orthogonal.",
            "scipy.linalg.eigh takes two matrices. Look at its eigenvalues for a singular K.",
        ),
    ),
    Task(
        "corrected_basis",
        "The static correction for several loads",
        4,
        check_corrected_basis,
        forbidden=_LIBRARY,
        hints=(
            "Steps 1 and 2 of Algorithm 20.2 work for all columns of B at once.",
            "If X^T M X = U diag(m) U^T, then the columns of X U are orthogonal with respect to M, "
            "and have the masses m.",
            "Compare m with 1e-12 times the largest x^T M x of the static deflections, not with "
            "the largest m: all of them may be rounding errors.",
        ),
    ),
    Task(
        "assembled",
        "Assemble two parts",
        3,
        check_assembled,
        forbidden=(join_structures,),
        hints=(
            "For each displacement of the second part, find its number in the whole.",
            "With a list of those numbers, L2 = np.eye(size)[numbers]. K is the sum of L^T K L.",
        ),
    ),
    Task(
        "antiresonance",
        "An antiresonance",
        3,
        check_antiresonance,
        given=draw_point,
        hints=(
            "For the full model, delete the row and the column of the loaded displacement.",
            "For a basis V, build mt.from_second_order(V^T M V, zeros, V^T K V, V^T b, b^T V), and "
            "take the smallest positive imaginary part of its zeros.",
        ),
    ),
    Task(
        "band_basis",
        "Three shapes for one band",
        3,
        check_band_basis,
        given=draw_band,
        hints=(
            "The static deflection is the response at the frequency 0, far from this band.",
            "Take the responses (K - omega^2 M)^-1 b at frequencies that are spread over the band.",
        ),
    ),
)
