import ast
import builtins
import re
import runpy
import time

import pytest

from mortutor.course_notebooks import cells_of
from mortutor.grading.copying.flags import Work, flags_for
from mortutor.grading.registry import sheet_names, tasks_of
from tests.support import ROOT

NAME = "06_balanced_truncation"
OWN = """
import numpy as np
import scipy.linalg as la

def gramians(A, B, C):
    return la.solve_continuous_lyapunov(A, -B @ B.T), la.solve_continuous_lyapunov(A.T, -C.T @ C)

def truncate(A, B, C, r):
    P, Q = gramians(A, B, C)
    cut = np.sort(np.linalg.eigvals(P @ Q).real)[-r - 1 :][:2].mean()
    V, W = (la.schur(M, sort=lambda re, im: re > cut)[1][:, :r] for M in (P @ Q, Q @ P))
    return np.linalg.solve(W.T @ V, W.T @ A @ V), np.linalg.solve(W.T @ V, W.T @ B), C @ V
"""


def work(*cells, who="s1", sheet=NAME, tasks=None, owner=None):
    tasks = tasks or tuple(task.id for task in tasks_of(sheet))
    code = "\n".join(cells).replace("your name", who)
    return Work(who, owner or who, sheet, tasks, tuple(map(ast.unparse, ast.parse(code).body)))


def blank(sheet=NAME):
    return "\n".join(cells_of("exercises", sheet))


def solved(sheet=NAME):
    return "\n".join(cells_of("exercises/solutions", sheet))


def renamed(original, suffix="_x"):
    """Other names for all variables, helpers and imports, and other docstrings."""
    tree = ast.parse("\n".join(original.code))
    kept = {*original.tasks, *vars(builtins)}
    for node in ast.walk(tree):
        field = {ast.Name: "id", ast.arg: "arg", ast.FunctionDef: "name"}.get(type(node))
        if field and getattr(node, field) not in kept:
            setattr(node, field, getattr(node, field) + suffix)
        if isinstance(node, ast.alias):
            node.name = node.name if node.asname else node.name.partition(".")[0]  # what it binds
            node.asname = (node.asname or node.name) + suffix
        if isinstance(node, ast.FunctionDef):
            node.body.insert(0, ast.Expr(ast.Constant("My own work.")))
    return original._replace(who=suffix, owner=suffix, code=tuple(map(ast.unparse, tree.body)))


def flagged(flags):
    return {re.match(r"The answer to (\w+) ", text)[1] for text in flags}


def test_the_published_solutions_are_flagged_under_any_names():
    count = 0
    for sheet in sheet_names():
        copy = work(solved(sheet), sheet=sheet)
        plain, disguised = flags_for([copy, renamed(copy)])
        assert plain == disguised != []
        assert all("matches the published solution" in text for text in plain)
        count += len(plain)
    assert count >= 55


def test_short_answers_and_repairs_raise_no_flag():
    (flags,) = flags_for([work(solved())])
    assert {"by_hand", "truncate"} <= flagged(flags)
    assert not flagged(flags) & {"loudest_state", "hold_steady"}


def test_blank_sheets_raise_no_flag():
    works = [work(blank(sheet), sheet=sheet, who=who) for sheet in sheet_names() for who in "ab"]
    assert not any(flags_for(works))


def test_answers_that_were_written_anew_raise_no_flag():
    for sheet in sheet_names():
        for task, change in runpy.run_path(ROOT / f"tests/sheets/answers/s{sheet}.py")["RIGHT"]:
            if isinstance(change, str) and f"def {task}(" in change:
                answer = work(blank(sheet), change, sheet=sheet)
                assert flags_for([answer]) == [[]], (sheet, task)


def test_a_pasted_listing_raises_no_flag():
    listing = (ROOT / f"mortutor/textbook/ch{NAME}.py").read_text(encoding="utf-8")
    pasted = work(blank(), listing, "truncate = balanced_truncation")
    assert flags_for([pasted, renamed(pasted)]) == [[], []]


def test_two_students_with_one_answer():
    first, other = work(blank(), OWN), work(blank(), OWN.replace("-B @", "-2 * B @"), who="s3")
    assert flags_for([first, other, renamed(first, "s2")]) == [
        ["The answer to truncate matches that of s2, up to renaming."],
        [],
        ["The answer to truncate matches that of s1, up to renaming."],
    ]
    assert flags_for([first, first._replace(who="second version")]) == [[], []]


def test_only_the_last_definition_counts():
    assert "truncate" not in flagged(flags_for([work(solved(), OWN)])[0])
    assert "truncate" in flagged(flags_for([work(OWN, solved())])[0])


