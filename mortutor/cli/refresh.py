"""Bringing a folder up to date without ever replacing a file that someone changed."""

import hashlib
import json
import os
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from ..errors import FileError
from ..io.files import write_whole

RECORD = ".mortutor.json"  # for each file, the checksum of the version that was last delivered
FORMAT = 1


def refresh(folder: Path, files: Mapping[str, bytes], aside: str = "") -> str:
    """Add what is missing, renew what is untouched, and put a new version beside a changed file.

    With ``aside``, new versions go under that folder instead.
    """
    if folder.exists() and not folder.is_dir():
        raise FileError(f"{folder} is a file; expected a folder.")
    delivered, lines = _delivered(folder), []
    tally = dict.fromkeys(("added", "refreshed", "up to date", "changed by you and kept"), 0)
    for name, content in files.items():
        target, new = folder / name, _checksum(content)
        present = _checksum(target.read_bytes()) if target.is_file() else None
        if not os.path.lexists(target):
            outcome = "added"
        elif present == new:
            outcome = "up to date"
        elif present == delivered.get(name, "") and not target.is_symlink():
            outcome = "refreshed"
        else:
            outcome = "changed by you and kept"
            if delivered.get(name) != new:
                beside = _put_beside(folder / aside / name, content)
                lines.append(f"  The new version of {name} is {beside.relative_to(folder)}.")
        if outcome in ("added", "refreshed"):
            _write(target, content, overwrite=outcome == "refreshed")
        tally[outcome] += 1
        delivered[name] = new
    _write(
        folder / RECORD, json.dumps({"format": FORMAT, "files": delivered}, indent=1).encode(), True
    )
    return "\n".join(
        [f"{folder}: " + ", ".join(f"{n} {what}" for what, n in tally.items() if n) + ".", *lines]
    )


def _delivered(folder: Path) -> dict[str, str]:
    """Without a record, every file that differs counts as changed."""
    try:
        return dict(json.loads((folder / RECORD).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _put_beside(target: Path, content: bytes) -> Path:
    for k in count(1):
        path = target.with_stem(f"{target.stem}.new{k if k > 1 else ''}")
        if not os.path.lexists(path):
            _write(path, content, overwrite=False)
        if path.is_file() and path.read_bytes() == content:
            break
    return path


def _write(path: Path, content: bytes, overwrite: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with write_whole(path, overwrite) as stream:
        stream.write(content)


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
