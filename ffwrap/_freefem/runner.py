"""Run a script through pyfreefem. No other module knows that library."""

import builtins
import contextlib
import functools
import importlib.util
import shlex
import subprocess
import threading
from collections.abc import Iterator, Mapping
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from .._base.deadline import Deadline
from .._base.errors import SolverError
from . import process
from .locate import Installation

_LOADING = threading.Lock()


def _start(command: str, **options: Any) -> subprocess.Popen[str]:
    return subprocess.Popen(command, env=process.environment(), **options)


@functools.cache
def _pyfreefem() -> Any:
    """A private copy of pyfreefem's module `freefemrunner`.

    A plain import runs the PATH's FreeFem++ with no time limit, may print, and loads SciPy and
    pymedit for features that ffwrap does not use. The copy does none of that, and changes nothing
    for other threads or for a program that imports pyfreefem itself.
    """
    spec = importlib.util.find_spec("pyfreefem")
    if spec is None or spec.origin is None:
        raise SolverError("pyfreefem is not installed: install ffwrap again")
    folder, loaded = Path(spec.origin).parent, dict[str, Any]()

    def importer(
        name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0
    ) -> Any:
        if level:
            return loaded[name]
        if name in ("scipy.sparse", "pymedit"):
            return SimpleNamespace(sparse=None)
        return builtins.__import__(name, scope, local, names)

    def load(name: str) -> Any:
        module = loaded[name] = ModuleType(f"ffwrap_pyfreefem_{name}")
        module.__file__ = str(folder / f"{name}.py")
        silent = {"__import__": importer, "print": lambda *_, **__: None}
        vars(module)["__builtins__"] = vars(builtins) | silent
        exec(SourceFileLoader(name, module.__file__).get_code(name) or "", vars(module))
        return module

    io = load("io")
    io.WITH_STDBUF = False  # the output goes to a file, so it needs no unbuffering
    io.subprocess = SimpleNamespace(Popen=_start, PIPE=subprocess.PIPE)
    run_command, io.exec2 = io.exec2, lambda *_, **__: (0, "", "", "")
    load("preprocessor")
    runner = load("freefemrunner")  # its trial run starts nothing, as exec2 is a stand-in
    runner.runner.tempdir.cleanup()
    runner.exec2 = run_command
    return runner


@contextlib.contextmanager
def run(
    installation: Installation,
    script: str,
    deadline: Deadline,
    files: Mapping[str, bytes] | None = None,
) -> Iterator[Path]:
    """Run `script` beside `files`, and give the folder with its exports and its log."""
    with process.scratch() as folder:
        with _LOADING:
            pyfreefem = _pyfreefem()
        for name, content in (files or {}).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        command = process.command(installation.binary, installation.plugins, folder)
        # Its default dictionaries are shared and written to, so each call gets fresh ones.
        runner = pyfreefem.FreeFemRunner(script, {}, run_dir=folder, run_file=process.SCRIPT)
        runner.macro_files = []  # its io.edp needs a plugin that Debian does not package
        runner.cmd = lambda *_, **__: shlex.join(command)  # its own is unquoted, with a fixed name

        def launch() -> int:
            try:
                runner.execute({}, verbosity=-11)  # below -10 it prints nothing on a failure
            except pyfreefem.ExecException as error:
                return int(error.returncode)
            return 0

        process.supervise(launch, folder, deadline)
        yield folder
