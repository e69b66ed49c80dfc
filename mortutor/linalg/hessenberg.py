"""C (sI - A)^-1 B at many points from a Hessenberg form, which costs a fifth of a Schur form."""

import numpy as np
from scipy.linalg import get_lapack_funcs

from .arrays import Matrix, Vector

BLOCK = 24  # columns that are rotated before the rows above them are brought up to date


def hessenberg_form(A: Matrix, B: Matrix, C: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """Q^H A Q, which is zero below its first subdiagonal, with Q^H B and C Q. Q is not formed."""
    reduce, query, reflect = get_lapack_funcs(("gehrd", "gehrd_lwork", "ormqr"), (A, B, C))
    packed, tau, _ = reduce(A, lwork=int(query(len(A))[0].real))
    ports = np.hstack([B, C.conj().T]).astype(packed.dtype)
    adjoint, room = "C" if np.iscomplexobj(packed) else "T", 64 * ports.shape[1] + 4160
    ports[1:] = reflect("L", adjoint, packed[1:, :-1], tau, ports[1:], room)[0]
    return np.triu(packed, -1), ports[:, : B.shape[1]], ports[:, B.shape[1] :].conj().T


def shifted_responses(H: Matrix, B: Matrix, C: Matrix, points: Vector) -> tuple[Matrix, Matrix]:
    """C X and the lengths of the columns of X = (sI - H)^-1 B, for each point s.

    Rotations of neighbouring columns make sI - H triangular from the right, and each column is
    used for back substitution as soon as it is finished (G. Henry, 1994). The rows of C are
    rotated along, so X itself is never needed. The last axis of the work arrays counts the points.
    """
    (n, m), p = B.shape, len(C)
    M = np.vstack([C, -H])
    column = np.repeat(M[:, -1:], len(points), axis=1).astype(complex)
    column[-1] += points
    rest = np.repeat(np.vstack([np.zeros((p, m)), B])[..., None] + 0j, len(points), axis=2)
    squares = np.zeros((m, len(points)))
    for stop in range(n - 1, 0, -BLOCK):
        start = max(stop - BLOCK, 0)
        top, width = p + start, stop - start
        # Unit rows stand in for all the rows above the block, and record what happens to them.
        block = np.vstack([np.eye(width + 1, width), M[top : p + stop + 1, start:stop]])
        v = np.vstack([np.zeros((width + 1, len(points))), column[top:]])
        v[width] = 1
        b = np.vstack([np.zeros((width + 1, m, len(points))), rest[top:]])
        for j in reversed(range(width)):
            rows = slice(j, width + j + 3)
            squares += abs(_eliminate(block[rows, j], v[rows], b[rows], points)) ** 2
        above, old = M[:top, start:stop], column[:top]
        rest = rest[: top + 1]
        rest[:top] += _times(above, b[:width]) + old[:, None] * b[width]
        rest[top] = b[width + 1]
        column = np.vstack([_times(above, v[:width]) + old * v[width], v[width + 1]])
    z = rest[p] / column[p]
    values = column[:p, None] * z - rest[:p]
    return values.transpose(2, 0, 1), np.sqrt(squares + abs(z) ** 2).T


def _eliminate(left: Vector, v: Matrix, b: Matrix, points: Vector) -> Matrix:
    """Rotate the last entry of the column ``left`` into v, and solve the last row of b."""
    a = np.repeat(left[:, None], len(points), axis=1).astype(complex)
    a[-2] += points
    pivot = np.hypot(abs(a[-1]), abs(v[-1]))
    cosine, sine, z = v[-1] / pivot, a[-1] / pivot, b[-1] / pivot
    b -= (cosine.conj() * v + sine.conj() * a)[:, None] * z
    v[:] = cosine * a - sine * v
    return z


def _times(M: Matrix, X: Matrix) -> Matrix:
    """M X along the first axis of a complex X; in real arithmetic if M is real."""
    flat = X.reshape(len(X), -1)
    product = M @ flat if np.iscomplexobj(M) else (M @ flat.view(float)).view(complex)
    return product.reshape(len(M), *X.shape[1:])
