"""Writing a file whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from reports.temporary import temporary_path

_PRIVATE, _AS_UMASK_ALLOWS = 0o600, 0o666
_ACCESS_LIST = "system.posix_acl_access"
"""The extended attribute in which Linux keeps the rights of further users and groups."""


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
    """A temporary file beside ``path``, which takes its place and its permissions if the block ends well."""
    check_writable(path, inputs)
    try:
        if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
            with suppress(BrokenPipeError):
                yield path
            return
        target = path.resolve()
        with temporary_path(target.parent, target.suffix) as temporary:
            temporary.touch(_PRIVATE if target.exists() else _AS_UMASK_ALLOWS, exist_ok=False)
            yield temporary
            if target.exists():
                _copy_permissions(target, temporary)
            temporary.replace(target)
    except WriteError:
        raise
    except OSError as error:
        raise _explained(path, error) from None


def _copy_permissions(old: Path, new: Path) -> None:
    """With the owner and the group, as far as this user may set them and the file system has them."""
    status = old.stat()
    mode = stat.S_IMODE(status.st_mode)
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
    if new.stat().st_gid == status.st_gid:
        _copy_access_list(old, new)
    else:  # Another group gets no more than everybody had.
        others_as_group = (mode & stat.S_IRWXO) << 3
        mode &= ~stat.S_IRWXG | others_as_group
    with suppress(OSError):
        new.chmod(mode)


def _copy_access_list(old: Path, new: Path) -> None:
    if not hasattr(os, "setxattr"):
        return
    with suppress(OSError):
        os.removexattr(new, _ACCESS_LIST)  # The one that it has from its folder.
    with suppress(OSError):
        os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))


def _explained(path: Path, error: OSError) -> WriteError:
    return WriteError(
        f"{path}: the file cannot be written ({error.strerror or error}). "
        "If it is open in Excel or another program, close it; or choose another name."
    )
