"""Systems with a nonlinear term, and the three forms in which that term is evaluated."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ..display import html_table
from ..errors import InvalidArgumentError, ShapeError
from ..linalg.arrays import Matrix, Operator, Vector, handed_out, identity_like, locked, read_only
from . import checks


class Nonlinearity(Protocol):
    """A function of the state that knows its derivative."""

    def __call__(self, x: Vector) -> Vector: ...

    def jacobian(self, x: Vector) -> Operator: ...


class LocalNonlinearity:
    """A function f(x) whose entry i depends on a few entries of x, its neighbours.

    Parameters
    ----------
    function : callable
        ``function(values, rows)`` returns the entries ``rows`` of f. Row k of ``values`` holds x at
        the neighbours of ``rows[k]``.
    neighbours : array_like of int, shape (n, k)
        An index of -1 stands for the value 0, as beyond a boundary.

    Examples
    --------
    >>> f = LocalNonlinearity(lambda x, rows: x[:, 0] * x[:, 1], [[0, 1], [1, -1]])
    >>> f(np.array([2.0, 3.0]))
    array([6., 0.])
    """

    def __init__(self, function: Callable[[Matrix, Vector], Any], neighbours: ArrayLike) -> None:
        table = checks.real_array("neighbours", neighbours)
        table = table[:, None] if table.ndim == 1 else table
        if table.ndim != 2 or not np.isin(table, np.arange(-1, len(table))).all():
            raise ShapeError("neighbours is no table with a row of indices from -1 for each state.")
        if not callable(function):
            raise InvalidArgumentError("function is no function; expected one of values and rows.")
        self.function, self.neighbours = function, read_only(table.astype(int))
        self._rows = np.arange(len(table))

    def __call__(self, x: Vector) -> Vector:
        """All n entries."""
        return self.function(np.append(x, 0)[self.neighbours], self._rows)

    def jacobian(self, x: Vector) -> Operator:
        """The sparse derivative."""
        slopes = self.slopes(np.append(x, 0)[self.neighbours], self._rows)
        rows, places = np.nonzero(self.neighbours >= 0)
        return csr_array(
            (slopes[rows, places], (rows, self.neighbours[rows, places])), (len(x),) * 2
        )

    def slopes(self, values: Matrix, rows: Vector) -> Matrix:
        """The derivative of each entry by each of its neighbours, by central differences."""
        size = 1e-5 * (abs(values).max() or 1)
        steps = size * np.eye(values.shape[1])
        changes = [self.function(values + h, rows) - self.function(values - h, rows) for h in steps]
        return np.transpose(changes) / (2 * size)


class ProjectedNonlinearity(NamedTuple):
    """V^H f(V x): few entries, but each evaluation still visits all n."""

    f: Any
    V: Matrix

    def __call__(self, x: Vector) -> Vector:
        return self.V.conj().T @ self.f(self.V @ x)

    def jacobian(self, x: Vector) -> Matrix:
        """V^H f' V."""
        return self.V.conj().T @ (self.f.jacobian(self.V @ x) @ self.V)


class InterpolatedNonlinearity(NamedTuple):
    """lift @ f(V x)[rows], from the rows of V at the neighbours of those entries alone."""

    f: LocalNonlinearity
    rows: Vector
    gather: Matrix  # shape (len(rows), neighbours, r)
    lift: Matrix  # shape (r, len(rows))

    def __call__(self, x: Vector) -> Vector:
        return self.lift @ self.f.function(self.gather @ x, self.rows)

    def jacobian(self, x: Vector) -> Matrix:
        """By the chain rule."""
        slopes = self.f.slopes(self.gather @ x, self.rows)
        return self.lift @ np.einsum("qk,qkr->qr", slopes, self.gather)


class NonlinearSystem:
    """The system E x' = A x + f(x) + B u, y = C x, which starts at x0. `simulate` takes it.

    Parameters
    ----------
    A, E : array_like or sparse
    f : LocalNonlinearity, or any function with a method ``jacobian``
    B : array_like, optional
        By default there is one input without effect.
    C : array_like, optional
        By default the output is the whole state.
    x0 : array_like, optional
        Zero by default.

    Examples
    --------
    >>> from mortutor import simulate
    >>> square = LocalNonlinearity(lambda x, rows: -x[:, 0] ** 2, [0])
    >>> simulate(NonlinearSystem(0, square, x0=1), [0, 1, 3], 0).round(4).ravel()
    array([1.  , 0.5 , 0.25])
    """

    instead_of_lti = "A nonlinear system has no transfer function; pod_deim reduces it."

    def __init__(
        self,
        A: Operator,
        f: Nonlinearity,
        B: ArrayLike | None = None,
        C: ArrayLike | None = None,
        E: Operator | None = None,
        x0: ArrayLike | None = None,
    ) -> None:
        A, E = checks.pencil_matrices(A, E)
        n = A.shape[0]
        self._A, self._E, self._f = locked(A), locked(identity_like(A) if E is None else E), f
        self._B = read_only(checks.state_matrix("B", np.zeros(n) if B is None else B, n, axis=0))
        self._C = None if C is None else read_only(checks.state_matrix("C", C, n, axis=1))
        self._x0 = read_only(np.zeros(n) if x0 is None else checks.state_vector("x0", x0, n))
        if not (callable(f) and hasattr(f, "jacobian")):
            raise InvalidArgumentError("f has no method jacobian; expected a LocalNonlinearity.")
        if isinstance(f, LocalNonlinearity) and len(f.neighbours) != n:
            raise ShapeError(f"f has neighbours for {len(f.neighbours)} states; expected {n}.")
        checks.state_vector("f(x0)", f(self._x0), n)

    A = property(lambda self: handed_out(self._A), doc="The matrix of the linear part.")
    E = property(
        lambda self: handed_out(self._E), doc="The mass matrix, also if it is the identity."
    )
    f = property(lambda self: self._f, doc="The nonlinear term.")
    B = property(lambda self: self._B, doc="The input matrix.")
    C = property(lambda self: self._C, doc="The output matrix, or None for the whole state.")
    x0 = property(lambda self: self._x0, doc="The initial state.")
    order = property(lambda self: len(self._x0), doc="The number of states.")
    inputs = property(lambda self: self._B.shape[1], doc="The number of inputs.")

    def __repr__(self) -> str:
        return f"NonlinearSystem(order={self.order}, inputs={self.inputs})"

    def _repr_html_(self) -> str:
        return html_table("Nonlinear system", {"states": self.order, "inputs": self.inputs})
