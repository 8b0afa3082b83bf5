"""Let sweeps that share a folder divide its runs between them.

A claim is a lock on one byte of one file, so it ends with its process. Nothing depends on it: where
a file system has no locks, a run may just be done twice.
"""

import contextlib
import errno
import os
import platform
import sys
import time
from pathlib import Path

# A sweep with claims signs a slot of the file, and locks a byte beyond the runs' to show that it
# is alive. The system's own word on a lock's owner names no host.
_SLOTS, _SLOT_BYTES, _FIRST_SLOT_LOCK = 256, 128, 16**7
_QUIET_SECONDS = 2  # a shorter wait is only the end of shared work
_REMINDER_SECONDS = 300


class Claims:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: int | None = None
        self._slot: int | None = None
        self._notice_due: float | None = None
        if hasattr(os, "lockf"):
            with contextlib.suppress(OSError):
                self._file = os.open(folder / ".claims", os.O_RDWR | os.O_CREAT, 0o666)

    def take(self, run: str) -> bool:
        """False if another sweep is doing that run."""
        taken = self._lock(int(run[1:8], 16), "F_TLOCK")
        if taken and self._slot is None:
            self._sign()
        return taken

    def release(self, run: str) -> None:
        self._lock(int(run[1:8], 16), "F_ULOCK")

    def report_wait(self, runs: int) -> None:
        """Called while this sweep holds no claim, and others hold all `runs` that are left."""
        if self._slot is not None:
            self._lock(_FIRST_SLOT_LOCK + self._slot, "F_ULOCK")
            self._slot = None
        now = time.monotonic()
        if self._notice_due is None:
            self._notice_due = now + _QUIET_SECONDS
        if now >= self._notice_due:
            self._notice_due = now + _REMINDER_SECONDS
            holders = " and ".join(self._holders())
            print(
                f"Waiting: another sweep of {self._folder} has {runs} run(s) in hand"
                + (f": {holders}" if holders else "")
                + ". If it is suspended, resume it (fg, or kill -CONT) or end it, and this sweep "
                "takes over. Finished runs are stored.",
                file=sys.stderr,
                flush=True,
            )

    def _sign(self) -> None:
        free = (slot for slot in range(_SLOTS) if self._lock(_FIRST_SLOT_LOCK + slot, "F_TLOCK"))
        self._slot = next(free, None)
        if self._file is not None and self._slot is not None:
            name = f"{os.getpid()} {platform.node()}".encode(errors="replace")
            with contextlib.suppress(OSError):
                slot = name[:_SLOT_BYTES].ljust(_SLOT_BYTES)
                os.pwrite(self._file, slot, self._slot * _SLOT_BYTES)

    def _holders(self) -> list[str]:
        holders = []
        for slot in range(_SLOTS):
            if self._file is not None and not self._lock(_FIRST_SLOT_LOCK + slot, "F_TEST"):
                with contextlib.suppress(OSError, ValueError):
                    name = os.pread(self._file, _SLOT_BYTES, slot * _SLOT_BYTES)
                    pid, host = name.decode().split(maxsplit=1)
                    holders.append(_described(int(pid), host.strip()))
        return holders

    def _lock(self, byte: int, command: str) -> bool:
        """False if another process holds the byte. `command` is a name, since Windows has none."""
        if self._file is not None:
            try:
                os.lseek(self._file, byte, os.SEEK_SET)
                os.lockf(self._file, getattr(os, command), 1)
            except OSError as error:
                return error.errno not in (errno.EACCES, errno.EAGAIN)
        return True

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)


def _described(pid: int, host: str) -> str:
    suspended = False
    if host == platform.node():
        with contextlib.suppress(OSError):
            suspended = b"\nState:\tT" in Path(f"/proc/{pid}/status").read_bytes()
    return f"process {pid} on {host}" + (" (suspended)" if suspended else "")
