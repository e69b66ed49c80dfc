"""Reduce a model in a MATLAB file, and measure the error."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..analysis.hankel import hankel_singular_values
from ..analysis.norms import hinf_norm
from ..errors import (
    FileError,
    InvalidArgumentError,
    MortutorError,
    MortutorWarning,
    TooLargeError,
    warn,
)
from ..io.files import check_writable
from ..io.matlab import load, require_mat_suffix, save
from ..linalg.arrays import DENSE_LIMIT, EPS
from ..methods.balanced import balanced_truncation
from ..methods.modal import modal_truncation
from ..methods.reduction import Reduction
from ..systems.lti import LTI

METHODS = ("bt", "modal")
DEFAULT_TOLERANCE = 1e-3  # relative to the largest Hankel singular value


def add_arguments(parser: ArgumentParser) -> None:
    """The options of ``mortutor reduce``."""
    parser.add_argument("file", type=Path, help="a .mat file with A, B, C, and perhaps D and E")
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="bt",
        help="bt: balanced truncation (default); modal: modal truncation",
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--order", type=int, metavar="R", help="the number of states to keep")
    size.add_argument(
        "--tol",
        type=float,
        metavar="T",
        help="the largest H-infinity error allowed (default: "
        f"{DEFAULT_TOLERANCE:g} times the largest Hankel singular value)",
    )
    parser.add_argument("--match-dc", action="store_true", help="keep the steady-state gain exact")
    parser.add_argument("--dt", type=float, help="the sample time of a discrete-time model")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="a .mat file to write")
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(arguments: Namespace) -> int:
    """Load, reduce, measure, save and report."""
    output = arguments.output
    sys = load(arguments.file, dt=arguments.dt)
    if output is not None:
        if output.exists() and output.samefile(arguments.file):
            raise FileError(f"{output} is the input file. Choose another name for the output.")
        require_mat_suffix(output)
        check_writable(output, arguments.force, "--force")
    try:
        result = _reduce(sys, arguments)
        figures = _measure(sys, result)
    except TooLargeError as error:
        raise TooLargeError(
            f"{arguments.file} has {sys.order} states. This method is a dense one, and "
            f"this command applies it to sparse models of up to about {DENSE_LIMIT} states. In "
            "Python, mt.load(file).to_dense() lifts the limit."
        ) from error
    except MortutorError as error:
        raise type(error)(f"{arguments.file}: {error}") from error
    if output is not None:
        save(output, result.rom, overwrite=arguments.force)
    figures = {"file": str(arguments.file), **figures, "output": output and str(output)}
    print(json.dumps(figures, indent=2) if arguments.json else _as_text(figures))
    return 0


def _reduce(sys: LTI, arguments: Namespace) -> Reduction:
    order, tol = arguments.order, arguments.tol
    if order is None and tol is None:
        tol = DEFAULT_TOLERANCE * hankel_singular_values(sys).max(initial=0) or EPS
    if arguments.method == "bt":
        return balanced_truncation(sys, order, tol=tol, match_dc=arguments.match_dc)
    if arguments.match_dc:
        raise InvalidArgumentError("--match-dc goes with --method bt only.")
    return modal_truncation(sys, order, tol=tol)


def _measure(sys: LTI, result: Reduction) -> dict[str, Any]:
    rom, bound, norm = result.rom, result.error_bound, hinf_norm(sys)
    error = hinf_norm(sys - rom) if rom.is_stable() else None
    if error is not None and bound is not None and error > 1.001 * bound + 100 * EPS * norm:
        warn(
            "The measured error exceeds the bound, which holds in exact arithmetic: rounding "
            "errors dominate at this order. A lower one may do as well.",
            MortutorWarning,
        )
    return {
        "method": result.method,
        "full_order": sys.order,
        "inputs": sys.inputs,
        "outputs": sys.outputs,
        "order": rom.order,
        "error_bound": bound,
        "error": error,
        "relative_error": error and norm and error / norm,
        "stable": rom.is_stable(),
    }


def _as_text(figures: dict[str, Any]) -> str:
    bound, error = figures["error_bound"], figures["error"]
    rows = {
        "model": "{file} (states: {full_order}, inputs: {inputs}, outputs: {outputs})",
        "method": "{method}",
        "order": "{order}",
        "error bound": "none" if bound is None else "{error_bound:.4e} (H-infinity)",
        "measured error": "infinite"
        if error is None
        else "{error:.4e} (H-infinity), {relative_error:.1e} of the model's norm",
        "stable": "yes" if figures["stable"] else "no",
        "saved": "{output}" if figures["output"] else "nowhere: name a file with -o",
    }
    return "\n".join(f"{name:<16}{text.format(**figures)}" for name, text in rows.items())
