import json
import os
import secrets
import shutil
import socket
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest
from playwright.sync_api import expect
from traitlets.config import Config, PyFileConfigLoader

from tests.support import ROOT

CONFIG = ROOT / "mortutor/course_files/jupyterhub_config.py"
TRIAL = "MORTUTOR_HUB_TRIAL_PASSWORD"
PASSWORD = secrets.token_hex()
LECTURE = "lectures/06_balanced_truncation.ipynb"
SLOW = 120_000  # milliseconds
pytestmark = pytest.mark.xdist_group("hub")  # one server for all of them


class Hub(NamedTuple):
    url: str
    course: Path
    process: psutil.Popen


def free_addresses(count: int) -> list[str]:
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"http://127.0.0.1:{each.getsockname()[1]}" for each in held]


def prepare(home: Path) -> None:
    """A returning student's home, with a JupyterLab that the test can steer and stays offline."""
    lab = {
        "expose_app_in_browser": True,
        "news_url": None,
        "extension_manager": "readonly",
        "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    }
    settings = ".jupyter/lab/user-settings/@jupyterlab"
    for name, text in {
        ".jupyter/jupyter_server_config.json": json.dumps({"LabApp": lab}),
        f"{settings}/notebook-extension/tracker.jupyterlab-settings": '{"windowingMode": "none"}',
        f"{settings}/apputils-extension/notification.jupyterlab-settings": '{"fetchNews": "false"}',
        "mortutor-course/exercises/01_why_reduce.ipynb": "my answers",
    }.items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)


def still_running(processes: list[psutil.Process]) -> list[psutil.Process]:
    running = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                running.append(process)
    return running


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    """The shipped configuration in trial mode. Only the ports differ."""
    folder = tmp_path_factory.mktemp("hub")
    home, log = folder / "hub-trial/student", folder / "log"
    prepare(home)
    url, inner, api = free_addresses(3)
    command = [
        *(sys.executable, "-m", "jupyterhub", "-f", shutil.copy(CONFIG, folder)),
        f"--JupyterHub.bind_url={url}",
        f"--JupyterHub.hub_bind_url={inner}",
        f"--ConfigurableHTTPProxy.api_url={api}",
    ]
    environment = os.environ | {TRIAL: PASSWORD}
    with log.open("w") as stream:
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=stream, stderr=stream)
    try:
        deadline = time.monotonic() + SLOW / 1000
        while "JupyterHub is now running" not in log.read_text():
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.1)
        yield Hub(url, home / "mortutor-course", process)
    finally:
        family = [process]
        with suppress(psutil.NoSuchProcess):
            family += process.children(recursive=True)
            process.terminate()
        deadline = time.monotonic() + 90
        while (left := still_running(family)) and time.monotonic() < deadline:
            time.sleep(0.1)
        for each in left:
            each.kill()
        process.wait(10)
        print(log.read_text())  # pytest shows it after a failure
    assert not left, "the hub left processes behind"


def log_in(page, hub: Hub, name: str, password: str) -> None:
    page.set_default_timeout(SLOW)
    page.goto(hub.url)
    page.fill("#username_input", name)
    page.fill("#password_input", password)
    page.click("#login_submit")


@pytest.mark.parametrize(("name", "password"), [("student", "wrong"), ("unlisted", None)])
def test_login_is_refused(page, hub, name, password):
    log_in(page, hub, name, password or PASSWORD)
    expect(page.locator(".login_error")).to_contain_text("Invalid username", timeout=SLOW)
    page.goto(f"{hub.url}/hub/home")
    assert "/hub/login" in page.url


def test_student_moves_a_slider(page, hub, tmp_path):
    log_in(page, hub, "student", PASSWORD)
    page.wait_for_function("window.jupyterapp?.restored.then(() => true)")
    assert (hub.course / "exercises/01_why_reduce.ipynb").read_text() == "my answers"
    page.wait_for_function("jupyterapp.shell.currentWidget?.context?.path == 'start.ipynb'")

    page.evaluate("path => { jupyterapp.commands.execute('docmanager:open', {path}) }", LECTURE)
    page.wait_for_function(
        """path => {
            const panel = jupyterapp.shell.currentWidget;
            const kernel = panel?.sessionContext?.session?.kernel;
            return panel?.context?.path == path && kernel?.status == 'idle';
        }""",
        arg=LECTURE,
    )
    page.evaluate(
        """() => {
            const notebook = jupyterapp.shell.currentWidget.content;
            const explores = cell => cell.model.sharedModel.getSource().includes('@mt.explore');
            notebook.activeCellIndex = notebook.widgets.findIndex(explores) + 1;
            jupyterapp.commands.execute('notebook:run-all-above');
        }"""
    )
    explorer = page.locator(".jp-OutputArea .widget-vbox")
    picture = explorer.locator("img")
    page.wait_for_function("document.querySelector('.widget-vbox img')?.naturalWidth > 0")
    before = picture.get_attribute("src")
    explorer.locator(".noUi-handle").press("ArrowRight")
    expect(picture).not_to_have_attribute("src", before, timeout=SLOW)
    page.screenshot(path=tmp_path / "hub.png")

    kernels, sockets = [], []
    for each in [hub.process, *hub.process.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):  # JupyterLab starts short-lived helpers
            sockets += each.net_connections("tcp")
            if "ipykernel_launcher" in each.cmdline():
                kernels.append(each.environ())
    assert {kernel["OPENBLAS_NUM_THREADS"] for kernel in kernels} == {"1"}
    assert not any(TRIAL in kernel for kernel in kernels)
    assert {one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def load(folder: Path) -> Config:
    return PyFileConfigLoader(shutil.copy(CONFIG, folder)).load_config()


def test_default_is_accounts_on_a_list(tmp_path, monkeypatch):
    monkeypatch.delenv(TRIAL, raising=False)
    (tmp_path / "students.txt").write_text("\ufeffs001\r\n\n# left: s002\n s003 # late\n", "utf-8")
    config = load(tmp_path)
    assert config.Authenticator.allowed_users == {"s001", "s003"}
    assert config.Authenticator.allow_all is config.Authenticator.allow_existing_users is False
    assert config.JupyterHub.authenticator_class == "pam"
    assert config.JupyterHub.spawner_class == "localprocess"
    assert config.JupyterHub.bind_url == "http://127.0.0.1:8000"
    assert "--allow-root" not in config.Spawner.args


@pytest.mark.parametrize(
    ("names", "message"), [(None, "Nobody"), ("# none\n", "Nobody"), ("s001\nRoot", "lists root")]
)
def test_bad_list_stops_the_hub(tmp_path, monkeypatch, names, message):
    monkeypatch.delenv(TRIAL, raising=False)
    if names is not None:
        (tmp_path / "students.txt").write_text(names)
    with pytest.raises(SystemExit, match=message):
        load(tmp_path)


@pytest.mark.parametrize("password", ["", "short"])
def test_trial_needs_a_password(tmp_path, monkeypatch, password):
    monkeypatch.setenv(TRIAL, password)
    with pytest.raises(SystemExit, match="at least 8"):
        load(tmp_path)
