"""SciPy's SuperLU, and the memory that it takes."""

from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu, spsolve_triangular

from .arrays import Matrix, Operator, Vector
from .thread_owned import ThreadOwned
from .threads import in_worker

RESERVED = 30  # entries that SuperLU allocates for each of L and U, per entry of the matrix
GROWTH = 1.5  # by which it enlarges an array that has run out


class SuperLU:
    """Pr M Pc = L U. SciPy raises RuntimeError if M is exactly singular."""

    def __init__(self, M: Operator, **options: Any) -> None:
        make = partial(splu, M, **options)
        self._kept: Any = ThreadOwned(make) if in_worker() else SimpleNamespace(value=make())
        self.nnz = self._kept.value.nnz
        self.nbytes = superlu_bytes(M.nnz, self.nnz, M.dtype.itemsize)

    def solve(self, B: Matrix, trans: str = "N") -> Matrix:
        """M^-1 B, or with ``trans="H"`` M^-H B."""
        return self._kept.value.solve(B, trans=trans)

    def pivots(self) -> Vector | None:
        """In the numbering of M, or None if some lie off its diagonal."""
        lu = self._kept.value
        if not np.array_equal(lu.perm_r, lu.perm_c):
            return None
        return lu.U.diagonal().real[lu.perm_c]

    def compact(self) -> "CompactLU":
        """The same factors without the room that SuperLU has allocated and left unused."""
        return CompactLU(self._kept.value)


class CompactLU:
    """A copy of SuperLU's factors as L diag(d) U, with unit triangles. Its solves are slower."""

    def __init__(self, lu: Any) -> None:
        self._rows, self._columns, self.nnz = lu.perm_r.copy(), lu.perm_c.copy(), lu.nnz
        self._d = lu.U.diagonal()
        self._L = lu.L.sorted_indices()
        self._U = (diags_array(1 / self._d) @ lu.U).tocsr().sorted_indices()
        self.nbytes = compact_bytes(self.nnz, self._d.itemsize)

    def solve(self, B: Matrix, trans: str = "N") -> Matrix:
        """As for `SuperLU`."""
        if trans == "N":
            return self._substituted(self._L, self._U, self._rows, self._columns, B)
        return self._substituted(self._U.T, self._L.T, self._columns, self._rows, B.conj()).conj()

    def pivots(self) -> Vector | None:
        """As for `SuperLU`."""
        return self._d.real[self._columns] if np.array_equal(self._rows, self._columns) else None

    def _substituted(
        self, L: Operator, U: Operator, rows: Vector, columns: Vector, B: Matrix
    ) -> Matrix:
        Y = np.empty_like(B)
        Y[rows] = B
        Y = (spsolve_triangular(L, Y, unit_diagonal=True).T / self._d).T
        return spsolve_triangular(U, Y, lower=False, unit_diagonal=True)[columns]


def superlu_bytes(matrix_entries: int, factor_entries: int, itemsize: int) -> int:
    """What SuperLU allocates. For a two-dimensional mesh it uses about a tenth of that."""
    return compact_bytes(int(max(2 * RESERVED * matrix_entries, GROWTH * factor_entries)), itemsize)


def compact_bytes(entries: int, itemsize: int) -> int:
    """A number and an index for each entry."""
    return entries * (itemsize + 4)
