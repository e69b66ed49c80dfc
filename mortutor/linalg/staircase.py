"""The part of the state space that an input can reach, by orthogonal transformations alone.

Every "cannot be reached" is a certificate: it is exactly true after changing A and B by about
``tol`` times their norms.
"""

import numpy as np
from scipy.linalg import get_lapack_funcs, norm, qr, solve_triangular

from .arrays import EPS, Matrix, Vector
from .svd import svd
from .triangular import triangularize

TOLERANCE = 1e-11
SUSPICIOUS = 1e-5  # a Hautus test that comes out below this is looked at more closely


def staircase(A: Matrix, B: Matrix, tol: float) -> Matrix:
    """An orthonormal basis of the span of B, AB, A^2 B, ..., built without the powers of A."""
    basis = np.zeros((len(A), len(A)), np.result_type(A, B), order="F")
    size, block = 0, B
    while size < len(A):
        known = basis[:, :size]
        for _ in range(2):  # the second pass removes what rounding left over
            block = block - known @ (known.conj().T @ block)
        U, sigma, _ = svd(block)
        new = U[:, sigma > tol][:, : len(A) - size]
        if new.size == 0:
            break
        new = qr(new - known @ (known.conj().T @ new), mode="economic")[0]
        basis[:, size : size + new.shape[1]] = new
        size, block = size + new.shape[1], A @ new
    return basis[:, :size]


def reachable_basis(A: Matrix, B: Matrix, tol: float = TOLERANCE) -> Matrix:
    """An orthonormal basis of the reachable subspace. A and B have norms of at most 1.

    Each stair multiplies the rounding errors, so a long staircase can overlook a hidden mode,
    and the Hautus test is best at exactly those. It in turn is blind in long Jordan chains.
    """
    basis = np.eye(len(A), dtype=np.result_type(A, B))
    while basis.shape[1]:
        stairs = staircase(A, B, tol)
        # If the staircase ends early by luck, it leaves errors near tol. Hautus leaves none.
        kept = _without_hidden_modes(A, B, tol)
        kept = stairs if stairs.shape[1] < kept.shape[1] else kept
        if kept.shape[1] == len(A):
            break
        A, B, basis = kept.conj().T @ A @ kept, kept.conj().T @ B, basis @ kept
    return basis


def normalized(M: Matrix) -> Matrix:
    """M divided by its largest row or column sum."""
    return M / (size_of(M) or 1.0)


def size_of(M: Matrix) -> float:
    """A cheap upper bound on the spectral norm."""
    return float(max(abs(M).sum(axis=0).max(initial=0), abs(M).sum(axis=1).max(initial=0)))


def unit_columns(B: Matrix) -> Matrix:
    """B with every input in units that give its column length 1."""
    lengths = np.linalg.norm(B, axis=0)
    return B / np.where(lengths > 0, lengths, 1)


def minimal_bases(A: Matrix, B: Matrix, C: Matrix, tol: float = TOLERANCE) -> tuple[Matrix, Matrix]:
    """Orthonormal bases of the reachable states, and of the observable ones among them."""
    A, Ch = normalized(A), unit_columns(C.conj().T)
    reached = reachable_basis(A, unit_columns(B), tol)
    inner = reached.conj().T @ A @ reached
    return reached, reached @ reachable_basis(inner.conj().T, reached.conj().T @ Ch, tol)


def minimal_part(
    A: Matrix, B: Matrix, C: Matrix, tol: float = TOLERANCE
) -> tuple[Matrix, Matrix, Matrix]:
    """A, B and C without the hidden states. A minimal system comes back as it is."""
    _, V = minimal_bases(A, B, C, tol)
    return (A, B, C) if V.shape[1] == len(A) else (V.conj().T @ A @ V, V.conj().T @ B, C @ V)


def complement(basis: Matrix) -> Matrix:
    """An orthonormal basis of everything orthogonal to some independent columns."""
    return np.linalg.qr(basis, mode="complete")[0][:, basis.shape[1] :]


def _without_hidden_modes(A: Matrix, B: Matrix, tol: float) -> Matrix:
    """A basis of what is orthogonal to the left eigenvectors that B misses."""
    real = np.isrealobj(A) and np.isrealobj(B)
    T, Z = triangularize(A)
    hautus = _Hautus(T, Z.conj().T @ B)
    hidden = np.zeros((len(A), 0), np.result_type(A, B))
    for pole in hautus.suspects():
        if real and pole.imag < 0:
            continue
        distance, y = hautus.nearest_failure(pole)
        if distance <= tol:
            y = Z @ y
            directions = np.column_stack([y.real, y.imag]) if real else y[:, None]
            hidden = _extended(hidden, directions, A, B, tol)
    return complement(hidden)


def _extended(hidden: Matrix, directions: Matrix, A: Matrix, B: Matrix, tol: float) -> Matrix:
    """Add directions to the hidden ones, if together they still pass the test."""
    for _ in range(2):
        directions = directions - hidden @ (hidden.conj().T @ directions)
    U, sigma, _ = svd(directions)
    for count in range(int(np.sum(sigma > 1e-6)), 0, -1):
        more = np.hstack([hidden, U[:, :count]])
        rows = U[:, :count].conj().T
        leak = rows @ A - (rows @ A @ more) @ more.conj().T
        if max(norm(leak), norm(rows @ B)) <= 2 * tol:
            return more
    return hidden


class _Hautus:
    """The smallest singular value of [T - sI, B] for triangular T, in O(n^2) for each s."""

    def __init__(self, T: Matrix, B: Matrix) -> None:
        # In reverse order the conjugate transpose is upper triangular again.
        self._T = np.asfortranarray(T.conj().T[::-1, ::-1], complex)
        self._B = np.asfortranarray(B.conj().T[:, ::-1], complex)
        self._start = np.random.default_rng(0).standard_normal(len(T)) + 0j

    def suspects(self) -> Vector:
        """Poles that B barely excites, and those too close to another to be judged by that."""
        poles, vectors = np.linalg.eig(self._T)
        gaps = abs(poles[:, None] - poles) + np.diag(np.full(len(poles), np.inf))
        excitation = norm(self._B @ vectors, axis=0)
        return poles.conj()[np.minimum(excitation, 1) * gaps.min(axis=1).clip(max=1) < 1e-8]

    def nearest_failure(self, pole: complex) -> tuple[float, Vector]:
        """The value and its left singular vector, after moving s to where the value is least."""
        s = np.conj(pole)
        best = self._smallest(s)
        while 10 * EPS < best[0] < SUSPICIOUS:
            slope = np.vdot(best[1], self._T @ best[1]) - s
            if abs(slope) <= best[0] ** 2:
                break
            s += best[0] ** 2 / np.conj(slope)  # Newton's step towards a zero of the value
            trial = self._smallest(s)
            if trial[0] > 0.7 * best[0]:
                break
            best = trial
        return best[0], best[1][::-1]

    def _smallest(self, s: complex) -> tuple[float, Vector]:
        shifted = self._T.copy(order="F")
        np.fill_diagonal(shifted, np.diag(shifted) - s)
        R = get_lapack_funcs("tpqrt", (shifted,))(0, min(len(shifted), 16), shifted, self._B)[0]
        np.fill_diagonal(R, np.where(abs(np.diag(R)) < EPS / 100, EPS / 100, np.diag(R)))
        y = self._start
        for trans in "CNCN":  # inverse iteration
            y = solve_triangular(R, y, trans=trans, check_finite=False)
            if not np.isfinite(y).all():
                return np.inf, self._start
            y = y / norm(y)
        return float(np.hypot(norm(shifted @ y), norm(self._B @ y))), y
