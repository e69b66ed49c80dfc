"""Lecture 7: the ADI iteration."""

import numpy as np
from numpy.linalg import inv, norm, qr
from scipy.linalg import solve_continuous_lyapunov
from scipy.sparse import eye_array
from scipy.sparse.linalg import splu

from .arrays import Matrix, Vector
from .ch06_balanced_truncation import square_root_bases


def dense_adi(A: Matrix, B: Matrix, shifts: Vector) -> list[Matrix]:
    """The iterates X_0, X_1, ... for A X + X A^T + B B^T = 0, one for each shift."""
    X = [np.zeros(A.shape)]                                 # 1. X_0 = 0
    for p in shifts:
        S = inv(A + p * np.eye(len(A)))
        cayley = (A - np.conj(p) * np.eye(len(A))) @ S      # 2. C(p) and F(p)
        F = -2 * p.real * S @ B @ B.T @ S.conj().T
        X.append(cayley @ X[-1] @ cayley.conj().T + F)      # 3. fixed-point step
    return X


def lrcf_adi(A: Matrix, B: Matrix, shifts: Vector, tol: float) -> tuple[Matrix, Matrix]:
    """The real factors Z of the solution and W of the residual, for a sparse A.

    Of each pair of complex conjugate shifts, list only one member.
    """
    identity = eye_array(len(B), format="csc")
    W, blocks = B, []                                       # 1. W_0 = B, Z_0 empty
    for p in shifts:
        V = splu(p * identity + A).solve(W)                 # 2. one sparse solve
        if p.imag == 0:                                     # 3. a real shift
            W = W - 2 * p.real * V.real
            blocks.append(np.sqrt(-2 * p.real) * V.real)
        else:                                               # 4. a conjugate pair
            beta = p.real / p.imag
            U = V.real + beta * V.imag
            W = W - 4 * p.real * U
            blocks.append(np.sqrt(-4 * p.real) * U)
            blocks.append(np.sqrt(-4 * p.real * (beta**2 + 1)) * V.imag)
        if norm(W, 2) ** 2 <= tol * norm(B, 2) ** 2:        # 5. relative residual
            break
    return np.hstack(blocks), W


def penzl_heuristic(estimates: Vector, count: int) -> Vector:
    """Shifts chosen greedily from real, negative estimates of the eigenvalues."""
    p = estimates[:, None]
    single = abs((estimates - p) / (estimates + p))         # row j: d_1 for the shift j
    chosen = [single.max(axis=1).argmin()]                  # 1. the best single shift
    while len(chosen) < count:
        d = single[chosen].prod(axis=0)                     # 2. d_k at all estimates
        chosen.append(d.argmax())                           # 3. the next shift
    return estimates[chosen]


def low_rank_balanced_truncation(
    A: Matrix, B: Matrix, C: Matrix, r: int, shifts: Vector, tol: float
) -> tuple[Matrix, Matrix, Matrix, Vector]:
    """The reduced A, B and C, and approximations of the leading Hankel singular values."""
    R, _ = lrcf_adi(A, B, shifts, tol)                      # 1. P is about R R^T
    L, _ = lrcf_adi(A.T, C.T, shifts, tol)                  #    Q is about L L^T
    V, W, sigma = square_root_bases(R, L, r)                # 2. SVD of L^T R
    return W.T @ (A @ V), W.T @ B, C @ V, sigma             # 3. projection


def krylov_lyapunov(
    A: Matrix, B: Matrix, pole: float, tol: float, max_steps: int = 100
) -> tuple[Matrix, Matrix, list[float]]:
    """V and Y such that V Y V^T solves the Lyapunov equation, and the residual of each step."""
    lu = splu(pole * eye_array(len(B), format="csc") - A)   # 1. one factorisation
    V = block = qr(B).Q
    residuals = []
    for _ in range(max_steps):
        block = lu.solve(block)                             # 2. one solve
        for _ in range(2):                                  # 3. orthonormalise, twice
            block = qr(block - V @ (V.T @ block)).Q
        V = np.hstack([V, block])
        AV = A @ V
        A_k, B_k = V.T @ AV, V.T @ B                        # 4. the small equation
        Y = solve_continuous_lyapunov(A_k, -B_k @ B_k.T)
        residuals.append(norm((AV - V @ A_k) @ Y, 2) / norm(B, 2) ** 2)
        if residuals[-1] <= tol:                            # 5. relative residual
            break
    return V, Y, residuals
