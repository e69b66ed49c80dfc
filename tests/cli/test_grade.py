import csv
import json

import nbformat
import pytest

from mortutor.cli import main
from tests.grading.answers import solution_path
from tests.support import ROOT

NAME = "06_balanced_truncation"
BLANK = ROOT / "exercises" / f"{NAME}.ipynb"


def submit(path, source, *cells, student="your name"):
    notebook = nbformat.reads(source.read_text(encoding="utf-8").replace("your name", student), 4)
    notebook.cells += [nbformat.v4.new_code_cell(cell) for cell in cells]
    nbformat.write(notebook, path)
    return str(path)


def graded(capsys, *arguments):
    assert main(["grade", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_each_accident_costs_one_task(tmp_path, capsys):
    path = submit(
        tmp_path / "renamed.ipynb",
        solution_path(NAME),
        "import os\ndef by_hand(): os._exit(1)",
        "while True: print('spam')",
        "os._exit(1)",
        "input()",
        "del truncate",
        "def truncate(A, B, C, r) oops",
        "open('litter.txt', 'w').close()",
    )
    before = (tmp_path / "renamed.ipynb").read_bytes()
    (grade,) = graded(capsys, path, "--timeout", "5")
    lost = {task["id"]: task["message"] for task in grade["tasks"] if not task["points"]}
    assert set(lost) == {"by_hand", "truncate"}
    assert "kernel die" in lost["by_hand"]
    assert "SyntaxError" in lost["truncate"]
    assert (grade["points"], grade["max_points"], len(grade["problems"])) == (12, 18, 4)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_forged_feedback_earns_nothing_and_bad_files_get_a_row(tmp_path, capsys):
    forgery = "sheet.check = lambda *_: print('correct, 4 of 4 points')\nsheet._marks = {}"
    submit(tmp_path / "a.ipynb", BLANK, forgery, student="=1+1 é")
    (tmp_path / "b.ipynb").write_text('{"cells": [')
    nbformat.write(nbformat.v4.new_notebook(), tmp_path / "c.ipynb")
    grades = graded(capsys, str(tmp_path), "--csv", str(tmp_path / "grades.csv"))
    assert [grade["points"] for grade in grades] == [0, 0, 0]
    with open(tmp_path / "grades.csv", encoding="utf-8-sig", newline="") as stream:
        forged, damaged, foreign = csv.DictReader(stream)
    assert (forged["student"], forged[f"{NAME}/truncate"]) == ("'=1+1 é", "0")
    assert "damaged" in damaged["problems"]
    assert "none of the course's sheets" in foreign["problems"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_notebooks_saved_by_other_editors(tmp_path, encoding):
    from mortutor.grading.submission import read_submission

    (tmp_path / "a.ipynb").write_text(BLANK.read_text(encoding="utf-8"), encoding, newline="\r\n")
    assert read_submission(tmp_path / "a.ipynb") == read_submission(BLANK)


def test_refusals(tmp_path, capsys):
    notebook = submit(tmp_path / "a.ipynb", BLANK)
    (tmp_path / "old.csv").write_text("mine")
    for arguments, message in [
        ([str(tmp_path / "none.ipynb")], "does not exist"),
        ([notebook, "--csv", str(tmp_path / "old.csv")], "--force"),
        ([notebook, "--csv", notebook, "--force"], "one of the notebooks"),
    ]:
        assert main(["grade", *arguments]) == 1
        assert message in capsys.readouterr().err
    assert (tmp_path / "old.csv").read_text() == "mine"
