"""The size of a sparse factorisation, counted from the pattern before any arithmetic is done."""

import numpy as np
from scipy.sparse import csr_array, triu
from scipy.sparse.csgraph import minimum_spanning_tree

from .arrays import Operator, Vector
from .orderings import Ordering, adjacency


def factor_entries(M: Operator, ordering: Ordering) -> int:
    """How many entries L and U have together in this ordering, with pivots on the diagonal.

    Row i of L consists of the paths in the elimination tree that lead from the entries of row i
    of M up to i. Taken in preorder, each entry adds its path up to where it meets the last one.
    """
    n, edges = M.shape[0], triu(adjacency(M))
    i, j = ordering.place[edges.row], ordering.place[edges.col]
    lower = csr_array((edges.data, (np.maximum(i, j), np.minimum(i, j))), (n, n))
    position, depth = _preorder(_elimination_tree(lower))
    entries = csr_array((lower.data, position[lower.indices], lower.indptr), (n, n + 1))
    entries.sort_indices()
    last = np.roll(entries.indices, 1)
    used = np.diff(entries.indptr) > 0
    last[entries.indptr[:-1][used]] = position[:n][used]  # the first path ends at i itself
    meeting = _range_minima(depth, last + 1, entries.indices + 1) - 1
    return 2 * (int(np.sum(depth[entries.indices] - meeting)) + n)


def _elimination_tree(lower: Operator) -> list[int]:
    """The parent of each unknown. The roots get the parent n."""
    n = lower.shape[0]
    rows = np.repeat(np.arange(n, dtype=float), np.diff(lower.indptr))
    # Only an entry that joins two subtrees matters, and these form a minimum spanning tree.
    joins = minimum_spanning_tree(csr_array((rows, lower.indices, lower.indptr), (n, n))).tocoo()
    parent, ancestor = [n] * n, list(range(n))
    for i, j in sorted(zip(joins.row.tolist(), joins.col.tolist(), strict=True)):
        while ancestor[j] != j:
            ancestor[j], j = i, ancestor[j]
        parent[j] = ancestor[j] = i
    return parent


def _preorder(parent: list[int]) -> tuple[Vector, Vector]:
    """The position of each node, and the depth at each position."""
    n = len(parent)
    size = [1] * (n + 1)
    for j, i in enumerate(parent):
        size[i] += size[j]
    position, depth, free = [0] * (n + 1), [0] * (n + 1), [1] * (n + 1)
    for j in reversed(range(n)):  # a parent has a higher number than its children
        i = parent[j]
        position[j], free[i], free[j] = free[i], free[i] + size[j], free[i] + 1
        depth[position[j]] = depth[position[i]] + 1
    return np.array(position), np.array(depth)


def _range_minima(values: Vector, start: Vector, stop: Vector) -> Vector:
    """The least of values[start:stop] for each pair, from two windows of 2^k values."""
    minima, levels = np.zeros(len(start), int), np.frexp(stop - start)[1] - 1
    for k in range(levels.max(initial=-1) + 1):
        chosen = np.flatnonzero(levels == k)
        minima[chosen] = np.minimum(values[start[chosen]], values[stop[chosen] - 2**k])
        values = np.minimum(values[: -(2**k)], values[2**k :])
    return minima
