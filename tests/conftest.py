import os
import shlex

import pytest

import ffwrap
from ffwrap._freefem.locate import find_binary


@pytest.fixture(scope="session")
def freefem():
    """The real binary. Without it a test fails in CI, and is skipped elsewhere."""
    try:
        return find_binary()
    except ffwrap.SolverError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.fixture(scope="session", params=["freefem", "python"])
def engine(request):
    if request.param == "freefem":
        request.getfixturevalue("freefem")
    return request.param


@pytest.fixture
def faulty(freefem, tmp_path, monkeypatch):
    """Wrap the real binary in shell code that injects a fault. There `real` runs the binary."""

    def install(code, spare_probe=True):
        lines = ["#!/bin/sh", f'real() {{ {shlex.quote(freefem)} "$@"; }}']
        if spare_probe:
            lines.append('if grep -q "ffwrap probe" run.edp; then real "$@"; exit; fi')
        path = tmp_path / "faulty FreeFem++"
        path.write_text("\n".join([*lines, code, ""]))
        path.chmod(0o755)
        monkeypatch.setenv("FFWRAP_FREEFEM", str(path))

    return install


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
