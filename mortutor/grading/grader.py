"""Scoring a notebook: run its code in a fresh kernel, then run the installed checks there."""

import json
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ..errors import FileError
from .kernel import Kernel, KernelLost, fresh_kernel
from .marking import ERROR, NOT_ATTEMPTED, Mark, mark
from .sheet import Sheet
from .sheets import tasks_of
from .submission import Submission, read_submission
from .task import Task, seed_of

CELL_SECONDS = 60.0


@dataclass
class Grade:
    """The outcome for one notebook. ``problems`` says what went wrong outside the tasks."""

    notebook: str
    sheet: str | None = None
    student: str | None = None
    tasks: list[Mark] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @property
    def points(self) -> int:
        """The points earned."""
        return sum(task.points for task in self.tasks)

    @property
    def max_points(self) -> int:
        """The points on offer."""
        return sum(task.max_points for task in self.tasks)

    def as_dict(self) -> dict[str, Any]:
        """The record that ``mortutor grade --json`` prints."""
        totals = {"notebook": self.notebook, "points": self.points, "max_points": self.max_points}
        return totals | asdict(self)


def grade_notebook(path: Path, cell_seconds: float = CELL_SECONDS) -> Grade:
    """Grade one notebook, without changing it. Whatever it does, there is a result."""
    try:
        submission = read_submission(path)
    except FileError as error:
        return Grade(str(path), problems=[str(error)])
    run = _Run(submission, Grade(str(path), submission.sheet), cell_seconds)
    while run.open_tasks():
        # Each lost kernel rules out one cell or settles one task, so this ends.
        with fresh_kernel() as kernel:
            if run.run_cells(kernel):
                run.check_tasks(kernel)
    return run.finished()


@dataclass
class _Run:
    """The grading of one notebook, which may take several kernels."""

    submission: Submission
    grade: Grade
    cell_seconds: float
    failures: dict[str, str] = field(default_factory=dict)  # by the source of the cell
    left_out: set[str] = field(default_factory=set)

    def open_tasks(self) -> list[Task]:
        return list(tasks_of(self.submission.sheet)[len(self.grade.tasks) :])

    def run_cells(self, kernel: Kernel) -> bool:
        for cell in self.submission.cells:
            if cell in self.left_out:
                continue
            try:
                if failure := kernel.run(cell, self.cell_seconds):
                    self.failures[cell] = failure
            except KernelLost as loss:
                self.failures[cell] = str(loss)
                self.left_out.add(cell)
                return False
        return True

    def check_tasks(self, kernel: Kernel) -> None:
        # The same code meets the same inputs, so grading twice gives the same points.
        seed = seed_of("\n".join(self.submission.cells))
        for task in self.open_tasks():
            with TemporaryDirectory(prefix="mortutor-") as folder:
                report = Path(folder, "mark.json")
                arguments = f"{self.submission.sheet!r}, {task.id!r}, {seed}, {str(report)!r}"
                code = f"import {__name__} as _grader; _grader.report_mark({arguments})"
                try:
                    failure = kernel.run(code, task.seconds + 10)
                except KernelLost as loss:
                    self.grade.tasks.append(Mark.of(task, ERROR, f"Your answer {loss}."))
                    return
                self.grade.tasks.append(self._read_mark(task, report, failure))

    def finished(self) -> Grade:
        for cell, failure in self.failures.items():
            if failure != "raised NotImplementedError: ":
                first_line = cell.strip().splitlines()[0][:60]
                self.grade.problems.append(f"The cell that starts with `{first_line}` {failure}")
        return self.grade

    def _read_mark(self, task: Task, report: Path, failure: str | None) -> Mark:
        if failure or not report.exists():
            return Mark.of(task, ERROR, f"Your answer {failure or 'ended the check early'}.")
        self.grade.student, status, message = json.loads(report.read_text(encoding="utf-8"))
        if status == NOT_ATTEMPTED:
            for cell, cell_failure in self.failures.items():
                if (
                    re.search(rf"\bdef\s+{task.id}\b", cell)
                    and "NotImplemented" not in cell_failure
                ):
                    return Mark.of(task, ERROR, f"The cell with your answer {cell_failure}")
        return Mark.of(task, status, message)


def report_mark(sheet: str, task_id: str, seed: int, path: str) -> None:
    """Inside the student's kernel: check one answer, and write the outcome to a file."""
    from IPython.core.getipython import get_ipython

    variables = getattr(get_ipython(), "user_ns", {})
    opened = [
        value for value in (variables.get("sheet"), *variables.values()) if type(value) is Sheet
    ]
    student = str(opened[0].student) if opened else ""
    task = next(task for task in tasks_of(sheet) if task.id == task_id)
    result = mark(task, variables.get(task_id), student, seed)
    Path(path).write_text(json.dumps([student, result.status, result.message]), encoding="utf-8")
