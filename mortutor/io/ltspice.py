"""The text that LTspice exports from an AC analysis."""

import re

import numpy as np

from ..errors import FileError
from ..linalg.arrays import Matrix, Vector
from ..systems.checks import whole_number
from .text import to_number


def is_ltspice(lines: list[str]) -> bool:
    """By the first lines."""
    first = [line.strip() for line in lines[:20] if line.strip()][:3]
    pair = re.compile(r"[-+.\deE]+\t\(?[-+.\deE]+(dB)?,[-+.\deE]+")
    return bool(first) and first[0].lower().startswith("freq.") and any(map(pair.match, first))


def read_ltspice(lines: list[str], step: int | None) -> tuple[Vector, Matrix]:
    """Frequencies in Hz, then for each trace ``(-3.0e+00dB,-4.5e+01°)`` or ``0.5,-0.5``."""
    (_, header), *rows = [(k, line.strip()) for k, line in enumerate(lines, 1) if line.strip()]
    runs = np.cumsum([line.startswith("Step Information") for _, line in rows]).clip(1)
    if step is None and runs[-1] > 1:
        raise FileError(f"The simulation has {runs[-1]} runs. Choose one with step (--step).")
    step = whole_number("step", 1 if step is None else step, 1, int(runs[-1]))
    table = []
    for (number, line), run in zip(rows, runs, strict=True):
        if run == step and not line.startswith("Step Information"):
            hertz, *cells = line.split("\t")
            if len(cells) != header.count("\t"):
                raise FileError(f"Line {number} has not one value for each trace; is it cut off?")
            table.append(
                [to_number(hertz, ".", number), *(_spice_value(cell, number) for cell in cells)]
            )
    return 2 * np.pi * np.real(table)[:, 0], np.array(table)[:, 1:]


def _spice_value(cell: str, line: int) -> complex:
    if polar := re.fullmatch(r"\((.*)dB,([-+.\deE]*)[^\d)]{1,2}\)", cell.strip()):
        decibels, degrees = (to_number(part, ".", line) for part in polar.groups())
        return complex(np.power(10.0, decibels / 20) * np.exp(1j * np.radians(degrees)))
    real, _, imaginary = cell.strip().partition(",")
    return complex(to_number(real, ".", line), to_number(imaginary, ".", line))
