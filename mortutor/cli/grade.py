"""Run exercise sheets in fresh kernels, and score them."""

import csv
import io
import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..display import progress
from ..errors import FileError
from ..io.files import check_writable, write_whole
from ..systems.checks import positive_number

if TYPE_CHECKING:
    from ..grading.grader import Grade


def add_arguments(parser: ArgumentParser) -> None:
    """The options of ``mortutor grade``."""
    parser.add_argument(
        "paths", nargs="+", type=Path, metavar="PATH", help="a notebook, or a folder of them"
    )
    parser.add_argument("--csv", type=Path, metavar="OUT", help="write a table of the points")
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")
    parser.add_argument("--json", action="store_true", help="print the results as JSON")
    parser.add_argument(
        "--timeout", type=float, default=60, metavar="S", help="seconds for one cell (default: 60)"
    )


def run(arguments: Namespace) -> int:
    """Grade every notebook. The exit status is 0 whatever the scores."""
    from ..grading.grader import grade_notebook

    seconds = positive_number("--timeout", arguments.timeout)
    notebooks = [notebook for path in arguments.paths for notebook in _notebooks(path)]
    if arguments.csv is not None:
        if arguments.csv.exists() and any(map(arguments.csv.samefile, notebooks)):
            raise FileError(f"{arguments.csv} is one of the notebooks. Choose another name.")
        check_writable(arguments.csv, arguments.force, "--force")
    grades = [grade_notebook(notebook, seconds) for notebook in progress(notebooks, "grading")]
    if arguments.json:
        print(json.dumps([grade.as_dict() for grade in grades], indent=2))
    else:
        print("\n\n".join(_as_text(grade) for grade in grades))
    if arguments.csv is not None:
        with write_whole(arguments.csv, arguments.force) as stream:
            # The byte-order mark makes spreadsheets read the file as UTF-8.
            stream.write(as_csv(grades).encode("utf-8-sig", errors="replace"))
    return 0


def as_csv(grades: "list[Grade]") -> str:
    """A row for each notebook and a column for each task."""
    rows = [
        {
            "notebook": _inert(grade.notebook),
            "student": _inert(grade.student or ""),
            "sheet": grade.sheet,
            "points": grade.points,
            "max_points": grade.max_points,
            "problems": _inert(" ".join(grade.problems)),
            **{f"{grade.sheet}/{task.id}": task.points for task in grade.tasks},
        }
        for grade in grades
    ]
    table = io.StringIO()
    writer = csv.DictWriter(table, list(dict.fromkeys(column for row in rows for column in row)))
    writer.writeheader()
    writer.writerows(rows)
    return table.getvalue()


def _inert(text: str) -> str:
    """A spreadsheet must not take a student's text for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _notebooks(path: Path) -> list[Path]:
    if not path.exists():
        raise FileError(f"{path} does not exist.")
    if not path.is_dir():
        return [path]
    found = [
        notebook
        for notebook in sorted(path.rglob("*.ipynb"))
        if not any(part.startswith(".") for part in notebook.relative_to(path).parts)
    ]
    if not found:
        raise FileError(f"{path} holds no notebook.")
    return found


def _as_text(grade: "Grade") -> str:
    who = f" ({grade.student})" if grade.student else ""
    lines = [f"{grade.notebook}{who}: {grade.points} of {grade.max_points} points"]
    lines += [f"  {line}" for line in (*grade.tasks, *grade.problems)]
    # Students' text must not steer the terminal.
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)
