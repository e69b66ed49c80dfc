"""Errors that name their file; and writing one whole or not at all, never over another."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import FileError, InvalidArgumentError, MortutorError, MortutorWarning


def as_path(path: Any) -> Path:
    """The argument ``path``, checked to be a file name."""
    if not isinstance(path, str | os.PathLike):
        raise InvalidArgumentError(f"path is of type {type(path).__name__}; expected a file name.")
    return Path(path).expanduser()


def check_writable(path: Path, overwrite: bool, switch: str = "overwrite=True") -> None:
    """Say now what would stop the writing later. ``switch`` is how the user allows replacing."""
    if path.is_dir():
        raise FileError(f"{path} is a folder; expected the name of a file.")
    if not path.parent.is_dir():
        raise FileError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if os.path.lexists(path) and not overwrite:
        raise FileError(f"{path} exists already. Choose another name, or replace it with {switch}.")


@contextmanager
def write_whole(path: Path, overwrite: bool = False) -> Iterator[BinaryIO]:
    """Yield a file that takes the name ``path`` only once it is complete."""
    check_writable(path, overwrite)
    draft = path.with_name(f".mortutor-{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        check_writable(path, overwrite)
        draft.replace(path)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def reading(path: Path, kind: str | None = None) -> Iterator[None]:
    """Put the file's name before each error. With ``kind``, any failure is the file's."""
    try:
        yield
    except MortutorWarning:  # raised, because the caller asked for that
        raise
    except MortutorError as error:
        raise type(error)(f"{path}: {error}") from error
    except Exception as error:  # the libraries' readers fail in many ways on a damaged file
        if isinstance(error, OSError) and error.filename and error.strerror:
            raise FileError(f"{path}: Cannot open the file: {error.strerror}.") from error
        if kind is None:
            raise
        raise FileError(
            f"{path}: This is not {kind}, or it is damaged ({str(error)[:200]})."
        ) from error
