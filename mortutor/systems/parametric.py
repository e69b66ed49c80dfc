"""Linear systems that depend on parameters, in affine form."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, issparse

from ..display import html_table
from ..errors import InvalidArgumentError, RangeWarning, ShapeError, warn
from ..linalg.arrays import Matrix, Operator, Vector, handed_out, identity_like, locked, read_only
from . import checks
from .lti import LTI


class Affine:
    """A matrix M(p) = theta_0(p) M_0 + theta_1(p) M_1 + ..., with fixed terms M_k.

    Parameters
    ----------
    terms : list of matrices
        Dense or sparse, all of one shape.
    coefficients : callable, optional
        From the vector p to one number for each term. By default they are 1, p[0], p[1], ...

    Examples
    --------
    >>> Affine([[[1.0]], [[10.0]]])([2])
    array([[21.]])
    """

    def __init__(
        self, terms: Sequence[Operator], coefficients: Callable[..., Any] | None = None
    ) -> None:
        if not isinstance(terms, list | tuple | np.ndarray) or len(terms) == 0:
            raise InvalidArgumentError("terms is no list of matrices; expected at least one.")
        if coefficients is not None and not callable(coefficients):
            raise InvalidArgumentError("coefficients is no function; expected one of the vector p.")
        read = checks.sparse_matrix if any(map(issparse, terms)) else checks.numeric_array
        if read is checks.sparse_matrix:
            terms = [M if issparse(M) else csc_array(np.atleast_2d(M)) for M in terms]
        self._terms = [locked(read(f"terms[{k}]", M)) for k, M in enumerate(terms)]
        if len(shapes := {M.shape for M in self._terms}) > 1:
            raise ShapeError(f"The terms have the shapes {sorted(shapes)}; expected one shape.")
        self._function = coefficients

    @property
    def terms(self) -> list[Operator]:
        """The fixed matrices."""
        return [handed_out(M) for M in self._terms]

    @property
    def parameters(self) -> int | None:
        """The length of p, if the default coefficients tell it."""
        return None if self._function or len(self._terms) == 1 else len(self._terms) - 1

    def coefficients(self, p: ArrayLike) -> Vector:
        """The numbers theta_k(p)."""
        p, count = np.atleast_1d(checks.real_array("p", p)), len(self._terms)
        if self._function is None:
            theta = np.append(1, p) if count > 1 else np.ones(1)
        else:
            theta = np.atleast_1d(checks.numeric_array("coefficients(p)", self._function(p)))
        if theta.shape != (count,):
            raise ShapeError(f"p gives {theta.size} coefficients; expected {count}, one per term.")
        return theta

    def __call__(self, p: ArrayLike) -> Operator:
        """M(p)."""
        parts = [theta * M for theta, M in zip(self.coefficients(p), self._terms, strict=True)]
        return sum(parts[1:], parts[0])

    def mapped(self, change: Callable[[Operator], Operator]) -> "Affine":
        """The same coefficients with each term changed. For a linear change, that changes M(p)."""
        return Affine([change(M) for M in self.terms], self._function)

    def __repr__(self) -> str:
        return f"<Affine; {len(self._terms)} terms of shape {self._terms[0].shape}>"


class ParametricLTI:
    """The system E(p) x' = A(p) x + B(p) u, y = C(p) x + D(p) u. Calling it at p gives an `LTI`.

    Parameters
    ----------
    A, B, C, D, E : matrix or Affine
        As for `LTI`. Each is kept as an `Affine`, also if it is constant.
    dt : float, optional
    bounds : array_like of shape (d, 2), optional
        The lowest and highest value of each parameter. A call outside them gets a warning.

    Examples
    --------
    >>> sys = ParametricLTI(Affine([-1, -1]), 1, 1)  # A = -1 - p
    >>> sys(3)(0).real
    array([[0.25]])
    """

    instead_of_lti = "Call it at a parameter first, as in sys(p)."

    def __init__(
        self,
        A: Any,
        B: Any,
        C: Any,
        D: Any = None,
        E: Any = None,
        dt: float | None = None,
        *,
        bounds: ArrayLike | None = None,
    ) -> None:
        def affine(M: Any, check: Callable[[Any], Operator]) -> Affine:
            return M.mapped(check) if isinstance(M, Affine) else Affine([check(M)])

        A = affine(A, lambda M: checks.square_matrix("A", M))
        n = A.terms[0].shape[0]
        B = affine(B, lambda M: checks.state_matrix("B", M, n, axis=0))
        C = affine(C, lambda M: checks.state_matrix("C", M, n, axis=1))
        D = affine(D, lambda M: checks.feedthrough(M, len(C.terms[0]), B.terms[0].shape[1]))
        E = affine(
            identity_like(A.terms[0]) if E is None else E, lambda M: checks.square_matrix("E", M, n)
        )
        self._matrices: tuple[Affine, ...] = (A, B, C, D, E)
        self._dt = None if dt is None else checks.positive_number("dt", dt)
        self._bounds = None if bounds is None else _checked_bounds(bounds)
        counts = {M.parameters for M in self._matrices} | {
            None if bounds is None else len(_checked_bounds(bounds))
        }
        if len(known := sorted(count for count in counts if count)) > 1:
            raise ShapeError(f"The terms and bounds imply {known} parameters; expected one number.")
        self._parameters = known[0] if known else None

    A = property(lambda self: self._matrices[0], doc="A(p), as an `Affine`.")
    B = property(lambda self: self._matrices[1], doc="B(p).")
    C = property(lambda self: self._matrices[2], doc="C(p).")
    D = property(lambda self: self._matrices[3], doc="D(p).")
    E = property(lambda self: self._matrices[4], doc="E(p), also where it is the identity.")
    dt = property(lambda self: self._dt, doc="The sample time, or None.")
    bounds = property(lambda self: self._bounds, doc="The range of each parameter, or None.")
    parameters = property(lambda self: self._parameters, doc="The length of p, if it is known.")
    order = property(lambda self: self.A.terms[0].shape[0], doc="The number of states.")
    inputs = property(lambda self: self.B.terms[0].shape[1], doc="The number of inputs.")
    outputs = property(lambda self: len(self.C.terms[0]), doc="The number of outputs.")

    @property
    def is_real(self) -> bool:
        """Whether all terms are real."""
        return not any(np.iscomplexobj(term) for M in self._matrices for term in M.terms)

    def __call__(self, p: ArrayLike) -> LTI:
        """The system at one parameter: a vector, or a number if there is just one."""
        p = np.atleast_1d(checks.real_array("p", p))
        if p.shape != (self._parameters or len(p),):
            raise ShapeError(
                f"p has shape {p.shape}; expected {self._parameters or 'a vector of'} numbers."
            )
        if self._bounds is not None:
            low, high = self._bounds.T
            slack = 1e-9 * abs(self._bounds).max(axis=1)
            for k in np.flatnonzero((p < low - slack) | (p > high + slack))[:1]:
                warn(
                    f"p[{k}] = {p[k]:g} is outside [{low[k]:g}, {high[k]:g}], the range that this "
                    "model was made for. Nothing is known about its error there.",
                    RangeWarning,
                )
        A, B, C, D, E = (M(p) for M in self._matrices)
        return LTI(A, B, C, D, E, self._dt)

    def __repr__(self) -> str:
        return f"ParametricLTI({', '.join(f'{k}={v}' for k, v in self._facts().items())})"

    def _repr_html_(self) -> str:
        return html_table("Parametric system", self._facts())

    def _facts(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("order", "inputs", "outputs", "parameters")}


def as_parametric(sys: Any) -> ParametricLTI:
    """The argument ``sys``, checked to be in affine form."""
    if isinstance(sys, ParametricLTI):
        return sys
    raise InvalidArgumentError(f"sys is of type {type(sys).__name__}; expected a ParametricLTI.")


def parameter_rows(name: str, value: ArrayLike, sys: Any) -> Matrix:
    """Different parameters, one in each row."""
    rows, count = checks.real_array(name, value), getattr(sys, "parameters", None)
    if rows.ndim == 1:
        rows = rows[None] if count and count > 1 else rows[:, None]
    if rows.ndim != 2 or rows.size == 0 or rows.shape[1] != (count or rows.shape[1]):
        raise ShapeError(
            f"{name} has shape {np.shape(value)}; expected (k, {count or 'd'}): one parameter in "
            "each row."
        )
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]


def range_of(rows: Matrix) -> Matrix:
    """The smallest box around some parameters."""
    return np.c_[rows.min(axis=0), rows.max(axis=0)]


def _checked_bounds(value: ArrayLike) -> Matrix:
    bounds = np.atleast_2d(checks.real_array("bounds", value))
    if bounds.ndim != 2 or bounds.shape[1] != 2 or (bounds[:, 0] > bounds[:, 1]).any():
        raise ShapeError("bounds is no list of pairs (lowest, highest), one for each parameter.")
    return read_only(bounds)
