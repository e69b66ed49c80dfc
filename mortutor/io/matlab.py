"""Systems in MATLAB files."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import issparse

from ..errors import AssumptionWarning, FileError, MortutorError, warn
from ..systems.checks import positive_number, real_array, square_matrix, state_matrix
from ..systems.lti import LTI, as_system
from .files import as_path, write_whole

NAMES = ("A", "B", "C", "D", "E", "dt", "Ts")


def load(path: str | os.PathLike[str], *, dt: float | None = None) -> LTI:
    """Read a system from a MATLAB file of version 4 to 7.2.

    Parameters
    ----------
    path : str or path
        A file with the variables A, B and C, and optionally D, E and a sample time dt or Ts.
        Names may be in either case. A missing C is taken as B^T, with a warning.
    dt : float, optional
        The sample time of a discrete-time model, if the file does not give it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.mat")
    ...     save(path, LTI(-1, 2, 3))
    ...     load(path)
    LTI(order=1, inputs=1, outputs=1)
    """
    path = as_path(path)
    dt = None if dt is None else positive_number("dt", dt)
    try:
        return _system(_variables(path), dt, path)
    except MortutorError as error:
        raise type(error)(f"{path}: {error}") from error


def save(path: str | os.PathLike[str], sys: LTI, *, overwrite: bool = False) -> None:
    """Write a system to a MATLAB file, whole or not at all.

    Parameters
    ----------
    path : str or path
        A name that ends in ``.mat``. The file gets A, B, C and D, and E and dt if there are any.
    sys : LTI
    overwrite : bool
        Allow replacing a file that exists.
    """
    from scipy.io import savemat

    path, sys = as_path(path), as_system(sys)
    require_mat_suffix(path)
    variables = {"A": sys.A, "B": sys.B, "C": sys.C, "D": sys.D, "E": sys.E, "dt": sys.dt}
    # Copies, because savemat sorts the indices of a sparse matrix in place.
    present = {k: v.copy() if issparse(v) else v for k, v in variables.items() if v is not None}
    with write_whole(path, overwrite) as stream:
        savemat(stream, present, do_compression=True)


def require_mat_suffix(path: Path) -> None:
    """A name must not promise another format than the file has."""
    if path.suffix.lower() != ".mat":
        raise FileError(f"{path} does not end in .mat; models are written as MATLAB files.")


def _variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        stream = path.open("rb")
    except OSError as error:
        raise FileError(f"Cannot open the file: {error.strerror}.") from error
    try:
        with stream:
            content = loadmat(stream)
        for value in content.values():
            if issparse(value):
                value.tocsc().check_format(full_check=True)
    except NotImplementedError as error:
        raise FileError("MATLAB 7.3 files are not read. Save it again with -v7.") from error
    except Exception as error:  # the reader fails in many ways on a damaged file
        raise FileError(f"This is not a MATLAB file, or it is damaged ({error}).") from error
    return {name: value for name, value in content.items() if not name.startswith("__")}


def _system(variables: dict[str, Any], dt: float | None, path: Path) -> LTI:
    # Lower-case names count only in a file that uses them throughout: beside A, a "d" or an "e"
    # is more likely something else.
    lower = "A" not in variables
    found = {name: variables.get(name.lower() if lower else name) for name in NAMES}
    found["Ts"] = variables.get("Ts", variables.get("ts"))
    A, B, C, D, E = (found[name] for name in "ABCDE")
    if A is None or B is None:
        held = ", ".join(variables) or "nothing"
        raise FileError(
            f"There is no variable {'A' if A is None else 'B'}; expected A, B and C. "
            f"The file holds {held}."
        )
    for name in "CDE":
        if found[name] is None and (other := name if lower else name.lower()) in variables:
            warn(f"{path}: {other} is ignored, as its case differs from A's.", AssumptionWarning)
    if C is None:
        C = state_matrix("B", B, square_matrix("A", A).shape[0], axis=0).T
        warn(f"{path} has no C, so C = B^T is taken.", AssumptionWarning)
    D, E = (None if M is None or 0 in M.shape else M for M in (D, E))
    return LTI(A, B, C, D, E, _sample_time(found, dt))


def _sample_time(found: dict[str, Any], given: float | None) -> float | None:
    """MATLAB writes 0 for continuous time, and -1 for discrete time of unknown rate."""
    name = "dt" if found["dt"] is not None else "Ts"
    stored = np.ravel([] if found[name] is None else real_array(name, found[name]))
    if len(stored) > 1:
        raise FileError(f"{name} has {len(stored)} entries; expected one sample time.")
    if len(stored) == 0 or stored[0] == 0:
        return given
    if stored[0] == -1:
        return given or 1.0
    if given is not None and not np.isclose(given, stored[0], atol=0):
        raise FileError(f"The file has the sample time {stored[0]:g}, but {given:g} was given.")
    return float(stored[0])
