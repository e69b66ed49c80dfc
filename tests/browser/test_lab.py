import os
import re
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

NAME = "06_balanced_truncation"
SLOW = 120_000  # milliseconds
pytestmark = pytest.mark.xdist_group("lab")  # one server for all of them


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """JupyterLab as `mortutor lab` starts it: its folder, and the address of a file in it."""
    home = tmp_path_factory.mktemp("lab")
    (home / "jupyter_server_config.py").write_text(
        "c.ServerApp.ip = '127.0.0.1'\nc.ServerApp.open_browser = False\n"
        "c.LabApp.open_browser = False\nc.LabApp.expose_app_in_browser = True\n"
        "c.LabApp.news_url = None\nc.LabApp.extension_manager = 'readonly'\n"
        "c.LabApp.check_for_updates_class = 'jupyterlab.NeverCheckForUpdate'\n"
    )
    settings = home / "lab/user-settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    environment = os.environ | {f"JUPYTER_{kind}_DIR": str(home) for kind in ("CONFIG", "RUNTIME")}
    command = [sys.executable, "-m", "mortutor", "lab", str(home / "course")]
    with (home / "log").open("w") as log:
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        for _ in range(240):
            if found := re.search(
                r"(http://127.0.0.1:\d+)\S*(token=\w+)", (home / "log").read_text()
            ):
                break
            time.sleep(0.25)
        assert found, (home / "log").read_text()
        yield home / "course", lambda path: f"{found[1]}/lab/tree/{path}?{found[2]}&reset"
    finally:
        server.terminate()
        server.wait(60)


def run_all(page, address):
    page.goto(address)
    ready = (
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.wait_for_function(ready, timeout=SLOW)
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")


def test_the_start_page_leads_to_a_lecture(page, lab):
    page.goto(lab[1]("").replace("/lab/tree/", "/").removesuffix("&reset"))
    page.get_by_role("link", name="lecture 1").click(timeout=SLOW)
    opened = "jupyterapp.shell.currentWidget?.context?.path == 'lectures/01_why_reduce.ipynb'"
    page.wait_for_function(opened, timeout=SLOW)


def test_lecture(page, lab):
    run_all(page, lab[1](f"lectures/{NAME}.ipynb"))
    explorers = page.locator(".jp-OutputArea .widget-vbox")
    expect(explorers).to_have_count(4, timeout=SLOW)
    assert page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count() == 0
    text = page.locator(".jp-Notebook").inner_text()
    assert "Error bounds" in text
    assert "prf:theorem" not in text
    for explorer in explorers.all():
        picture = explorer.locator("img")
        before = picture.get_attribute("src")
        explorer.locator(".noUi-handle").press("ArrowRight")
        expect(picture).not_to_have_attribute("src", before, timeout=20_000)


def test_sheet(page, lab):
    path = lab[0] / "exercises" / f"{NAME}.ipynb"
    notebook = nbformat.read(path, 4)
    answers = {
        "by_hand": "return 1, 2",
        "loudest_state": "R = np.linalg.cholesky(P); "
        "return R @ np.linalg.eigh(R.T @ Q @ R)[1][:, -1]",
    }
    for cell in notebook.cells:
        if answer := answers.get(cell.metadata.get("nbgrader", {}).get("grade_id")):
            cell.source = cell.source.replace("raise NotImplementedError()", answer)
    nbformat.write(notebook, path)
    run_all(page, lab[1](f"exercises/{NAME}.ipynb"))
    feedback = page.locator(".mortutor-feedback")
    expect(feedback).to_have_count(6, timeout=SLOW)
    expect(feedback.nth(0)).to_contain_text("returns 2 things; expected 4")
    expect(feedback.nth(1)).to_contain_text("correct, 2 of 2 points")
    expect(feedback.nth(2)).to_contain_text("not attempted")
