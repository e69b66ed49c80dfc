"""Sparse Cholesky factorisations by CHOLMOD, which the extra ``fast`` installs with CVXOPT."""

import functools
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.sparse import tril

from ..display import output_mode
from .arrays import Matrix, Operator, Vector

OPTIONS = {"supernodal": 2, "nmethods": 1}  # L L^T, which fails unless definite; our own ordering
PERMUTE = 7  # the number by which CVXOPT asks for P B
_lock = threading.Lock()


def is_installed() -> bool:
    """Whether CHOLMOD can be used."""
    try:
        import cvxopt.cholmod  # noqa: F401
    except ImportError:
        return False
    return True


@functools.cache
def recommend_once() -> None:
    """Through logging, since a program may turn warnings into errors and nothing is wrong."""
    if output_mode() == "live":
        logging.getLogger("mortutor").warning(
            "mortutor: this model would be factorised several times faster, in less memory, with "
            'the optional extra "fast", which is the package CVXOPT: pip install cvxopt'
        )


class Cholesky:
    """M = L L^T for a real symmetric M, in the given numbering. L has half of ``entries``.

    CVXOPT raises ArithmeticError if M is not positive definite.
    """

    def __init__(self, M: Operator, entries: int) -> None:
        lower = tril(M, format="coo")
        with _cvxopt() as cvxopt:
            places = lower.row.astype(np.intp), lower.col.astype(np.intp)
            matrix = cvxopt.spmatrix(lower.data, *places, M.shape)
            self._factor = cvxopt.cholmod.symbolic(matrix, p=cvxopt.matrix(np.arange(M.shape[0])))
            cvxopt.cholmod.numeric(matrix, self._factor)
        self._order, self.nnz, self.nbytes = M.shape[0], entries, cholesky_bytes(entries)

    def solve(self, B: Matrix, trans: str = "N") -> Matrix:
        """M^-1 B for a real B."""
        with _cvxopt() as cvxopt:
            X = cvxopt.matrix(np.asfortranarray(B, float))
            if X.size[1] == 1:
                cvxopt.cholmod.solve(self._factor, X)
            else:  # `solve` would read the factor once for each column, this once for four
                X = cvxopt.matrix(cvxopt.cholmod.spsolve(self._factor, cvxopt.sparse(X)))
        return np.array(X).reshape(B.shape)

    def pivots(self) -> Vector:
        """The squared diagonal of L, in the numbering of M."""
        with _cvxopt() as cvxopt:
            order = cvxopt.matrix(np.arange(self._order, dtype=float))
            cvxopt.cholmod.solve(self._factor, order, sys=PERMUTE)
            diagonal = np.ravel(cvxopt.cholmod.diag(self._factor))
        return diagonal[np.argsort(np.ravel(order))] ** 2


def cholesky_bytes(entries: int) -> int:
    """Eight for each entry of L, and half as many again for the padding of its dense blocks."""
    return 6 * entries


@contextmanager
def _cvxopt() -> Iterator[Any]:
    """Its options are global, and the user's program may have set its own."""
    import cvxopt.cholmod

    with _lock:
        theirs = getattr(cvxopt.cholmod, "options", {})
        cvxopt.cholmod.options = OPTIONS
        try:
            yield cvxopt
        finally:
            cvxopt.cholmod.options = theirs
