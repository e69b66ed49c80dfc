"""Measured or simulated frequency responses: Touchstone, LTspice, and tables."""

import io
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import AssumptionWarning, FileError, InvalidArgumentError, warn
from ..linalg.arrays import Matrix, Vector
from ..systems.checks import one_of, positive_number, whole_number
from ..systems.data import FrequencyData
from .columns import KINDS, UNITS, Column, assemble, read_heading
from .files import as_path, reading
from .tables import read_table
from .text import read_lines, to_number

TOUCHSTONE = re.compile(r"\.(?:[syzgh](\d+)p|ts)", re.IGNORECASE)
MOST_PORTS = 1000


def load_frequency_data(
    path: str | os.PathLike[str],
    *,
    frequency_unit: str | None = None,
    amplitude_unit: str | None = None,
    phase_unit: str | None = None,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
    step: int | None = None,
    dt: float | None = None,
) -> FrequencyData:
    """Read a Touchstone file, an AC export of LTspice, or a table.

    A unit that the file does not state has to be given: none is guessed.

    Parameters
    ----------
    path : str or path
    frequency_unit : str, optional
        Such as ``"Hz"``, ``"kHz"``, ``"MHz"`` or ``"rad/s"``.
    amplitude_unit, phase_unit : str, optional
        ``"dB"`` or ``"linear"``; ``"deg"`` or ``"rad"``.
    columns : list of str, optional
        Headings in place of the file's, such as ``["frequency", "real", "imaginary"]``. An empty
        one skips its column.
    decimal : str, optional
        ``"."`` or ``","``, if the numbers do not tell.
    step : int, optional
        Which run of a stepped LTspice simulation to take, from 1.
    dt : float, optional
        The sample time, if the response is that of a discrete-time system.

    Returns
    -------
    FrequencyData
        With the points i omega in rad/s, by rising frequency. The channels of a table become
        outputs. A Touchstone file gives its scattering matrix.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "bode.csv")
    ...     _ = path.write_text("omega (rad/s);Gain (dB);Phase (deg)\\n0,5;20;-90\\n")
    ...     data = load_frequency_data(path)
    >>> data.points, data.values.round(9).imag
    (array([0.+0.5j]), array([[[-10.]]]))
    """
    path, given = as_path(path), _given_columns(columns)
    named = {"frequency": frequency_unit, "amplitude": amplitude_unit, "phase": phase_unit}
    units = {
        kind: unit and one_of(f"{kind}_unit", unit, UNITS[kind]) for kind, unit in named.items()
    }
    decimal = decimal and one_of("decimal", decimal, (".", ","))
    dt = None if dt is None else positive_number("dt", dt)
    if path.suffix.lower() in (".xls", ".xlsx", ".ods", ".raw"):
        raise FileError(f"{path}: Export it as text or CSV; {path.suffix} is not read.")
    scattering = is_touchstone(path)
    with reading(path, "a file of measurements"), np.errstate(over="ignore", invalid="ignore"):
        lines = read_lines(path)
        if not any(line.strip() for line in lines):
            raise FileError("The file is empty.")
        spice = _is_ltspice(lines)
        if (scattering or spice) and (any(units.values()) or given or decimal):
            raise FileError("This format states its units and columns; give no such option.")
        if step is not None and not spice:
            raise FileError("step goes with a stepped LTspice export only.")
        if scattering:
            omega, values = _touchstone(lines, path)
        else:
            omega, channels = (
                _ltspice(lines, step)
                if spice
                else assemble(*read_table(lines, given, decimal), units, str(path))
            )
            values = channels[:, :, None]
        if dt is not None and abs(omega).max() > (1 + 1e-6) * np.pi / dt:
            raise FileError(f"The frequencies go beyond the highest one for dt = {dt:g}, pi / dt.")
        order = np.argsort(omega, kind="stable")
        points = 1j * omega[order] if dt is None else np.exp(1j * omega[order] * dt)
        return FrequencyData(points, values[order], dt, scattering=scattering)


def is_touchstone(path: Path) -> bool:
    """By the extension, in either case."""
    return bool(TOUCHSTONE.fullmatch(path.suffix))


