"""Text as instruments and spreadsheets write it: its encoding, and its numbers."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from ..errors import FileError
from .limits import LONGEST_TEXT

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SPACES = " '\u00a0\u202f\u2009"  # all of them group digits somewhere
NUMBER = re.compile(rf"[-+]?(?:\d[\d.,{SPACES}]*|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE)


def read_lines(path: Path, longest: int = LONGEST_TEXT) -> list[str]:
    """The lines of a text file in any usual encoding."""
    if (size := path.stat().st_size) > longest:
        raise FileError(f"The file has {size:,} bytes. The limit is {longest:,}.")
    text = _decoded(path.read_bytes()).replace("\u2212", "-").rstrip("\x1a\0")
    if "\0" in text:
        raise FileError("This is not a text file, or it is damaged.")
    return re.split(r"\r*\n|\r", text)


def _decoded(raw: bytes) -> str:
    encoding = next((name for mark, name in MARKS.items() if raw.startswith(mark)), None)
    even, odd = raw[:400:2].count(0), raw[1:400:2].count(0)
    if encoding is None and max(even, odd) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise FileError(f"The file is not whole {encoding} text; is it cut off?") from error
    # Digits are the same in every legacy code page. A unit that comes out garbled is asked for.
    return raw.decode("cp1252", errors="replace")


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number in some country."""
    return bool(NUMBER.fullmatch(cell) or NOT_FINITE.fullmatch(cell))


def decimal_mark(cells: Iterable[str], delimiter: str | None) -> str:
    """The point or the comma, if the numbers tell: 1,250 alone does not."""
    doubtful = {}
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if len(set(marks)) == 2:
            return marks[-1]
        if len(marks) > 1:
            return "," if marks[0] == "." else "."
        if marks and not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            return marks[0]
        doubtful.update(dict.fromkeys(marks, cell))
    if "," not in doubtful:
        return "."
    if delimiter == ";" and "." not in doubtful:
        return ","
    raise FileError(
        f"{doubtful[',']} may have a decimal comma or a thousands separator. Say which with "
        'decimal="," or decimal="." (--decimal).'
    )


def to_number(cell: str, decimal: str, line: int) -> float:
    """The value of a cell. Digits may be grouped, in threes."""
    grouping = re.escape(SPACES + {".": ",", ",": "."}[decimal])
    whole, point = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)", re.escape(decimal)
    if re.fullmatch(
        rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?", cell, re.ASCII
    ):
        value = float(re.sub(f"[{grouping}]", "", cell).replace(",", "."))
        if abs(value) < float("inf"):
            return value
    raise FileError(
        f"Line {line} has {cell[:30]!r}; expected a finite number, with {decimal!r} for decimals."
    )
