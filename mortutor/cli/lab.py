"""Copy the lectures and sheets to a working folder, and open it in JupyterLab."""

import os
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..errors import FileError
from ..io.files import write_whole

PARTS = ("lectures", "exercises")


def add_arguments(parser: ArgumentParser) -> None:
    """The options of ``mortutor lab``."""
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("mortutor-course"),
        metavar="DIR",
        help="the working folder (default: mortutor-course)",
    )
    parser.add_argument("--no-launch", action="store_true", help="only copy the notebooks")


def run(arguments: Namespace) -> int:
    """Add the notebooks that the folder lacks, and start JupyterLab there."""
    folder: Path = arguments.folder.expanduser()
    if folder.exists() and not folder.is_dir():
        raise FileError(f"{folder} is a file; expected a folder.")
    notebooks = [path for part in PARTS for path in sorted((course_root() / part).glob("*.ipynb"))]
    copied = 0
    for source in notebooks:
        target = folder / source.parent.name / source.name
        if not os.path.lexists(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            with write_whole(target) as stream:
                stream.write(source.read_bytes())
            copied += 1
    kept = len(notebooks) - copied
    print(f"{folder}: {copied} notebooks copied, {kept} already there and left alone.", flush=True)
    return 0 if arguments.no_launch else _launch(folder, f"lectures/{notebooks[0].name}")


def course_root() -> Path:
    """Where the notebooks are: inside an installed package, or beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "course" if (package / "course").is_dir() else package.parent


def _launch(folder: Path, first_page: str) -> int:
    command = [sys.executable, "-m", "jupyterlab", f"--LabApp.default_url=/lab/tree/{first_page}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")  # usual in containers, where Jupyter would refuse to start
    if os.name == "nt":
        return subprocess.call(command, cwd=folder)
    os.chdir(folder)
    os.execv(sys.executable, command)  # Jupyter takes over the terminal, and Ctrl-C with it
