"""End every process of a session. As a script, `python reap.py SESSION` does the same."""

import contextlib
import os
import signal
import subprocess
import sys
import time

_GRACE_SECONDS = 1.5  # for mpirun to end its ranks, and remove their shared memory


def _members(session: int) -> list[int]:
    """Each rank of MPI has a process group of its own, but stays in the session."""
    if os.path.exists("/proc/self"):
        names = os.listdir("/proc")
    else:
        names = subprocess.check_output(["ps", "-A", "-o", "pid="], text=True).split()
    found = []
    for pid in map(int, filter(str.isdigit, names)):
        with contextlib.suppress(OSError):
            if os.getsid(pid) == session:
                found.append(pid)
    return found


def reap(session: int) -> None:
    with contextlib.suppress(OSError):
        os.killpg(session, signal.SIGTERM)
    end = time.monotonic() + _GRACE_SECONDS
    while set(_members(session)) - {session} and time.monotonic() < end:
        time.sleep(0.02)
    for pid in _members(session):
        with contextlib.suppress(OSError):
            os.kill(pid, signal.SIGKILL)


if __name__ == "__main__":
    reap(int(sys.argv[1]))
