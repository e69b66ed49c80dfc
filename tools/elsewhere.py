"""Install the course as its users do, in fresh environments outside the checkout, and try it.

One gets a wheel and the newest Python. The other gets the last commit by its git address, the
oldest libraries that pyproject.toml allows, and a locale that knows only ASCII.
"""

import argparse
import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
LECTURE = "06_balanced_truncation.ipynb"
RUN_NOTEBOOK = (  # `jupyter execute` would read the file in the locale's encoding
    "import sys, nbclient, nbformat\n"
    "nbclient.NotebookClient(nbformat.read(sys.argv[1], 4)).execute()"
)
ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


class Place:
    """A new virtual environment, and an empty folder to work in."""

    def __init__(self, folder: Path, python: str, settings: dict[str, str]) -> None:
        subprocess.run([python, "-m", "venv", folder / "venv"], check=True)
        self.folder, self._bin = folder, folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
        path = f"{self._bin}{os.pathsep}{os.environ['PATH']}"
        self._settings = os.environ | settings | {"PATH": path, "OPENBLAS_NUM_THREADS": "1"}
        self._settings.pop("PYTHONPATH", None)

    def run(self, program: str, *arguments: str, cwd: Path | None = None) -> str:
        """Run one of its programs. A failure ends everything."""
        print(">", program, *arguments, flush=True)
        done = subprocess.run(
            [self._bin / program, *arguments],
            cwd=cwd or self.folder,
            env=self._settings,
            capture_output=True,
            text=True,
        )
        require(done.returncode == 0, f"It failed:\n{done.stdout[-20000:]}{done.stderr[-5000:]}")
        return done.stdout


def require(condition: bool, complaint: str) -> None:
    """Stop unless it holds."""
    if not condition:
        raise SystemExit(complaint)


def try_course(place: Place) -> None:
    """What a student and an engineer do first."""
    place.run("mortutor", "lab", "course", "--no-launch", "--solution", "6")
    for part in "lectures", "exercises":
        found, expected = (
            sorted(path.name for path in (root / part).glob("*.ipynb"))
            for root in (place.folder / "course", ROOT)
        )
        require(found == expected, f"The {part} are {found}; expected {expected}.")
    place.run("python", "-c", RUN_NOTEBOOK, f"course/lectures/{LECTURE}")
    place.run("python", "-c", "import mortutor as m; m.save('beam.mat', m.examples.heated_beam())")
    summary = json.loads(place.run("mortutor", "reduce", "beam.mat", "--order", "3", "--json"))
    require(0 < summary["error"] <= summary["error_bound"] < 1e-4, f"reduce gave {summary}.")
    (grade,) = json.loads(place.run("mortutor", "grade", f"course/solutions/{LECTURE}", "--json"))
    require(grade["points"] == grade["max_points"] > 0, f"grade gave {grade}.")


def try_all(place: Place, source: str, pins: list[str]) -> None:
    """The course with only what it asks for, and then the unit tests with their tools."""
    place.run("pip", "install", "--quiet", source, *pins)
    try_course(place)
    place.run("pip", "install", "--quiet", "mortutor[test]", *pins)  # extras of the installed one
    tests = "-q", "-n", "auto", "--dist", "worksteal", "--ignore", "tests/browser"
    print(place.run("pytest", *tests, cwd=ROOT).splitlines()[-1])


def oldest_versions() -> list[str]:
    """Each dependency at its lower limit."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [line.split(",")[0].replace(">=", "==") for line in project["dependencies"]]


def main() -> None:
    """Try one environment, or both."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--newest", default="python3.13", metavar="PYTHON")
    parser.add_argument("--only", choices=["wheel", "git"])
    arguments = parser.parse_args()
    if arguments.only != "git":
        with TemporaryDirectory() as folder:
            build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
            subprocess.run(build, cwd=ROOT, check=True)
            wheel = next(Path(folder).glob("*.whl"))
            try_all(Place(Path(folder), arguments.newest, {}), wheel.as_uri(), [])
    if arguments.only != "wheel":
        with TemporaryDirectory() as folder:
            place = Place(Path(folder), sys.executable, ASCII)
            try_all(place, f"git+{ROOT.as_uri()}", oldest_versions())


if __name__ == "__main__":
    main()
