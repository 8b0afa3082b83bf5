"""The command line: parse, call the library, print. Each command imports what it needs."""

import os
import sys

from .._model.errors import Error
from . import checking, solving, studies  # noqa: F401 - importing them adds their commands
from .common import app, say


def main() -> None:
    # Cases run side by side, so BLAS threads would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="ffwrap")
    except Error as error:
        say(f"Error: {error}")
        sys.exit(error.exit_status)