def test_an_answer_in_a_file_beside_the_notebook():
    beside = work(blank(), "from helper import mine as truncate", OWN.replace("truncate", "mine"))
    wrapped = work(
        "import helper\ndef truncate(*a): return helper.f(*a)", OWN.replace("truncate", "f")
    )
    assert all(flags_for([beside, work(OWN, who="s2")]))
    assert all(flags_for([wrapped, wrapped._replace(owner="s2")]))


def test_the_code_of_an_instructors_sheet_is_no_copy():
    given = OWN.replace("def truncate", "def provided")
    short = "def answer(A, B, C): return provided(A, B, C, 2)"
    own = {"sheet": "own", "tasks": ("answer",)}
    assert not any(flags_for([work(given, short, who=who, **own) for who in "abc"]))
    assert all(flags_for([work(OWN.replace("truncate", "answer"), who=who, **own) for who in "ab"]))


LOAD = "from mortutor.course_notebooks import cells_of\n"
CELLS = "'\\n'.join(cells_of('exercises/solutions', sheet.name)[1:])"
CAPTURE = """
import contextlib, io
with contextlib.redirect_stdout(io.StringIO()) as out:
    sheet.solution("truncate")
"""


@pytest.mark.parametrize(
    ("code", "count"),
    [
        (f"{LOAD}exec({CELLS})", 6),
        (f"{LOAD}for c in cells_of('exercises/solutions', sheet.name): exec(c)", 6),
        (f"{LOAD}def load(): exec({CELLS}, globals())\nload()", 6),
        (f"{LOAD}ns = {{}}\nexec({CELLS}, ns)\ndef truncate(*a): return ns['truncate'](*a)", 1),
        (f"{LOAD}ns = {{}}\nexec({CELLS}, ns)\nglobals().update(ns)", 6),
        ("import json\nfor c in json.load(open('../solutions/6.ipynb')): exec(c)", 6),
        ("get_ipython().run_line_magic('run', '../solutions/06.ipynb')", 6),
        (f"{CAPTURE}exec(out.getvalue())", 1),
        ("exec(sheet.solution('truncate'))", 1),
        ("from mortutor.sheets.s06_balanced_truncation import reference as truncate", 1),
        ("def truncate(*a):\n from mortutor import sheets\n return sheets.f(*a)", 1),
        ("from mortutor.sheets.s06_balanced_truncation import *", 6),
        ("def truncate(*a): return mt.sheets.s06_balanced_truncation.f(*a)", 1),
    ],
)
def test_running_the_solutions(code, count):
    (flags,) = flags_for([work(blank(), code)])
    assert len(flags) == count
    assert "The answer to truncate runs the published solutions." in flags


@pytest.mark.parametrize(
    ("code", "library"),
    [
        ("import control as ct\ndef truncate(*a): return ct.balred(*a)", "python-control"),
        ("from control.matlab import *\ndef truncate(*a): return balred(*a)", "python-control"),
        ("def f(*a):\n from pymor.basic import BT\n return BT(*a)\ntruncate = f", "pyMOR"),
        ("try:\n from slycot import ab09ad as truncate\nexcept ImportError: pass", "Slycot"),
        ("def truncate(*a): return __import__('slycot').ab09ad(*a)", "Slycot"),
    ],
)
def test_calling_another_library(code, library):
    assert flags_for([work(blank(), code)]) == [[f"The answer to truncate calls {library}."]]


@pytest.mark.parametrize(
    "code",
    [
        "sheet.solution('truncate')\nexec('x = 1')",
        "import control\nprint(control.balred(balanced, 2), truncate(1, 2, 3, 4))",
        "import control\ndef by_hand():\n control = 3\n return control.real",
        "def by_hand():\n solutions = {'solutions': 1}\n return solutions",
        f"{LOAD}print({CELLS})",
    ],
)
def test_looking_and_comparing_raise_no_flag(code):
    assert flags_for([work(blank(), OWN, code)]) == [[]]


def test_code_that_cannot_be_read():
    code = ("%magic", "\0", "x = " + "1 + " * 900 + "1", "truncate = truncate", "y = 1e999", "")
    assert flags_for([Work("a", "a", NAME, ("truncate",), code)]) == [[]]
    assert flags_for([]) == []


def test_a_large_class():
    one = work(blank(), OWN)
    works = [one._replace(who=f"s{k}", owner=f"s{k}") for k in range(300)]
    start = time.process_time()
    flags = flags_for(works)
    assert time.process_time() - start < 10
    assert "matches those of s1, s2, s3 and 296 others" in flags[0][0]
