"""The state of one low-rank ADI iteration, and its step."""

import numpy as np
from scipy.linalg import norm

from ..linalg.arrays import Matrix, Vector
from ..linalg.bases import compressed, narrowed, pivoted_cholesky
from ..linalg.pencil import Pencil
from ..linalg.tall_matrices import Columns
from ..thresholds import DENSE_ACCUMULATION_ABOVE
from .shifts import projection_shifts

ROOM = 80  # steps for which Z has room at first
FEW = 4  # columns of W, all of which take every step
WIDE = 12  # columns of B, above which Z is compressed as it grows
RECENT = 512  # the most columns of Z that shifts are ever computed from


class ADIIteration:
    """The columns of Z so far, and the factor W of the residual W W^H that they leave."""

    def __init__(self, pencil: Pencil, B: Matrix) -> None:
        self.pencil, self.W, self.size = pencil, B, squared_norm(B)
        self.first_pencil = pencil  # RADI changes the other
        self.real = pencil.is_real and np.isrealobj(B)
        self.Z = Columns(B[:, :0], room=ROOM * B.shape[1] if B.shape[1] <= 16 else 0)
        self.shifts: list[complex] = []
        self.history = [1.0 if self.size else 0.0]
        self.negligible = 0.0  # a relative residual at which a direction of W takes no more steps

    def step(self, p: complex) -> None:
        """One step with the shift p; in real arithmetic, a complex p and its conjugate at once."""
        W, settled = self._directions_of_residual()
        V = self.pencil.solve(p, W)  # (A + p E)^-1 W
        if p.imag == 0 or not self.real:
            W = W - 2 * p.real * (self.pencil.E @ V)
            self.Z.append(np.sqrt(-2 * p.real) * V)
        else:
            beta = p.real / p.imag
            U = V.real + beta * V.imag
            W = W - 4 * p.real * (self.pencil.E @ U)
            self.Z.append(np.sqrt(-4 * p.real) * np.hstack([U, np.hypot(beta, 1) * V.imag]))
        self.W = np.hstack([W, settled]) if settled.size else W
        self.shifts.append(p)
        self.history.append(squared_norm(self.W) / self.size)

    def _directions_of_residual(self) -> tuple[Matrix, Matrix]:
        """W rotated and split. The settled part stays in W, so that the residual remains exact."""
        if self.W.shape[1] > FEW and self.negligible:
            squares, directions = np.linalg.eigh(self.W.conj().T @ self.W)
            if (is_settled := squares < self.negligible * self.size).any():
                return self.W @ directions[:, ~is_settled], self.W @ directions[:, is_settled]
        return self.W, self.W[:, :0]

    def factor(self) -> Matrix:
        """Z, with no more columns than rows."""
        return narrowed(self.Z.matrix) if self.Z.count > self.pencil.order else self.Z.matrix

    def compressed_factor(self) -> Matrix:
        """Z, with independent columns."""
        return compressed(self.Z.matrix)

    def proposed_shifts(self, columns: int, count: int, uses: int) -> Vector:
        """Self-generated shifts from so many recent columns, for so many uses each."""
        return projection_shifts(self.pencil, self.recent(columns), self.W, self.real, count, uses)

    def recent(self, columns: int) -> Matrix:
        """The last columns of Z."""
        return self.Z.matrix[:, -columns:]


class FoldingIteration(ADIIteration):
    """For a right-hand side of many columns: the older part of Z is compressed along the way.

    Once Z is half as wide as the model, X has no low rank, and Z Z^H itself is summed up.
    """

    def __init__(self, pencil: Pencil, B: Matrix) -> None:
        super().__init__(pencil, B)
        self._fold_at = 150  # older columns
        self._sum: Matrix | None = None

    def step(self, p: complex) -> None:
        super().step(p)
        n, Z = self.pencil.order, self.Z.matrix
        if n > DENSE_ACCUMULATION_ABOVE and Z.shape[1] > max(n / 2, 2 * RECENT):
            self._add_to_sum(Z[:, :-RECENT])
            self.Z = Columns(Z[:, -RECENT:], room=Z.shape[1] + 2 * self.W.shape[1])
        elif self._sum is None and (older := Z.shape[1] - 2 * self.W.shape[1]) > self._fold_at:
            thin = compressed(Z[:, :older])
            self.Z = Columns(thin, room=2 * Z.shape[1])
            self.Z.append(Z[:, older:])
            # Where compression gains little, it is tried again only much later.
            growth = 2 if thin.shape[1] < 0.8 * older else 4
            self._fold_at = min(max(growth * thin.shape[1], 150), n)

    def factor(self) -> Matrix:
        if self._sum is None:
            return super().factor()
        return pivoted_cholesky(self._sum + self.Z.matrix @ self.Z.matrix.conj().T)

    def compressed_factor(self) -> Matrix:
        return super().compressed_factor() if self._sum is None else self.factor()

    def _add_to_sum(self, Z: Matrix) -> None:
        square = Z @ Z.conj().T
        self._sum = square if self._sum is None else np.add(square, self._sum, out=square)


def iteration_for(pencil: Pencil, B: Matrix) -> ADIIteration:
    """The kind that suits the width of B."""
    return (FoldingIteration if B.shape[1] > WIDE else ADIIteration)(pencil, B)


def squared_norm(W: Matrix) -> float:
    """The spectral norm of W W^H, from a matrix of the size of the columns."""
    return float(norm(W.conj().T @ W, 2)) if W.size else 0.0
