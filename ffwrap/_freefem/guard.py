"""Run a command and make sure that nothing of it outlives the run.

    python guard.py FOLDER PLUGINS COMMAND...

The command runs in FOLDER, in a process group of its own, with no input, and with its output in
the file `log`. PLUGINS, unless empty, is its FF_LOADPATH. The whole group is killed when the
command ends, when a file `stop` appears, on a signal, or when the reader of this script's output
goes away, which covers an ffwrap that was killed outright. The exit status is the command's, or
128 plus the signal that stopped this script.

This is a script and is never imported. It starts once for each run, so it imports little.
"""

import contextlib
import os
import select
import signal
import sys

_POLL_MILLISECONDS = 50  # the file `stop` wakes nothing, so it is looked for this often


def _start(command: list[str], environment: dict[str, str]) -> int:
    pid = os.fork()
    if pid == 0:
        try:
            os.setsid()
            log = os.open("log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            os.dup2(log, 1)
            os.dup2(log, 2)
            os.execve(command[0], command, environment)
        except OSError as error:
            os.write(2, f"cannot start: {error}\n".encode())
        finally:
            os._exit(127)
    return pid


def _kill(pid: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)


def main(folder: str, plugins: str, *command: str) -> int:
    os.chdir(folder)
    # Every signal below wakes the poll by writing to this pipe.
    wake, waker = os.pipe()
    os.set_blocking(waker, False)
    signal.set_wakeup_fd(waker)
    caught: list[int] = []
    for number in (signal.SIGCHLD, signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: caught.append(number))
    poll = select.poll()
    poll.register(wake, select.POLLIN)
    poll.register(1, select.POLLERR | select.POLLHUP)

    environment = dict(os.environ) | ({"FF_LOADPATH": plugins} if plugins else {})
    pid = _start(list(command), environment)
    orphaned = False
    while True:
        ended, status = os.waitpid(pid, os.WNOHANG)
        if ended:
            _kill(pid)
            break
        if orphaned or set(caught) - {signal.SIGCHLD} or os.path.exists("stop"):
            os.kill(pid, signal.SIGKILL)  # it may not have its own group yet
            _kill(pid)
            status = os.waitpid(pid, 0)[1]
            break
        for descriptor, _ in poll.poll(_POLL_MILLISECONDS):
            if descriptor == wake:
                os.read(wake, select.PIPE_BUF)
            else:
                orphaned = True
    if orphaned:
        import shutil

        shutil.rmtree(folder, ignore_errors=True)
    if caught_stop := set(caught) - {signal.SIGCHLD}:
        return 128 + min(caught_stop)
    code = os.waitstatus_to_exitcode(status)
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
