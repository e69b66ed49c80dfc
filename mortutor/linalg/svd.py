"""The singular value decomposition, with a second chance."""

import numpy as np
from scipy import linalg

from ..thresholds import SYMMETRIC_SVD_ABOVE
from .arrays import EPS, Matrix, Vector
from .threads import blas_threads_for


def svd(M: Matrix) -> tuple[Matrix, Vector, Matrix]:
    """The thin SVD. LAPACK's fast driver now and then fails to converge on graded matrices."""
    with blas_threads_for(max(M.shape)):
        if len(M) > SYMMETRIC_SVD_ABOVE and M.shape == M.T.shape and _is_hermitian(M):
            values, U = linalg.eigh(M, driver="evd")  # three times faster
            falling = np.argsort(-abs(values), kind="stable")
            values, U = values[falling], U[:, falling]
            return U, abs(values), (U * np.where(values < 0, -1, 1)).conj().T
        try:
            return linalg.svd(M, full_matrices=False)
        except np.linalg.LinAlgError:
            return linalg.svd(M, full_matrices=False, lapack_driver="gesvd")


def _is_hermitian(M: Matrix) -> bool:
    return bool(abs(M - M.conj().T).max() <= 10 * EPS * abs(M).max())
