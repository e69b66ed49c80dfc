"""The file that ``mortutor reduce`` is given, and the options that say how to read it."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from ..errors import InvalidArgumentError
from ..io.columns import UNITS
from ..io.matrix_market import set_members
from ..io.measurements import load_frequency_data
from ..io.models import load

FOR_MEASUREMENTS = ("frequency_unit", "amplitude_unit", "phase_unit", "columns", "decimal", "step")


def add_input_arguments(parser: ArgumentParser) -> None:
    """The file and its options."""
    parser.add_argument(
        "file",
        type=Path,
        help="a model (.mat, .npz, Matrix Market) or a measurement (Touchstone, LTspice, a table)",
    )
    group = parser.add_argument_group("what the file does not say")
    group.add_argument("--dt", type=float, help="the sample time of a discrete-time model")
    group.add_argument(
        "--name", type=_assignment, action="append", metavar="A=NAME", help="a variable; repeatable"
    )
    for kind, units in UNITS.items():
        group.add_argument(f"--{kind}-unit", metavar="U", help=f"one of {', '.join(units)}")
    group.add_argument("--columns", metavar="LIST", help="such as frequency,amplitude,phase")
    group.add_argument("--decimal", metavar="MARK", help="a point or a comma")
    group.add_argument("--step", type=int, metavar="K", help="a run of a stepped LTspice export")


def reader(arguments: Namespace) -> tuple[Any, dict[str, Any]]:
    """The function that reads the file, and its keywords."""
    path, options = arguments.file, {name: getattr(arguments, name) for name in FOR_MEASUREMENTS}
    options = {name: value for name, value in options.items() if value is not None}
    time = {} if arguments.dt is None else {"dt": arguments.dt}
    if (
        path.suffix.lower() not in (".mat", ".npz", ".mtx")
        and path.is_file()
        and not set_members(path)
    ):
        if arguments.name:
            raise InvalidArgumentError(f"--name goes with a model, and {path} is none.")
        return load_frequency_data, options | time
    if options:
        raise InvalidArgumentError(
            f"--{min(options).replace('_', '-')} goes with a measurement only."
        )
    return load, time | ({"names": dict(arguments.name)} if arguments.name else {})


def input_files(path: Path) -> list[Path]:
    """All that is read: the file, or each member of its set."""
    return (
        [path] if path.suffix.lower() in (".mat", ".npz") else [path, *set_members(path).values()]
    )


def _assignment(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} is not of the form A=NAME")
    return role, name
