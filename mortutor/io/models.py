"""Systems in files: MATLAB, NumPy and Matrix Market."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scipy.sparse import issparse

from ..errors import FileError
from ..systems.checks import positive_number
from ..systems.lti import LTI, as_system
from .files import as_path, reading, write_whole
from .matlab import matlab_variables
from .matrix_market import read_matrix, set_members
from .numpy_files import npz_variables, write_npz
from .variables import checked_names, system_from


def load(
    path: str | os.PathLike[str], *, dt: float | None = None, names: Mapping[str, str] | None = None
) -> LTI:
    """Read a system from a ``.mat`` file of any version, an ``.npz`` file or a Matrix Market set.

    Parameters
    ----------
    path : str or path
        It holds A, B and C, and optionally D, E and a sample time dt or Ts; or M, D, K, B and C of
        M q'' + D q' + K q = B u, y = C q. They may be in lower case, or inside a struct. A missing
        C is taken as B^T, with a warning. For a set, name one of its files, such as ``rail.A``.
    dt : float, optional
        The sample time of a discrete-time model, if the file does not give it.
    names : dict, optional
        The file's own names, such as ``{"A": "plant.Amat", "E": "mass"}``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.mat")
    ...     save(path, LTI(-1, 2, 3))
    ...     load(path)
    LTI(order=1, inputs=1, outputs=1)
    """
    path, names = as_path(path), checked_names(names)
    dt = None if dt is None else positive_number("dt", dt)
    kinds = {".mat": (matlab_variables, "a MATLAB file"), ".npz": (npz_variables, "an .npz file")}
    read, kind = kinds.get(path.suffix.lower(), (_set_variables, "a Matrix Market set"))
    with reading(path, kind):
        variables = read(path)
    with reading(path):
        return system_from(variables, names, dt, str(path))


def save(path: str | os.PathLike[str], sys: LTI, *, overwrite: bool = False) -> None:
    """Write a system to a file, whole or not at all. `load` gives it back exactly.

    Parameters
    ----------
    path : str or path
        A name that ends in ``.mat`` or ``.npz``. The file gets A, B, C and D, and E and dt if
        there are any.
    sys : LTI
    overwrite : bool
        Allow replacing a file that exists.
    """
    from scipy.io import savemat

    path, sys = as_path(path), as_system(sys)
    require_model_suffix(path)
    variables = {"A": sys.A, "B": sys.B, "C": sys.C, "D": sys.D, "E": sys.E, "dt": sys.dt}
    # Copies, because savemat sorts the indices of a sparse matrix in place.
    present = {k: v.copy() if issparse(v) else v for k, v in variables.items() if v is not None}
    with write_whole(path, overwrite) as stream:
        if path.suffix.lower() == ".mat":
            savemat(stream, present, do_compression=True)
        else:
            write_npz(stream, present)


def require_model_suffix(path: Path) -> None:
    """A name must not promise another format than the file has."""
    if path.suffix.lower() not in (".mat", ".npz"):
        raise FileError(f"{path} does not end in .mat or .npz, in which models are written.")


def _set_variables(path: Path) -> dict[str, Any]:
    if not (members := set_members(path)):
        path.stat()  # if there is no such file, that is the thing to say
        raise FileError(
            "This is no model file; expected .mat, .npz, or a Matrix Market set with names like "
            "model.A or model_A.mtx. Measurements are read by load_frequency_data."
        )
    return {role: read_matrix(file) for role, file in members.items()}
