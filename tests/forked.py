"""Run `python -m ffwrap` in a fork of a process that has the large libraries loaded.

Importing them takes longer than most commands do. ffwrap itself is loaded afresh each time. The
pages of the manual, and every test that signals a command or limits it, start Python from nothing.
"""

import atexit
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    ["distributed", "jinja2", "matplotlib.figure", "pandas", "scipy.io", "scipy.sparse.linalg"]
)


def child(words, environment, outputs):
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    for number, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), number)
    sys.argv[1:] = words
    sys.path[:0] = [os.getcwd(), *filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))]
    try:
        runpy.run_module("ffwrap", run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()


def run(words):
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = FORKS.Process(target=child, args=(words, dict(os.environ), outputs))
        process.start()
        process.join(600)
        process.kill()
        return subprocess.CompletedProcess(words, process.exitcode, *map(Path.read_text, outputs))
