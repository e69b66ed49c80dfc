"""Finding the table in a text file: its delimiter, its headings and its rows."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..errors import FileError
from ..linalg.arrays import Matrix
from .columns import Column, read_heading
from .text import decimal_mark, is_number, to_number

DELIMITERS = ("\t", ";", ",", "|", None)  # None stands for blanks
LONGEST_PREAMBLE = 2000  # lines


class Row(NamedTuple):
    """A line that is not empty."""

    number: int
    cells: list[str]

    @property
    def has_number(self) -> bool:
        """Whether it may be data, however damaged."""
        return any(map(is_number, self.cells))

    @property
    def is_numeric(self) -> bool:
        """Whether it is data, perhaps with some notes or gaps."""
        return sum(map(is_number, self.cells)) >= max(
            2, sum(map(bool, self.cells)) / 2
        ) and not self.cells[0].startswith(("#", "!", "%"))


def read_table(
    lines: list[str], given: list[Column] | None, decimal: str | None
) -> tuple[Matrix, list[Column]]:
    """The numbers and the meaning of their columns. Columns of no known kind are not read."""
    for delimiter in DELIMITERS:
        if found := _find_start(_rows(lines[:LONGEST_PREAMBLE], delimiter), given):
            break
    else:
        raise FileError(
            "There is no table of numbers under headings that name a frequency and two parts of a "
            "value. If the file has other headings or none, name its columns with columns "
            "(--columns), as in frequency,amplitude,phase."
            if given is None
            else f"There is no table of numbers with {len(given)} columns."
        )
    start, columns = found
    rows = _data_rows([row for row in _rows(lines, delimiter) if row.number >= start], len(columns))
    needed = [k for k, column in enumerate(columns) if column.kind]
    decimal = decimal or decimal_mark((row.cells[k] for row in rows for k in needed), delimiter)
    table = np.zeros((len(rows), len(columns)))
    table[:, needed] = [
        [to_number(row.cells[k], decimal, row.number) for k in needed] for row in rows
    ]
    return table, columns


def _rows(lines: list[str], delimiter: str | None) -> list[Row]:
    rows = []
    for number, line in enumerate(lines, 1):
        if delimiter is None:
            cells = _split_at_blanks(line)
        else:
            cells = next(
                csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), []
            )
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    return rows


def _split_at_blanks(line: str) -> list[str]:
    """A heading may hold single blanks if wider gaps part the columns, or one before its unit."""
    if all(map(is_number, cells := line.split())):
        return cells
    wide = re.split(r"\s{2,}", line.strip())
    return wide if len(wide) > 2 else re.sub(r"\s+(?=[(\[])", "", " ".join(cells)).split()


def _find_start(rows: list[Row], given: list[Column] | None) -> tuple[int, list[Column]] | None:
    for k, row in enumerate(rows):
        if given is not None:
            fits = all(
                is_number(cell)
                for cell, column in zip(row.cells, given, strict=False)
                if column.kind
            )
            if fits and len(row.cells) == len(given):
                return row.number, given
        elif k and row.has_number and not rows[k - 1].has_number:
            options = [
                _headings(rows[k - depth : k], len(row.cells)) for depth in (1, 2) if k >= depth
            ]
            options = [columns for columns in options if _name_a_response(columns)]
            if options:
                return row.number, max(
                    options, key=lambda cs: sum(bool(c.kind) + bool(c.unit) for c in cs)
                )
    return None


def _headings(rows: Sequence[Row], width: int) -> list[Column]:
    """Headings, perhaps with a row of units under them. A lone # may head a column, or not."""
    marked = [row.cells[0] in ("#", "!", "%") and len(row.cells) > width for row in rows]
    rows = [Row(row.number, row.cells[mark:]) for row, mark in zip(rows, marked, strict=True)]
    if len(rows[0].cells) < max(len(rows[-1].cells), 3):
        return []
    padded = [row.cells + [""] * (len(rows[0].cells) - len(row.cells)) for row in rows]
    return [read_heading(" ".join(parts).strip()) for parts in zip(*padded, strict=True)]


def _name_a_response(columns: list[Column]) -> bool:
    kinds = [column.kind for column in columns]
    return "frequency" in kinds and sum(kind not in (None, "frequency") for kind in kinds) >= 2


def _data_rows(rows: list[Row], width: int) -> list[Row]:
    """Comments may stand anywhere, and other text after the last row."""
    rows = [row for row in rows if not row.cells[0].startswith(("#", "!", "%"))]
    while (
        len(rows) > 1
        and not rows[-1].is_numeric
        and not re.match(r"[-+.,]*\d|[-+]$", rows[-1].cells[0])
    ):
        rows.pop()
    for row in rows:
        if not row.is_numeric and not is_number(row.cells[0]):
            raise FileError(
                f"Line {row.number} has the text {row.cells[0][:30]!r} amid the numbers. If a "
                "second table begins there, put each in a file of its own."
            )
        if len(row.cells) != width:
            raise FileError(
                f"Line {row.number} has {len(row.cells)} cells; expected {width}, one for each "
                "heading. Is the file cut off, or do commas part both cells and decimals?"
            )
    return rows
