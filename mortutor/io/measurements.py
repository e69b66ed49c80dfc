"""Measured or simulated frequency responses: Touchstone, LTspice, and tables."""

import os
from collections.abc import Sequence

import numpy as np

from ..errors import FileError, InvalidArgumentError
from ..systems.checks import one_of, positive_number
from ..systems.data import FrequencyData
from .columns import KINDS, UNITS, Column, assemble, read_heading
from .files import as_path, reading
from .ltspice import is_ltspice, read_ltspice
from .tables import read_table
from .text import read_lines
from .touchstone import is_touchstone, read_touchstone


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
        spice = is_ltspice(lines)
        if (scattering or spice) and (any(units.values()) or given or decimal):
            raise FileError("This format states its units and columns; give no such option.")
        if step is not None and not spice:
            raise FileError("step goes with a stepped LTspice export only.")
        if scattering:
            omega, values = read_touchstone(lines, path)
        else:
            omega, channels = (
                read_ltspice(lines, step)
                if spice
                else assemble(*read_table(lines, given, decimal), units, str(path))
            )
            values = channels[:, :, None]
        if dt is not None and abs(omega).max() > (1 + 1e-6) * np.pi / dt:
            raise FileError(f"The frequencies go beyond the highest one for dt = {dt:g}, pi / dt.")
        order = np.argsort(omega, kind="stable")
        points = 1j * omega[order] if dt is None else np.exp(1j * omega[order] * dt)
        return FrequencyData(points, values[order], dt, scattering=scattering)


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
