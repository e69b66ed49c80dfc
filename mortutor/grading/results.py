"""Grades as text, as a table, and as a page for each student. What students wrote stays text."""

import csv
import io
import re
import sys
from collections.abc import Sequence
from html import escape
from pathlib import PurePosixPath

from .grader import Grade
from .marking import CORRECT, NOT_ATTEMPTED
from .sheet import NO_NAME, feedback_box

STYLE = (
    "body { font: 16px/1.5 system-ui, sans-serif; max-width: 46rem; margin: 2rem auto; "
    "padding: 0 1rem; overflow-wrap: anywhere } .mortutor-feedback { margin: .6em 0 }"
)


def as_text(grades: Sequence[Grade]) -> str:
    """Each notebook that was worked on in full, then a line for each of them all."""
    lines = []
    for grade in grades:
        if (
            len(grades) == 1
            or grade.problems
            or any(t.status != NOT_ATTEMPTED for t in grade.tasks)
        ):
            lines += [f"{_named(grade)}: {grade.points} of {grade.max_points} points"]
            lines += [*(f"  {line}" for line in (*grade.tasks, *grade.problems)), ""]
    if len(grades) > 1:
        for grade in grades:
            done = "".join(
                "#" if task.status == CORRECT else "." if task.status == NOT_ATTEMPTED else "x"
                for task in grade.tasks
            )
            lines.append(f"{grade.points:3} of {grade.max_points:2}  {done:8} {_named(grade)}")
        points, offered = (
            sum(getattr(g, name) for g in grades) for name in ("points", "max_points")
        )
        lines.append(f"{points} of {offered} points in all (# correct, x wrong, . not attempted)")
    # Students' text must not steer the terminal.
    return "\n".join(
        "".join(c if c.isprintable() else " " for c in line) for line in lines
    ).rstrip()


def as_csv(grades: Sequence[Grade]) -> str:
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
    columns = list(dict.fromkeys(column for row in rows for column in row))
    # Quotes also keep a spreadsheet that splits at semicolons from finding a formula behind one.
    writer = csv.DictWriter(table, columns, quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    writer.writerows(rows)
    return table.getvalue()


def feedback_pages(grades: Sequence[Grade]) -> dict[str, str]:
    """A page for each student, by the name of its file.

    Students type their own ids. So notebooks share a page only if they also share a folder and
    answer different sheets: nobody gets another's feedback by taking their id.
    """
    groups: list[list[Grade]] = []
    for grade in grades:
        same = (
            group
            for group in groups
            if _owner(group[0]) == _owner(grade) and grade.sheet not in [g.sheet for g in group]
        )
        if _student(grade) and (group := next(same, None)):
            group.append(grade)
        else:
            groups.append([grade])
    pages: dict[str, str] = {}
    for group in groups:
        path = PurePosixPath(group[0].notebook.replace("\\", "/"))
        stem = _file_stem(_student(group[0]) or f"{path.parent.name}_{path.stem}")
        names = (f"feedback_{stem}{f'_{k}' * (k > 1)}.html" for k in range(1, len(groups) + 2))
        pages[next(name for name in names if name.casefold() not in map(str.casefold, pages))] = (
            _page(group)
        )
    return pages


def _file_stem(text: str) -> str:
    """Letters and digits, as far as this system can spell them in the name of a file."""
    encoding = sys.getfilesystemencoding()
    spelled = text.encode(encoding, errors="replace").decode(encoding)
    return re.sub(r"[^\w-]+", "_", spelled).strip("_-")[:50]


def _page(grades: list[Grade]) -> str:
    title, body = escape(f"Feedback for {_student(grades[0]) or 'a notebook without a name'}"), ""
    for grade in grades:
        file = "/".join(re.split(r"[/\\]", grade.notebook)[-2:])
        sheet = escape(grade.sheet or "Not graded")
        body += f"<h2>{sheet}: {grade.points} of {grade.max_points} points</h2>"
        body += f"<p>From {escape(file)}</p>" + "".join(
            feedback_box(str(t), t.status) for t in grade.tasks
        )
        if grade.problems:
            body += f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in grade.problems)}</ul>"
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{STYLE}</style><main><h1>{title}</h1>{body}</main></html>"
    )


def _student(grade: Grade) -> str:
    return "" if grade.student in (None, NO_NAME) else str(grade.student).strip()


def _owner(grade: Grade) -> tuple[str, str]:
    return _student(grade).casefold(), str(PurePosixPath(grade.notebook.replace("\\", "/")).parent)


def _named(grade: Grade) -> str:
    return grade.notebook + (f" ({_student(grade)})" if _student(grade) else "")


def _inert(text: str) -> str:
    """A spreadsheet must not take a student's text for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
