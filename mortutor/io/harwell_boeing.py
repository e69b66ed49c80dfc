"""The Harwell-Boeing format, as Ansys's HBMAT writes it. SciPy reads no symmetric matrices."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csc_array, diags_array, tril, triu

from ..errors import FileError
from ..linalg.arrays import Vector
from .limits import check_shape
from .plain_matrices import fortran_numbers

KIND = re.compile(r"([RCPI])([SUHZR])([AE])\s+(\d+)\s+(\d+)\s+(\d+)(\s+\d+)?\s*", re.IGNORECASE)
WIDTH = re.compile(r"\([^()]*?[IEDFG](\d+)[^()]*\)", re.IGNORECASE)


def is_harwell_boeing(lines: Sequence[str]) -> bool:
    """Its third line names the kind of matrix, such as RSA."""
    return len(lines) > 3 and KIND.fullmatch(lines[2]) is not None


def harwell_boeing_matrix(lines: Sequence[str], name: str) -> Any:
    """The matrix. A right-hand side after it is left out."""
    kind = KIND.fullmatch(lines[2].upper())
    assert kind is not None
    field, symmetry, storage, *sizes = kind.groups()[:6]
    if field == "P" or storage == "E":
        held = "only a pattern" if field == "P" else "unassembled element matrices"
        raise FileError(f"{name} is a Harwell-Boeing file with {held}; expected assembled values.")
    n, m, count = map(int, sizes)
    check_shape(name, (n, m), count)
    cards, widths = [int(each) for each in lines[1].split()], WIDTH.findall(lines[3])
    if len(cards) not in (4, 5) or len(widths) < 3:
        raise FileError(f"{name} has a damaged Harwell-Boeing header.")
    start, parts = 4 + any(cards[4:]), []
    lengths = m + 1, count, count * (2 if field == "C" else 1)
    for rows, width, length in zip(cards[1:4], widths, lengths, strict=False):
        parts.append(_numbers(lines[start : start + rows], int(width), length, name))
        start += rows
    pointers, indices, values = parts
    values = values[::2] + 1j * values[1::2] if field == "C" else values
    is_sound = pointers[0] == 1 and pointers[-1] == count + 1 and np.all(np.diff(pointers) >= 0)
    if not (is_sound and np.all((indices >= 1) & (indices <= n) & (indices % 1 == 0))):
        raise FileError(f"{name} has an index outside its {n} rows and {m} columns.")
    M = csc_array((values, indices.astype(int) - 1, pointers.astype(int) - 1), (n, m))
    if symmetry in "UR":
        return M
    if tril(M, -1).nnz and triu(M, 1).nnz:
        raise FileError(f"{name} is marked as symmetric, but holds both triangles.")
    mirror = (M - diags_array(M.diagonal())).T
    return csc_array(M + {"S": mirror, "H": mirror.conj(), "Z": -mirror}[symmetry])


def _numbers(lines: Sequence[str], width: int, count: int, name: str) -> Vector:
    """Fields have a fixed width, and need no blank between them."""
    fields = " ".join(lines).split()
    if len(fields) != count:
        cut = (
            line[k : k + width] for line in lines for k in range(0, len(line.rstrip()), width or 1)
        )
        fields = [field for field in cut if field.strip()]
    numbers = np.array(fortran_numbers(" ".join(fields)).split(), float)
    if len(numbers) != count or not np.isfinite(numbers).all():
        raise FileError(
            f"{name} has {len(numbers)} numbers where it announces {count} finite ones."
        )
    return numbers
