"""The library's own source code, shown in a lecture."""

import ast
import inspect
from collections.abc import Callable
from textwrap import dedent
from typing import Any

from ..display import in_notebook, output_mode
from ..errors import InvalidArgumentError


def show(*functions: Callable[..., Any]) -> None:
    """Display the source of functions: the code that runs, with just the summary of each docstring.

    Examples
    --------
    >>> from mortutor.analysis.hankel import tail_bounds
    >>> show(tail_bounds)  # doctest: +ELLIPSIS
    def tail_bounds(sigma: Vector) -> Vector:
    ...
    """
    code = "\n\n\n".join(source_of(function) for function in functions)
    if not in_notebook():
        print(code)
        return
    from IPython.display import display

    if output_mode() == "live":
        display({"text/markdown": f"```python\n{code}\n```", "text/plain": code}, raw=True)
    elif output_mode() == "book":
        from pygments import highlight
        from pygments.formatters import HtmlFormatter
        from pygments.lexers import PythonLexer

        html = highlight(code, PythonLexer(), HtmlFormatter())
        display({"text/html": f'<div class="mortutor-listing">{html}</div>'}, raw=True)


def source_of(function: Callable[..., Any]) -> str:
    """The source without decorators, and with the docstring cut to its first line."""
    try:
        source = dedent(inspect.getsource(function))
    except (TypeError, OSError) as error:
        raise InvalidArgumentError(
            f"There is no source to show for an object of type {type(function).__name__}; "
            "expected a Python function. Figures are shown by mt.plot.show."
        ) from error
    lines = source.splitlines()
    definition = ast.parse(source).body[0]
    if not isinstance(definition, ast.FunctionDef | ast.ClassDef):
        return source.rstrip()
    if docstring := ast.get_docstring(definition):
        node = definition.body[0]
        summary = f'{" " * node.col_offset}"""{docstring.splitlines()[0]}"""'
        lines[node.lineno - 1 : node.end_lineno] = [summary]
    return "\n".join(lines[definition.lineno - 1 :])
