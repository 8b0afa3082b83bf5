"""Let sweeps that share a folder divide its runs between them.

A claim is a lock on one byte of one file, so it ends with its process. Nothing depends on it: where
a file system has no locks, a run may just be done twice.
"""

import contextlib
import errno
import os
from pathlib import Path


class Claims:
    def __init__(self, folder: Path) -> None:
        self._file: int | None = None
        if hasattr(os, "lockf"):
            with contextlib.suppress(OSError):
                self._file = os.open(folder / ".claims", os.O_RDWR | os.O_CREAT, 0o666)

    def take(self, run: str) -> bool:
        """False if another sweep is doing that run."""
        return self._lock(run, release=False)

    def release(self, run: str) -> None:
        self._lock(run, release=True)

    def _lock(self, run: str, release: bool) -> bool:
        if self._file is not None:
            try:
                os.lseek(self._file, int(run[1:8], 16), os.SEEK_SET)
                os.lockf(self._file, os.F_ULOCK if release else os.F_TLOCK, 1)
            except OSError as error:
                return error.errno not in (errno.EACCES, errno.EAGAIN)
        return True

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
