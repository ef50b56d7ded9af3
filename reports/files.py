"""Writing a file whole or not at all."""

import errno
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


class WriteError(OSError):
    """The file cannot be written. The message names it, the cause and the way out."""


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Fail now, before any long work, if writing is bound to fail or would destroy an input."""
    if path.is_dir():
        raise WriteError(f"{path}: this is a folder. Name a file in it.")
    if not path.parent.is_dir():
        raise WriteError(f"{path}: the folder {path.parent} does not exist. Create it, or choose another.")
    if path.exists() and any(file.exists() and path.samefile(file) for file in inputs):
        raise WriteError(f"{path}: this is an input, and will not be overwritten. Choose another name.")
    try:
        if path.is_file():
            path.open("r+b").close()
        elif not path.exists() and not os.access(path.parent, os.W_OK):
            raise PermissionError(errno.EACCES, "Permission denied")
    except OSError as error:
        raise _explained(path, error) from None


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A temporary file beside ``path``, which takes its place if the block ends well."""
    check_writable(path, inputs)
    if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
        yield path
        return
    target = path.resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex[:8]}{target.suffix}")
    try:
        yield temporary
        temporary.replace(target)
    except OSError as error:
        raise _explained(path, error) from None
    finally:
        temporary.unlink(missing_ok=True)


def _explained(path: Path, error: OSError) -> WriteError:
    return WriteError(
        f"{path}: the file cannot be written ({error.strerror or error}). "
        "If it is open in Excel or another program, close it; or choose another name."
    )
