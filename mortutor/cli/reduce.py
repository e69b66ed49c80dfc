"""Reduce a model in a MATLAB file, and measure the error."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..analysis.hankel import hankel_singular_values
from ..analysis.passivity import is_passive
from ..errors import FileError, InvalidArgumentError, MortutorError, TooLargeError
from ..io.files import check_writable
from ..io.matlab import load, require_mat_suffix, save
from ..linalg.arrays import DENSE_LIMIT, EPS
from ..methods.balanced import balanced_truncation
from ..methods.measuring import measure_error
from ..methods.modal import modal_truncation
from ..methods.positive_real import PassiveReduction, positive_real_truncation
from ..methods.reduction import Reduction
from ..systems.lti import LTI

METHODS = {
    "bt": "balanced truncation (the default)",
    "modal": "modal truncation",
    "prbt": "positive-real truncation, which keeps passivity",
}
DEFAULT_TOLERANCE = 1e-3  # relative to the largest Hankel singular value; for prbt, the gap


def add_arguments(parser: ArgumentParser) -> None:
    """The options of ``mortutor reduce``."""
    parser.add_argument("file", type=Path, help="a .mat file with A, B, C, and perhaps D and E")
    methods = "; ".join(f"{name}: {text}" for name, text in METHODS.items())
    parser.add_argument("--method", choices=METHODS, default="bt", help=methods)
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--order", type=int, metavar="R", help="the number of states to keep")
    size.add_argument(
        "--tol",
        type=float,
        metavar="T",
        help=f"the largest H-infinity error allowed (default: {DEFAULT_TOLERANCE:g} times the "
        f"largest Hankel singular value); for prbt, the gap (default: {DEFAULT_TOLERANCE:g})",
    )
    parser.add_argument("--match-dc", action="store_true", help="keep the steady-state gain exact")
    parser.add_argument("--dt", type=float, help="the sample time of a discrete-time model")
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="a .mat file to write")
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(arguments: Namespace) -> int:
    """Load, reduce, measure, save and report."""
    output = arguments.output
    if arguments.match_dc and arguments.method != "bt":
        raise InvalidArgumentError("--match-dc goes with --method bt only.")
    sys = load(arguments.file, dt=arguments.dt)
    if output is not None:
        if output.exists() and output.samefile(arguments.file):
            raise FileError(f"{output} is the input file. Choose another name for the output.")
        require_mat_suffix(output)
        check_writable(output, arguments.force, "--force")
    try:
        result = _reduce(sys, arguments)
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


def _reduce(sys: LTI, arguments: Namespace) -> Reduction:
    order, tol = arguments.order, arguments.tol
    if order is None and tol is None:
        scale = 1 if arguments.method == "prbt" else hankel_singular_values(sys).max(initial=0)
        tol = DEFAULT_TOLERANCE * scale or EPS
    if arguments.method == "bt":
        return balanced_truncation(sys, order, tol=tol, match_dc=arguments.match_dc)
    method = modal_truncation if arguments.method == "modal" else positive_real_truncation
    return method(sys, order, tol=tol)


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
        "stable": result.rom.is_stable(),
    }
    if isinstance(result, PassiveReduction):
        figures |= {"gap_bound": result.gap_bound, "passive": is_passive(result.rom)}
    return figures


def _as_text(figures: dict[str, Any]) -> str:
    estimate = ", an estimate" if figures["bound_is_estimate"] else ""
    sampled = ", sampled" if figures["error_is_sampled"] else ""
    rows = {
        "model": "{file} (states: {full_order}, inputs: {inputs}, outputs: {outputs})",
        "method": "{method}",
        "order": "{order}",
        "error bound": "none",
        "measured error": "none: the error system is not stable",
        "stable": "yes" if figures["stable"] else "no",
    }
    if figures["error_bound"] is not None:
        rows["error bound"] = "{error_bound:.4e} " + f"(H-infinity{estimate})"
    if figures["error"] is not None:
        share = ", {relative_error:.1e} of the model's norm"
        rows["measured error"] = "{error:.4e} " + f"(H-infinity{sampled})" + share
    if "passive" in figures:
        rows["passive"] = "yes" if figures["passive"] else "no"
    if figures.get("gap_bound") is not None:
        rows["gap bound"] = "{gap_bound:.4e}" + estimate
    rows["saved"] = "{output}" if figures["output"] else "nowhere: name a file with -o"
    return "\n".join(f"{name:<16}{text.format(**figures)}" for name, text in rows.items())
