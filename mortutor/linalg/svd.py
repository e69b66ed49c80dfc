"""The singular value decomposition, with a second chance."""

import numpy as np
from scipy import linalg

from .arrays import Matrix, Vector
from .threads import blas_threads_for


def svd(M: Matrix) -> tuple[Matrix, Vector, Matrix]:
    """The thin SVD. LAPACK's fast driver now and then fails to converge on graded matrices."""
    with blas_threads_for(max(M.shape)):
        try:
            return linalg.svd(M, full_matrices=False)
        except np.linalg.LinAlgError:
            return linalg.svd(M, full_matrices=False, lapack_driver="gesvd")