def _given_columns(columns: Sequence[str] | None) -> list[Column] | None:
    if columns is None:
        return None
    names = columns.split(",") if isinstance(columns, str) else columns
    given = [read_heading(str(name)) for name in names]
    if any(c.heading and not c.kind for c in given) or "frequency" not in [c.kind for c in given]:
        raise InvalidArgumentError(
            f"columns is {columns!r}; expected frequency, {', '.join([*KINDS][1:])} "
            "or an empty name."
        )
    return given


def _touchstone(lines: list[str], path: Path) -> tuple[Vector, Matrix]:
    from skrf.io.touchstone import Touchstone  # unlike skrf.Network, it never tries to unpickle

    lines = [line.strip() for line in lines if line.strip()]
    claims = re.findall(r"\[number of ports\]\s*(\d+)", "\n".join(lines), re.IGNORECASE)
    if (ports := max(map(int, claims + re.findall(r"\d+", path.suffix)), default=0)) > MOST_PORTS:
        raise FileError(f"The file claims {ports} ports. The limit is {MOST_PORTS}.")
    options = next((line for line in lines if line.startswith("#")), None)
    if options is None:
        raise FileError(
            "There is no option line such as '# GHz S RI R 50', so the units are unknown."
        )
    lines[lines.index(options)] = _canonical_options(options)
    data = [
        cells for line in lines if line[0] not in "#[" and (cells := line.partition("!")[0].split())
    ]
    if not claims:
        _check_records(data, ports)
    if ports == 2 and not claims:  # a fall in frequency would be taken for the start of noise data
        records = sorted(
            (cells for cells in data if len(cells) == 9), key=lambda cells: float(cells[0])
        )
        lines = (
            [_canonical_options(options), *map(" ".join, records)]
            if all(len(c) in (5, 9) for c in data) and records
            else lines
        )
    stream = io.StringIO("\n".join(lines) + "\n")
    stream.name = path.name.lower()
    with warnings.catch_warnings(action="ignore"):
        file = Touchstone(stream)
    hertz, S = file.get_sparameter_arrays()
    if len(hertz) == 0 or getattr(file, "frequency_nb", None) not in (None, len(hertz)):
        raise FileError(f"The file has {len(hertz)} frequencies, too few; is it cut off?")
    if file.parameter != "s":
        warn(
            f"{path}: the {file.parameter.upper()} parameters are converted to S.",
            AssumptionWarning,
        )
    return 2 * np.pi * hertz, S


def _canonical_options(line: str) -> str:
    """The format allows its options in any order, and has defaults; scikit-rf wants them all."""
    words = line[1:].partition("!")[0].lower().split()
    cut = words.index("r") if "r" in words else len(words)
    end = next((k for k in range(cut + 1, len(words)) if not words[k][0].isdigit()), len(words))
    resistance, words = words[cut + 1 : end] or ["50"], words[:cut] + words[end:]
    choices = ("ghz", "hz", "khz", "mhz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri")
    chosen = [next((word for word in words if word in group), group[0]) for group in choices]
    if unknown := set(words) - set(chosen):
        raise FileError(f"The option line has {min(unknown)!r}, which Touchstone does not know.")
    return f"# {' '.join(chosen)} r {' '.join(resistance)}"


def _check_records(data: list[list[str]], ports: int) -> None:
    """Each frequency begins a line, so a wrong extension or a lost number shows."""
    size, filled = 1 + 2 * ports**2, 0
    for k, cells in enumerate(data):
        if (
            ports == 2
            and k
            and not filled
            and all(len(later) == 5 for later in data[k:])
            and float(cells[0]) <= float(data[k - 1][0])
            and len(data[k - 1]) == 9
        ):
            return  # noise data
        if (filled := filled + len(cells)) > size or filled % 2 == 0:
            break
        filled %= size
    if filled:
        raise FileError(
            f"With {ports} ports, as the extension says, each frequency takes {size} numbers. The "
            f"data do not fit that near {' '.join(cells)[:40]!r}; is the file cut off?"
        )


def _is_ltspice(lines: list[str]) -> bool:
    first = [line.strip() for line in lines[:20] if line.strip()][:3]
    pair = re.compile(r"[-+.\deE]+\t\(?[-+.\deE]+(dB)?,[-+.\deE]+")
    return bool(first) and first[0].lower().startswith("freq.") and any(map(pair.match, first))


def _ltspice(lines: list[str], step: int | None) -> tuple[Vector, Matrix]:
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
