"""What the heading of a column says: the quantity, its unit, and the channel it belongs to."""

import re
from typing import NamedTuple

import numpy as np

from ..errors import AssumptionWarning, FileError, warn
from ..linalg.arrays import Matrix, Vector

PREFIXES = {"": 1, "m": 1e-3, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
FREQUENCY_UNITS = {f"{prefix}Hz": 2 * np.pi * size for prefix, size in PREFIXES.items()}
FREQUENCY_UNITS |= {f"{prefix}rad/s": PREFIXES[prefix] for prefix in ("", "k", "M", "G")}
UNITS = {"frequency": (*FREQUENCY_UNITS,), "amplitude": ("dB", "linear"), "phase": ("deg", "rad")}
KINDS = {
    "frequency": "frequency|frequenz|freq|omega|ω",
    "real": "realpart|real|re",
    "imaginary": "imaginary|imag|im",
    "phase": "phase|angle|ang|arg|phi|ph",
    "amplitude": "amplitude|magnitude|modulus|logmag|linmag|ampl|gain|amp|mag|abs",
}
UNIT_WORDS = {
    "dB": ("amplitude", "db|logmag"),
    "linear": (
        "amplitude",
        r"linear|linmag|lin|v/v|[km]?ohms?|[kmµ]?(?:ω|vpp|vrms)|(?<=[(\[])[mµ]?[vu](?=[)\]])",
    ),
    "deg": ("phase", "degrees?|deg|°|º"),
    "rad": ("phase", r"radians?|rad(?!\s*/)"),
}


class Column(NamedTuple):
    """``kind`` is a key of KINDS, or None for a column that is not needed or not understood."""

    kind: str | None
    unit: str | None = None
    channel: str = ""
    heading: str = ""


def read_heading(heading: str) -> Column:
    """Understand headings such as ``CH1 Amplitude(dB)``, ``ReS11`` or ``S21(DEG)``."""
    heading = heading.lstrip("#!%/ ").strip()
    if re.search("start|stop|span|center|centre|step|offset", heading, re.IGNORECASE):
        return Column(None, heading=heading)  # a setting of the sweep
    spaced = re.sub(r"\b(Re|Im|re|im|dB|db|mag|ang|Mag|Ang)(?=[A-Z]\d*\b)", r"\1 ", heading)
    text = spaced.lower().replace("_", " ")
    kind = next((kind for kind, words in KINDS.items() if _has(words, text)), None)
    hertz = _frequency_unit(spaced.replace("_", " "))
    if kind == "frequency" or (kind is None and (hertz or text in ("f", "w"))):
        return Column("frequency", hertz, heading=heading)
    unit = None
    for name, (owner, words) in UNIT_WORDS.items():
        if (
            unit is None
            and _has(words, text)
            and (kind == owner or (kind is None and name != "linear"))
        ):
            kind, unit, text = owner, name, _without(words, text)
    text = _without(f"{KINDS[kind]}|part|in", text) if kind else text
    return Column(kind, unit, " ".join(re.findall(r"[^\W_]+", text)), heading)


def assemble(
    table: Matrix, columns: list[Column], units: dict[str, str | None], file: str
) -> tuple[Vector, Matrix]:
    """The frequencies in rad/s, and a complex column for each channel."""

    def unit_of(k: int) -> str:
        kind, told, _, heading = columns[k]
        given = units[str(kind)]
        if (unit := told or given) is not None and given in (None, unit):
            return unit
        if told:
            raise FileError(f"The column {heading!r} is in {told}, but {kind}_unit is {given}.")
        raise FileError(
            f"The unit of the column {heading!r} cannot be told. Give {kind}_unit (--{kind}-unit): "
            f"one of {', '.join(UNITS[str(kind)])}."
        )

    clocks = [k for k, column in enumerate(columns) if column.kind == "frequency"]
    omega, *others = (table[:, k] * FREQUENCY_UNITS[unit_of(k)] for k in clocks)
    if not all(np.allclose(omega, other, rtol=1e-4, atol=0) for other in others):
        raise FileError("The columns of frequencies differ; expected one set for all channels.")
    channels, used = [], set(clocks)
    for first, second in _pairs(columns):
        x, y, used = table[:, first], table[:, second], used | {first, second}
        if columns[first].kind == "real":
            channels.append(x + 1j * y)
            continue
        if unit_of(first) == "linear" and x.min() < 0:
            raise FileError(
                f"{columns[first].heading!r} is taken as linear, but has negative values."
            )
        size = 10 ** (x.clip(max=7000) / 20) if unit_of(first) == "dB" else x
        channels.append(size * np.exp(1j * (np.radians(y) if unit_of(second) == "deg" else y)))
    if not channels:
        raise FileError(
            f"No two of the columns {', '.join(repr(c.heading) for c in columns)} are the real and "
            "imaginary part, or the amplitude and phase, of one channel. Name them with columns "
            "(--columns)."
        )
    if left := [
        repr(c.heading)
        for k, c in enumerate(columns)
        if k not in used and c.heading.lower() not in ("", "index", "no", "no.")
    ]:
        warn(f"{file}: these columns are left out: {', '.join(left)}.", AssumptionWarning)
    return omega, np.transpose(channels)


def _pairs(columns: list[Column]) -> list[tuple[int, int]]:
    """Real with imaginary parts; for channels that have none, amplitudes with phases."""
    pairs: list[tuple[int, int]] = []
    for channel in dict.fromkeys(column.channel for column in columns):
        real, imaginary, amplitude, phase = (
            [k for k, c in enumerate(columns) if (c.channel, c.kind) == (channel, kind)]
            for kind in ("real", "imaginary", "amplitude", "phase")
        )
        if len(amplitude) > len(phase):  # an oscilloscope lists its generator's voltage too
            amplitude = [k for k in amplitude if columns[k].unit == "dB"]
        first, second = (real, imaginary) if real and imaginary else (amplitude, phase)
        if len(first) == len(second):
            pairs += zip(first, second, strict=True)
    return sorted(pairs)


def _frequency_unit(text: str) -> str | None:
    if not (
        match := re.search(
            r"(?<![^\W\d_])([kmgt]?)(hz|hertz|rad\s*/\s*s(?:ec)?)\b", text, re.IGNORECASE
        )
    ):
        return None
    if match[0] == "mhz":
        return None  # milli or mega
    unit = {"K": "k", "g": "G", "t": "T"}.get(match[1], match[1]) + (
        "rad/s" if "/" in match[2] else "Hz"
    )
    return unit if unit in FREQUENCY_UNITS else None


def _has(words: str, text: str) -> bool:
    return _without(words, text) != text


def _without(words: str, text: str) -> str:
    return re.sub(rf"(?<![a-z])(?:{words})(?![a-z])", " ", text)
