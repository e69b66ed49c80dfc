"""How results present themselves: the output mode, small tables, numbers and progress bars."""

import os
import sys
from collections.abc import Iterable, Mapping
from html import escape
from typing import TypeVar

from .errors import InvalidArgumentError

Item = TypeVar("Item")


def output_mode() -> str:
    """Who is watching: ``live`` (a person), ``book`` (the site's build) or ``test``."""
    mode = os.environ.get("MORTUTOR_MODE") or "live"
    if mode not in ("live", "book", "test"):
        raise InvalidArgumentError(f"MORTUTOR_MODE is {mode!r}; expected live, book or test.")
    return mode


def in_notebook() -> bool:
    """Whether this code runs in a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def progress(items: Iterable[Item], description: str, total: int | None = None) -> Iterable[Item]:
    """Wrap a loop in a bar that appears after two seconds, if a person is watching."""
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    if output_mode() != "live" or not (in_terminal or in_notebook()):
        return items
    from tqdm import tqdm

    stream = sys.stdout if in_notebook() else sys.stderr  # a notebook paints stderr as a fault
    return tqdm(items, desc=description, total=total, delay=2, leave=False, file=stream)


def html_table(title: str, rows: Mapping[str, object]) -> str:
    """A two-column table in which every text stays text."""
    left = 'style="text-align:left"'
    body = "".join(
        f'<tr><th scope="row" {left}>{escape(name)}</th><td {left}>{escape(str(value))}</td></tr>'
        for name, value in rows.items()
    )
    caption = f'<caption style="caption-side:top;text-align:left">{escape(title)}</caption>'
    return f'<table class="mortutor-table">{caption}{body}</table>'


class Summarised:
    """A result that shows its ``_facts`` as one line of text, and in a notebook as a table."""

    def _title(self) -> str:
        return type(self).__name__

    def _facts(self) -> dict[str, object]:
        raise NotImplementedError

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}: {value}" for name, value in self._facts().items())
        return f"<{self._title()}; {facts}>"

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._facts())


def format_number(value: complex, digits: int = 6) -> str:
    """Write a real or complex number as mathematics does: ``-1+2i``."""
    real, imag = value.real + 0.0, value.imag  # adding zero turns -0.0 into 0.0
    return f"{real:.{digits}g}" if imag == 0 else f"{real:.{digits}g}{imag:+.{digits}g}i"
