"""What every reduction method returns."""

from dataclasses import dataclass
from typing import Any

from ..display import Summarised
from ..linalg.arrays import Matrix, Vector
from ..systems.lti import stability_in_words


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reduction(Summarised):
    """A reduced model, and what is known about it. A field that does not apply is None.

    Attributes
    ----------
    rom : LTI
        The reduced-order model. For other kinds of system it is of their kind.
    method : str
        The name of the method that made it.
    V, W : ndarray
        The bases of the projection: the full state is about ``V @ x_reduced``.
    singular_values : ndarray
        All the values by which the states were ranked, kept or not.
    error_bound : float
        A bound on the error that a theorem gives. Where rounding may have voided it, direct solves
        check it. It is widened if they exceed it by rounding errors alone, and otherwise withheld
        with a `BoundWarning`.
    bound_norm : str
        The norm that ``error_bound`` bounds, such as ``"H-infinity"``.
    bound_is_estimate : bool
        True if ``error_bound`` rests on low-rank approximations, so that it is no guarantee.
    converged : bool
        Whether an iteration met its tolerance.
    history : object
        The steps of an iteration.
    kept_exactly : int
        How many modes were split off unchanged because they do not decay. Their singular values
        are infinite.
    verification : Verification
        From `reduce`: the error as `verify` has measured it.
    reason : str
        From `reduce`: why it chose this method.
    band : pair of float
        From `reduce`: the frequencies in rad/s between which it was verified, if not everywhere.
    """

    rom: Any
    method: str
    V: Matrix | None = None
    W: Matrix | None = None
    singular_values: Vector | None = None
    error_bound: float | None = None
    bound_norm: str | None = None
    bound_is_estimate: bool = False
    converged: bool | None = None
    history: Any = None
    kept_exactly: int = 0
    verification: Any = None
    reason: str | None = None
    band: tuple[float, float] | None = None

    def _title(self) -> str:
        return f"Reduction by {self.method}"

    def _facts(self) -> dict[str, object]:
        full = "" if self.V is None else f" of {len(self.V)}"
        facts: dict[str, object] = {"states": f"{self.rom.order}{full}"}
        if hasattr(self.rom, "is_stable"):
            facts["stable"] = stability_in_words(self.rom)
        if self.kept_exactly:
            facts["kept exactly"] = self.kept_exactly
        if self.error_bound is not None:
            facts[f"{self.bound_norm} error"] = self._in_words(self.error_bound)
        if self.converged is not None:
            facts["converged"] = "yes" if self.converged else "no"
        return facts | self._checked_facts()

    def _checked_facts(self) -> dict[str, object]:
        facts: dict[str, object] = {}
        if self.verification is not None:
            facts["measured error"] = f"{self.verification.error:.2e}"
        if self.reason is not None:
            facts["chosen because"] = self.reason
        return facts

    def _in_words(self, bound: float) -> str:
        return f"at most {bound:.2e}" + (" (an estimate)" if self.bound_is_estimate else "")
