"""The command line: parse, call the library, print. Each command imports what it needs."""

import errno
import os
import sys

from .._model.errors import Error, SolverError
from . import checking, solving, studies  # noqa: F401 - importing them adds their commands
from .common import app, say


def main() -> None:
    # Cases run side by side, so BLAS threads would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="ffwrap")
        finally:
            sys.stdout.flush()
    except Error as error:
        say(f"Error: {error}")
        sys.exit(error.exit_status)
    except MemoryError:
        say("Error: ffwrap ran out of memory. Try a coarser grid, or fewer jobs.")
        sys.exit(SolverError.exit_status)
    except OSError as error:
        if error.filename or error.errno not in (
            errno.ENOSPC,
            errno.EDQUOT,
            errno.EFBIG,
            errno.EPIPE,
        ):
            raise
        say(f"Error: cannot write the output: {error.strerror}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would try again as it exits
        sys.exit(1)
