"""The sizes at which one algorithm takes over from another. Unless named, they count states."""

# Between dense and sparse algorithms, for a model that is stored as sparse.
STACKED_SOLVES_UP_TO = 16  # NumPy's solver for many small matrices beats a Schur form
SCHUR_RESPONSE_UP_TO = 300  # a Schur form beats a sparse factorisation at each frequency
POLES_AT_ONCE_UP_TO = 300  # computing all poles is quicker than anyone notices
HESSENBERG_RESPONSE_ABOVE = 500  # a dense model's frequency response does without a Schur form
DENSE_UNITS_UP_TO = 500  # good units for the states come from the dense form
DENSE_IRKA_START_UP_TO = 500
MATRIX_EXPONENTIAL_UP_TO = 500  # it beats implicit time steps
CHECKED_RANKING_UP_TO = 1000  # dominant poles are held against all the poles
DENSE_RANK_DECISIONS_UP_TO = 2000  # in the search for algebraic variables
DENSE_GRAMIANS_UP_TO = 2000  # a sparse model above this "is large"
DENSE_LIMIT = 4000  # no sparse model above this is ever made dense

# Within the sparse algorithms.
SECOND_ORDER_SOLVES_ABOVE = 500  # a structure is factorised at the size of M
OWN_ORDERING_ABOVE = 2000  # a fill-reducing ordering of our own pays
FACTORISATION_DOMINATES_ABOVE = 4000  # one factorisation takes as long as dozens of solves
DISSECTION_ABOVE_CUT = 1200  # entries of the matrix in the rows of a cross-section of the mesh
CHOLESKY_ABOVE_FILL = 150  # entries in a row of the factors: a solid has more, a plane mesh fewer
PROJECTION_ABOVE_FILL = 150  # the same, for balancing on a Krylov space instead of by ADI
SLOW_FACTORISATION_ABOVE_ENTRIES = 10_000_000  # of the factors: a second or more without CHOLMOD
DENSE_ACCUMULATION_ABOVE = 2000  # a wide factor is summed up as Z Z^H, where QR would take minutes
LARGE_STRUCTURE_ABOVE_ENTRIES = 100_000  # of K: balancing is left to the methods for structures
RADI_ABOVE = 5000  # it beats Newton's method

# Threads.
ONE_BLAS_THREAD_UP_TO = 1200  # waking a second costs more than it gains
PARALLEL_ADI_ABOVE = 5000  # the steps for the two Gramians run side by side
PRODUCT_IN_STRIPS_ABOVE = 5000

# Matrices of data.
ALL_DIRECTIONS_UP_TO = 1000  # the Loewner matrix uses every entry of each sample
FULL_SVD_UP_TO = 1500  # above this a randomised SVD finds the leading values
SYMMETRIC_SVD_ABOVE = 500  # the SVD of a symmetric matrix comes from its eigenvalues
