"""Run a script through pyfreefem. No other module knows that library."""

import contextlib
import functools
import io
import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._model.deadline import Deadline
from . import process
from .locate import Installation


@functools.cache
def _pyfreefem() -> Any:
    """Importing it runs the PATH's FreeFem++ with no time limit, and may print. Allow neither."""
    path = os.environ.get("PATH")
    try:
        with process.scratch() as empty, contextlib.redirect_stdout(io.StringIO()):
            os.environ["PATH"] = str(empty)
            import pyfreefem

            pyfreefem.freefemrunner.runner.tempdir.cleanup()  # the folder of that run
    finally:
        if path is None:
            os.environ.pop("PATH", None)
        else:
            os.environ["PATH"] = path
    return pyfreefem


@contextlib.contextmanager
def run(installation: Installation, script: str, deadline: Deadline) -> Iterator[Path]:
    """Run `script`, and give the folder with its exports and its log."""
    with process.PATH_LOCK:
        pyfreefem = _pyfreefem()
    with process.scratch() as folder:
        command = process.command(installation.binary, installation.plugins, folder)
        # Its default dictionaries are shared and written to, so each call gets fresh ones.
        runner = pyfreefem.FreeFemRunner(script, {}, run_dir=folder, run_file=process.SCRIPT)
        runner.macro_files = []  # its io.edp needs a plugin that Debian does not package
        runner.cmd = lambda *_, **__: shlex.join(command)  # its own is unquoted, with a fixed name

        def launch() -> int:
            try:
                runner.execute({}, verbosity=-11)  # below -10 it prints nothing on a failure
            except pyfreefem.io.ExecException as error:
                return int(error.returncode)
            return 0

        process.supervise(launch, folder, deadline)
        yield folder
