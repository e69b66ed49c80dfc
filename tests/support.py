"""Random systems, and plain formulas to hold the library against."""

import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.sparse import csc_array, issparse

import mortutor as mt

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("MORTUTOR_DATA", ROOT.parent / "shared" / "data"))
POINTS = np.array([0.1j, -0.7j, 2 + 1j, 9j])


def missing(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def random_system(seed, n=6, m=2, p=3, complex_=False, mass=False, D=False, dt=None, sparse=False):
    rng = np.random.default_rng(seed)

    def draw(*shape):
        real = rng.standard_normal(shape)
        return real + 1j * rng.standard_normal(shape) if complex_ else real

    A = draw(n, n)
    poles = np.linalg.eigvals(A)
    A = A / (1.2 * abs(poles).max()) if dt else A - (poles.real.max() + 0.3) * np.eye(n)
    E = np.linalg.qr(draw(n, n))[0] * rng.uniform(0.5, 2, n) if mass else None
    A = E @ A if mass else A
    return mt.LTI(
        csc_array(A) if sparse else A, draw(n, m), draw(p, n), draw(p, m) if D else None, E, dt
    )


def systems(**fixed):
    """Stable systems of every kind that the library takes."""
    choices = {
        "seed": st.integers(0, 10**6),
        "n": st.integers(2, 7),
        "m": st.integers(1, 3),
        "p": st.integers(1, 3),
        "dt": st.sampled_from([None, 0.1]),
        **{flag: st.booleans() for flag in ("complex_", "mass", "D", "sparse")},
    }
    return st.builds(random_system, **choices | {k: st.just(v) for k, v in fixed.items()})


def passive_system(seed, n, m, feedthrough, complex_=False, mass=False):
    """A port-Hamiltonian system in random coordinates; D + D^H is regular, singular or zero."""
    rng = np.random.default_rng(seed)

    def draw(*shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if complex_ else 0)

    J, loss, B = draw(n, n), draw(n, n), draw(n, m)
    A = J - J.conj().T - loss @ loss.conj().T / n - 0.2 * np.eye(n)
    root = draw(m, {"regular": 2 * m, "singular": m - 1, "zero": 0}[feedthrough])
    T, S = (np.linalg.qr(draw(n, n))[0] * rng.uniform(0.5, 2, n) for _ in range(2))
    S = S if mass else np.linalg.inv(T)
    return mt.LTI(S @ A @ T, S @ B, B.conj().T @ T, root @ root.conj().T, S @ T if mass else None)


def passive_systems(feedthrough=None):
    kinds = st.sampled_from([feedthrough] if feedthrough else ["regular", "singular", "zero"])
    sizes = st.integers(0, 10**6), st.integers(4, 8), st.integers(1, 3)
    return st.builds(passive_system, *sizes, kinds, st.booleans(), st.booleans())


def full(M):
    return M.toarray() if issparse(M) else M


def without_mass(sys):
    E = full(sys.mass)
    return np.linalg.solve(E, full(sys.A)), np.linalg.solve(E, sys.B), sys.C, sys.D


def response(sys, points=POINTS):
    A, E = full(sys.A), full(sys.mass)
    return np.array([sys.C @ np.linalg.solve(s * E - A, sys.B) + sys.D for s in points])


def gains(sys, omega):
    points = 1j * omega if sys.dt is None else np.exp(1j * omega * sys.dt)
    return np.linalg.norm(response(sys, points), 2, axis=(1, 2))


def rescaled(sys, scale):
    A = full(sys.A) / scale[:, None] * scale
    return mt.LTI(A, sys.B / scale[:, None], sys.C * scale, sys.D, dt=sys.dt)


def assert_close(found, expected, tol=1e-9):
    """Equal shapes, and a small distance relative to the largest expected entry."""
    assert np.shape(found) == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tol * np.abs(expected).max())


def assert_same_points(found, expected, tol=1e-8):
    """Equal as sets in the complex plane."""
    assert len(found) == len(expected)
    if len(found):
        distances = abs(np.subtract.outer(found, expected))
        worst = max(distances.min(axis=0).max(), distances.min(axis=1).max())
        assert worst <= tol * max(np.abs(expected).max(), 1)
