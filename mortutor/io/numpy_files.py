"""NumPy's .npz files. A sparse A is four arrays: A_data, A_indices, A_indptr and A_shape."""

from pathlib import Path
from typing import Any, BinaryIO
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy
from scipy.sparse import csc_array, issparse

from ..errors import FileError
from .limits import check_shape

PARTS = ("data", "indices", "indptr", "shape")  # of a matrix stored by columns


def npz_variables(path: Path) -> dict[str, Any]:
    """The arrays of a file. Nothing is unpickled."""
    variables: dict[str, Any] = {}
    with ZipFile(path) as archive:
        for member in (each for each in archive.infolist() if each.filename.endswith(".npy")):
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                old = npy.read_magic(stream) == (1, 0)
                shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                    stream
                )
                check_shape(name, shape)
                if dtype.kind not in "biufc":
                    variables[name] = (
                        "a pickled object, which is never loaded" if dtype.hasobject else "text"
                    )
                    continue
                if np.prod(shape) * dtype.itemsize > member.file_size:
                    raise FileError(f"{name} is longer than its data; the file is damaged.")
                stream.seek(0)
                variables[name] = npy.read_array(stream, allow_pickle=False)
                stream.read(1)  # reaching the end compares the checksum
    for name in [key.removesuffix("_indptr") for key in variables if key.endswith("_indptr")]:
        data, indices, indptr, shape = (variables.pop(f"{name}_{part}") for part in PARTS)
        check_shape(name, shape := tuple(map(int, shape)), len(data))
        variables[name] = csc_array((data, indices, indptr), shape)
        variables[name].check_format(full_check=True)
    return variables


def write_npz(stream: BinaryIO, variables: dict[str, Any]) -> None:
    """The other way."""
    arrays = {}
    for name, M in variables.items():
        arrays.update(
            {f"{name}_{part}": getattr(M, part) for part in PARTS} if issparse(M) else {name: M}
        )
    np.savez_compressed(stream, **arrays)
