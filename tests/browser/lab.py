"""Starting JupyterLab, and running a notebook in it."""

import os
import re
import subprocess
import sys
import time
from contextlib import contextmanager

SLOW = 120_000  # milliseconds


@contextmanager
def running_lab(home):
    """JupyterLab as `mortutor lab` starts it: its folder, and the address of a file in it."""
    (home / "jupyter_server_config.py").write_text(
        "c.ServerApp.ip = '127.0.0.1'\nc.ServerApp.open_browser = False\n"
        "c.LabApp.open_browser = False\nc.LabApp.expose_app_in_browser = True\n"
        "c.LabApp.news_url = None\nc.LabApp.extension_manager = 'readonly'\n"
        "c.LabApp.check_for_updates_class = 'jupyterlab.NeverCheckForUpdate'\n"
    )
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
