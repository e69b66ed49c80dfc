"""What the site needs beyond Jupyter Book's defaults."""

import os
from typing import Any

from sphinx.application import Sphinx


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """The pages need no live kernel, and the scripts that would fetch one throw an error."""
    for kind in ("script_files", "css_files"):
        if kind in context:
            context[kind][:] = [asset for asset in context[kind] if not _is_thebe(asset)]


def _is_thebe(asset: Any) -> bool:
    return "thebe" in f"{asset.filename}{asset.attributes.get('body', '')}".lower()


def number_labels_apart(app: Sphinx, page: str, source: list[str]) -> None:
    """sphinx-proof counts its labels from zero on each page, but needs them unique in the book."""
    app.env.temp_data["serialno"] = 1000 * sorted(app.env.found_docs).index(page)


def setup(app: Sphinx) -> dict[str, bool]:
    """Called by Sphinx."""
    os.environ["MORTUTOR_MODE"] = "book"  # the lectures' kernels inherit it
    app.connect("source-read", number_labels_apart)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True}
