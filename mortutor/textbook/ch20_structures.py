"""Lecture 20: vibrating structures."""

import numpy as np
from numpy.linalg import eigvalsh, solve
from scipy.linalg import cho_factor, cho_solve, eigh, ldl, solve_continuous_lyapunov

from .arrays import Matrix, Vector


def subspace_iteration(M: Matrix, K: Matrix, r: int, steps: int = 12) -> tuple[Vector, Matrix]:
    """The r lowest natural frequencies and their mode shapes, for positive definite M and K."""
    factor = cho_factor(K)                                  # 1. one factorisation
    X = np.random.default_rng(0).standard_normal((len(K), min(2 * r, len(K))))
    for _ in range(steps):
        X = np.linalg.qr(cho_solve(factor, M @ X)).Q        # 2. inverse iteration
        squares, Y = eigh(X.T @ K @ X, X.T @ M @ X)         # 3. Rayleigh-Ritz
        X = X @ Y
    return np.sqrt(squares[:r]), X[:, :r]


def modes_below(M: Matrix, K: Matrix, omega: float) -> int:
    """The Sturm sequence check: how many natural frequencies are lower than omega."""
    _, pivots, _ = ldl(K - omega**2 * M)                    # blocks of size 1 or 2
    return int(np.sum(eigvalsh(pivots) < 0))


def residual_vector(M: Matrix, K: Matrix, b: Vector, Phi: Matrix) -> Vector:
    """What the modes Phi lack of the static deflection under the load b, with unit mass."""
    x = solve(K, b)                                         # 1. the static deflection
    x = x - Phi @ (Phi.T @ M @ x)                           # 2. remove the kept modes
    return x / np.sqrt(x @ M @ x)                           # 3. unit mass


def craig_bampton(M: Matrix, K: Matrix, interface: list[int], r: int) -> Matrix:
    """The basis: a constraint mode for each interface displacement, then r interior modes."""
    inner = np.setdiff1d(range(len(K)), interface)          # 1. partition
    M_ii, K_ii = M[np.ix_(inner, inner)], K[np.ix_(inner, inner)]
    Psi = -solve(K_ii, K[inner][:, interface])              # 2. constraint modes
    Phi = eigh(K_ii, M_ii)[1][:, :r]                        # 3. fixed-interface modes
    V = np.zeros((len(K), len(interface) + r))              # 4. the basis
    V[interface, range(len(interface))] = 1
    V[inner] = np.hstack([Psi, Phi])
    return V


def second_order_balancing(M: Matrix, D: Matrix, K: Matrix, B: Matrix, r: int) -> Matrix:
    """The r most important shapes of a damped structure whose sensors are at its loads."""
    n = len(K)
    squares, Phi = eigh(K, M)                               # 1. coordinates with M = I
    omega = np.sqrt(squares)                                #    the state is (omega z, z')
    A = np.block([[np.zeros((n, n)), np.diag(omega)], [-np.diag(omega), -Phi.T @ D @ Phi]])
    F = np.vstack([0 * B, Phi.T @ B])
    P = solve_continuous_lyapunov(A, -F @ F.T)              # 2. the Gramian
    _, U = eigh(P[:n, :n] / np.outer(omega, omega))         # 3. its position block
    return Phi @ U[:, ::-1][:, :r]
