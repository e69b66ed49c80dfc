"""Reduce a model in a MATLAB file, and measure the error."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..analysis.passivity import is_passive
from ..errors import FileError, MortutorError, TooLargeError
from ..io.files import check_writable
from ..io.matlab import load, require_mat_suffix, save
from ..linalg.arrays import DENSE_LIMIT
from ..methods.measuring import measure_error, stability
from ..methods.positive_real import PassiveReduction
from ..methods.reduction import Reduction
from ..systems.lti import LTI
from .reduce_methods import DEFAULT_TOLERANCE, METHODS, method_name, reduce_by

YES_NO = {True: "yes", False: "no", None: "unknown: E is singular"}


def _point(text: str) -> complex:
    return complex(text if "inf" in text else text.replace("i", "j"))


def add_arguments(parser: ArgumentParser) -> None:
    """The options of ``mortutor reduce``."""
    parser.add_argument("file", type=Path, help="a .mat file with A, B, C, and perhaps D and E")
    methods = "; ".join(f"{name}: {each.function.__name__}" for name, each in METHODS.items())
    parser.add_argument("--method", type=method_name, choices=METHODS, default="bt", help=methods)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--order", type=int, metavar="R", help="the number of states to keep")
    size.add_argument(
        "--tol",
        type=float,
        metavar="T",
        help=f"the largest H-infinity error (default: {DEFAULT_TOLERANCE:g} times the largest "
        "Hankel singular value); for prbt the gap; for loewner a relative singular value",
    )
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    parser.add_argument("--match-dc", **switch, help="bt: keep the steady-state gain exact")
    parser.add_argument(
        "--point",
        type=_point,
        action="append",
        metavar="S",
        help="moments, pade: where to match, such as 0, 50i or inf; may be repeated",
    )
    parser.add_argument("--one-sided", **switch, help="moments: project one-sidedly")
    parser.add_argument("--damping", type=float, help="irka: a step length below 1")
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
        result = reduce_by(sys, arguments)
        figures = _figures(sys, result)
    except TooLargeError as error:
        raise TooLargeError(
            f"{arguments.file} has {sys.order} states, and --method {arguments.method} takes "
            f"sparse models of up to {DENSE_LIMIT}. Use --method bt, which has no such limit."
        ) from error
    except MortutorError as error:
        raise type(error)(f"{arguments.file}: {error}") from error
    if output is not None:
        save(output, result.rom, overwrite=arguments.force)
    figures = {"file": str(arguments.file), **figures, "output": output and str(output)}
    print(json.dumps(figures, indent=2) if arguments.json else _as_text(figures))
    return 0


def _figures(sys: LTI, result: Reduction) -> dict[str, Any]:
    error, norm, sampled = measure_error(sys, result)
    figures = {
        "method": result.method,
        "full_order": sys.order,
        "inputs": sys.inputs,
        "outputs": sys.outputs,
        "order": result.rom.order,
        "error_bound": result.error_bound,
        "bound_is_estimate": result.bound_is_estimate,
        "error": error,
        "error_is_sampled": sampled,
        "relative_error": error and norm and error / norm,
        "stable": stability(result.rom),
        "converged": result.converged,
    }
    if isinstance(result, PassiveReduction):
        figures |= {"gap_bound": result.gap_bound, "passive": is_passive(result.rom)}
    return figures


def _as_text(figures: dict[str, Any]) -> str:
    estimate = ", an estimate" if figures["bound_is_estimate"] else ""
    sampled = ", sampled" if figures["error_is_sampled"] else ""
    share = ", {relative_error:.1e} of the model's norm"
    rows = {
        "model": "{file} (states: {full_order}, inputs: {inputs}, outputs: {outputs})",
        "method": "{method}",
        "order": "{order}",
        "error bound": "none",
        "measured error": "{error:.4e} " + f"(H-infinity{sampled})" + share,
        "stable": YES_NO[figures["stable"]],
    }
    if figures["error_bound"] is not None:
        rows["error bound"] = "{error_bound:.4e} " + f"(H-infinity{estimate})"
    if figures["converged"] is not None:
        rows["converged"] = YES_NO[figures["converged"]]
    if "passive" in figures:
        rows["passive"] = YES_NO[figures["passive"]]
    if figures.get("gap_bound") is not None:
        rows["gap bound"] = "{gap_bound:.4e}" + estimate
    rows["saved"] = "{output}" if figures["output"] else "nowhere: name a file with -o"
    return "\n".join(f"{name:<16}{text.format(**figures)}" for name, text in rows.items())
