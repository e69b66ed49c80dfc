"""Numberings of a sparse matrix that keep its factors sparse. They depend on the pattern alone."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu

from ..thresholds import DISSECTION_ABOVE_CUT
from .arrays import Operator, Vector

DIAGONAL_PIVOTS = {"SymmetricMode": True}


class Ordering(NamedTuple):
    """A numbering of the rows and columns: ``x[order][place]`` is ``x`` again."""

    order: Vector
    place: Vector

    def permuted(self, M: Operator) -> Operator:
        """The matrix in this numbering."""
        return csc_array(M)[:, self.order][self.order].sorted_indices()


def narrow_ordering(M: Operator) -> Ordering:
    """Reverse Cuthill-McKee, which gathers the entries near the diagonal."""
    order = reverse_cuthill_mckee(csc_array(M), symmetric_mode=False)
    return Ordering(order, np.argsort(order))


def sparse_ordering(M: Operator, narrow: Ordering) -> Ordering:
    """Nested dissection for a bulky mesh, and minimum degree otherwise.

    Nested dissection takes three times as long to find, which only large separators repay.
    """
    if is_bulky(M, narrow) and (ordering := nested_dissection(M)):
        return ordering
    return minimum_degree(M, narrow)


def is_bulky(M: Operator, narrow: Ordering) -> bool:
    """Whether a cut through the mesh meets many entries, as in a solid or a very fine plate.

    In the narrow numbering, a row reaches back by about the unknowns of one cross-section.
    """
    M = csc_array(M)
    first, used = narrow.place.copy(), np.diff(M.indptr) > 0
    first[used] = np.minimum.reduceat(narrow.place[M.indices], M.indptr[:-1][used])
    return np.mean((narrow.place - first).clip(0)) * M.nnz / M.shape[0] > DISSECTION_ABOVE_CUT


def minimum_degree(M: Operator, narrow: Ordering) -> Ordering:
    """Eliminate next the unknown with the fewest neighbours.

    On an arbitrary numbering it can take forty times longer than on a narrow one. SciPy offers it
    only as part of a factorisation, so this asks for an incomplete one that drops everything.
    """
    pattern = narrow.permuted(M != 0) * 1.0
    dominant = csc_array(pattern + len(narrow.order) * diags_array(np.ones(len(narrow.order))))
    settings = {"permc_spec": "MMD_AT_PLUS_A", "options": DIAGONAL_PIVOTS, "panel_size": 1}
    place = spilu(dominant, drop_tol=1, fill_factor=1, relax=1, **settings).perm_c[narrow.place]
    return Ordering(np.argsort(place), place)


def nested_dissection(M: Operator) -> Ordering | None:
    """Cut the mesh in two again and again, and number each cut last. None without METIS."""
    try:
        import pymetis
    except ImportError:  # it has no wheels for some platforms
        return None
    graph = adjacency(M)
    edges = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    # One pass of refinement for each cut gives the same fill as ten.
    order, place = pymetis.nested_dissection(edges, options=pymetis.Options(niter=1))
    return Ordering(np.array(order), np.array(place))


def adjacency(M: Operator) -> Operator:
    """The pattern of M + M^T without its diagonal."""
    pattern = csr_array(M != 0)
    graph = csr_array(pattern + pattern.T)
    graph.data = graph.indices != np.repeat(np.arange(M.shape[0]), np.diff(graph.indptr))
    graph.eliminate_zeros()
    return graph
