"""Matrices as plain tables of numbers: dense, or a line for each entry."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from ..errors import FileError
from ..linalg.arrays import Matrix, Vector
from .limits import check_shape

# A spreadsheet's error value also starts with #, and its row must not vanish as a comment.
SKIPPED = re.compile(r"[\s,;]*$|\s*(?:[%!]|\*\*|#(?!DIV/|N/A|NAME|NULL|NUM|REF|VALUE|#+[,;]))")


def fortran_numbers(text: str) -> str:
    """1.5D+03 and 1.5-103, as Fortran writes them, become 1.5E+03 and 1.5E-103."""
    text = text.replace("D", "E").replace("d", "E")
    return (
        re.sub(r"(?<=\d)(?=[-+]\d{3}(?![\d.]))", "E", text) if re.search(r"\d[-+]", text) else text
    )


def content(lines: Sequence[str]) -> list[str]:
    """The lines that are neither empty nor comments."""
    return [line for line in lines if not SKIPPED.match(line)]


def number_table(lines: Sequence[str], name: str) -> Matrix:
    """Rows of equally many finite numbers, parted by commas, semicolons or blanks."""
    if not (rows := content(lines)):
        raise FileError(f"{name} holds no numbers.")
    text = "\n".join(rows)
    text = re.sub(r'"([^",;\n]+)"', r"\1", text) if '"' in text else text
    if re.search(r"(?m)^\s*[,;]|[,;][ \t]*[,;]", text):
        raise FileError(f"{name} has an empty cell; expected a number in every place.")
    if re.search(r"\d,\d", text) and re.search(r";|\d[ \t]+[-+.\d]", text):
        raise FileError(f"{name} seems to have decimal commas; expected decimal points.")
    rows = fortran_numbers(text).replace(",", " ").replace(";", " ").split("\n")
    try:
        table = np.loadtxt(rows, ndmin=2, comments=None)
    except ValueError as error:
        cause = str(error).partition(";")[0]
        raise FileError(f"{name} is not a table of numbers: {cause}") from error
    if not np.isfinite(table).all():
        raise FileError(f"{name} holds a number that is not finite.")
    return table


def is_entry_list(table: Matrix, width: int) -> bool:
    """Whether each row is whole-number labels and a value. A square table is a dense matrix."""
    labels = table[:, :-1]
    return table.shape[1] == width and bool(np.all((labels % 1 == 0) & (abs(labels) < 2**53)))


def from_triplets(table: Matrix, name: str, size: int | None = None) -> Any:
    """A square matrix from lines of row, column and value, counted from 1."""
    rows, columns = table[:, :2].T.astype(np.int64) - 1
    if min(rows.min(), columns.min()) < 0:
        raise FileError(f"{name} has an index below 1; rows and columns are counted from 1.")
    n = int(max(rows.max(), columns.max())) + 1
    if size is not None and n > size:
        raise FileError(f"{name} has the index {n}, but there are {size} degrees of freedom.")
    check_shape(name, (size or n,) * 2, len(table))
    return coo_array((table[:, 2], (rows, columns)), (size or n,) * 2).tocsc()


def mirrored(M: Any) -> Any:
    """A symmetric matrix of which each pair of entries was stored once; any other as it is."""
    entries = M.tocoo()
    is_beside: Vector = entries.row != entries.col
    places = entries.row[is_beside], entries.col[is_beside]
    half = coo_array((entries.data[is_beside], places), M.shape).tocsc()
    return M if abs(half).multiply(abs(half).T).count_nonzero() else (M + half.T).tocsc()
