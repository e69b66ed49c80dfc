"""Reading a notebook that was handed in."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import FileError
from .sheets import sheet_names

_OPENS_SHEET = re.compile(r"""Sheet\(\s*(?:name\s*=\s*)?["'](\w+)["']""")
_ONLY_FEEDBACK = re.compile(r"\s*(#.*|sheet\.(check|hint|summary)\(.*\)\s*(#.*)?)?")


@dataclass(frozen=True)
class Submission:
    """The sheet that a notebook answers, and the code to run. Stored outputs play no part."""

    sheet: str
    cells: tuple[str, ...]


def read_submission(path: Path) -> Submission:
    """Read a notebook. Its file name does not matter."""
    try:
        notebook = json.loads(path.read_bytes())  # from bytes, json detects a BOM and UTF-16
        code = [_source(cell) for cell in notebook["cells"] if cell["cell_type"] == "code"]
        recorded = notebook.get("metadata", {}).get("mortutor", {}).get("sheet")
    except OSError as error:
        raise FileError(f"Cannot open {path}: {error.strerror}.") from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise FileError(f"{path} is not a notebook, or it is damaged ({error}).") from error
    known = sheet_names()
    names = [name for name in (recorded, *_OPENS_SHEET.findall("\n".join(code))) if name in known]
    if not names:
        raise FileError(f"{path} is none of the course's sheets: it does not open an mt.Sheet.")
    return Submission(names[0], tuple(cell for cell in code if not _is_feedback(cell)))


def _source(cell: dict[str, Any]) -> str:
    return "".join(cell["source"]).replace("\r\n", "\n")


def _is_feedback(cell: str) -> bool:
    """The grader runs the checks itself, so cells that only show feedback are left out."""
    return all(_ONLY_FEEDBACK.fullmatch(line) for line in cell.splitlines())
