"""Which node and direction each row of a structure's matrices is, and which the user has named."""

import numbers
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array

from ..errors import FileError, InvalidArgumentError
from ..linalg.arrays import Matrix
from ..systems.checks import real_array
from .plain_matrices import content, mirrored
from .text import read_lines

Label = tuple[int, int]  # a node, and a direction from 1 to 6
DIRECTIONS = {
    name: k + 1
    for names in ("X Y Z RX RY RZ", "UX UY UZ ROTX ROTY ROTZ")
    for k, name in enumerate(names.split())
}


class StructureOptions(NamedTuple):
    """What the files of a structural program do not say."""

    loads: Any = None
    sensors: Any = None
    rayleigh: Any = None

    def coefficients(self) -> tuple[float, float]:
        """alpha and beta of the damping alpha M + beta K."""
        values = real_array("rayleigh", self.rayleigh).ravel()
        if len(values) != 2 or values.min() < 0:
            raise InvalidArgumentError(
                f"rayleigh is {self.rayleigh!r}; expected two numbers alpha and beta, neither "
                "negative, for the damping alpha M + beta K."
            )
        return float(values[0]), float(values[1])


def read_labels(path: Path) -> list[Label]:
    """From CalculiX's .dof, with lines like 12.3, or Ansys's .mapping, with lines like 5 12 UZ."""
    labels: list[Label] = []
    for k, line in enumerate(content(read_lines(path))):
        words = line.replace(".", " ").split()
        if k == 0 and not words[0].isdigit():  # a heading
            continue
        direction = _direction(words[-1])
        is_numbered = len(words) == 2 or words[0] == str(len(labels) + 1)
        if not (len(words) in (2, 3) and is_numbered and words[-2].isdigit()):
            raise FileError(f"{path.name} has {line[:40]!r}; expected a node and a direction.")
        labels.append((int(words[-2]), direction or 0))  # 0: one that cannot be named, as TEMP
    return labels


def labelled_matrices(tables: dict[str, Matrix]) -> tuple[dict[str, Any], list[Label]]:
    """From Abaqus's lines of node, direction, node, direction and value.

    A lumped mass matrix lacks the rotations, so the rows are those of all matrices together.
    """
    ends = np.vstack([table[:, :4].reshape(-1, 2) for table in tables.values()]).astype(np.int64)
    if ends[:, 1].min() < 1 or ends[:, 1].max() > 99:
        raise FileError("A degree of freedom lies outside 1 to 99, so this is no Abaqus matrix.")
    keys, places = np.unique(100 * ends[:, 0] + ends[:, 1], return_inverse=True)
    matrices, start = {}, 0
    for role, table in tables.items():
        rows, columns = places[start : (start := start + 2 * len(table))].reshape(-1, 2).T
        matrices[role] = mirrored(
            coo_array((table[:, 4], (rows, columns)), (len(keys),) * 2).tocsc()
        )
    return matrices, [divmod(int(key), 100) for key in keys]


def selection(name: str, chosen: Any, size: int, labels: Sequence[Label] | None) -> Matrix:
    """A unit column for each degree of freedom that the user has named."""
    items = [chosen] if isinstance(chosen, str) or not np.iterable(chosen) else list(chosen)
    if not items:
        raise InvalidArgumentError(f"{name} is empty; expected at least one degree of freedom.")
    columns = np.zeros((size, len(items)))
    for k, item in enumerate(items):
        columns[_row(name, item, size, labels), k] = 1
    return columns


def _row(name: str, item: Any, size: int, labels: Sequence[Label] | None) -> int:
    if isinstance(item, numbers.Integral) and not isinstance(item, bool):
        if -size <= int(item) < size:
            return int(item)
        raise InvalidArgumentError(
            f"{name} holds {item}, but there are {size} rows, counted from 0."
        )
    text = item.strip() if isinstance(item, str) else ""
    if labels is None:
        if text.isascii() and text.isdigit() and 1 <= int(text) <= size:
            return int(text) - 1
        raise InvalidArgumentError(
            f"{name} holds {item!r}. These files name no nodes, so expected a row from '1' to "
            f"'{size}', or in Python an index."
        )
    match = re.fullmatch(r"(-?\d+)[.:](\w+)", text, re.ASCII)
    if not (match and (direction := _direction(match[2]))):
        raise InvalidArgumentError(
            f"{name} holds {item!r}; expected a text with a node and a direction, such as '12.3' "
            "or '12.z', or in Python an index."
        )
    if (label := (int(match[1]), direction)) not in labels:
        raise InvalidArgumentError(
            f"{name} holds {item!r}, but the model has no such degree of freedom. Those that a "
            "support holds fixed may have been left out."
        )
    return labels.index(label)


def _direction(word: str) -> int | None:
    return int(word) if word.isascii() and word.isdigit() else DIRECTIONS.get(word.upper())
