"""Making files and their names outlast a loss of power."""

import errno
import os
from pathlib import Path

from colmol.io.files.locations import Location

# Some file systems cannot sync a folder, and a folder may be writable without being readable.
_IMPOSSIBLE = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM)


def sync(place: Location) -> None:
    """Wait until a file's content, or the names in a folder, are on the disk."""
    if not isinstance(place, Path):
        return
    try:
        handle = os.open(place, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError as cause:
        if cause.errno not in _IMPOSSIBLE:
            raise OSError(cause.errno, cause.strerror, str(place)) from None
