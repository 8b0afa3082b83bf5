import json
import os
import shlex
import subprocess
import sys

import pytest
from helpers import ROOT, eventually

import ffwrap
from ffwrap._freefem.locate import find_binary


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """`stress_on("freefem")` marks a test as stress for that engine alone."""
    for item in items:
        for mark in list(item.iter_markers("stress_on")):
            if item.callspec.params["engine"] in mark.args:
                item.add_marker("stress")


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


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A folder in which the wheel is installed."""
    folder = tmp_path_factory.mktemp("site")
    pip = [sys.executable, "-m", "pip", "--quiet"]
    options = ["--no-deps", "--no-build-isolation", "--target", folder]
    subprocess.run([*pip, "install", *options, ROOT], check=True)
    return folder


class Cluster:
    """A real Dask scheduler on the loopback interface, with the workers that a test adds."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments, **environment):
        folder = self.folder / f"node{len(self.processes)}"  # where a relative path finds nothing
        folder.mkdir()
        command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"]
        command.append("--dashboard-address=127.0.0.1:0")
        self.processes.append(
            subprocess.Popen(
                command, cwd=folder, stderr=subprocess.DEVNULL, env=os.environ | environment
            )
        )
        return self.processes[-1]

    def add_workers(self, count, **environment):
        import distributed

        options = ("worker", self.address, "--nthreads=1", "--no-nanny")
        added = [self.start(*options, **environment) for _ in range(count)]
        with distributed.Client(self.address) as client:
            client.wait_for_workers(sum(p.poll() is None for p in self.processes) - 1, timeout=60)
        return added


@pytest.fixture
def cluster(freefem, tmp_path):
    cluster, file = Cluster(tmp_path), tmp_path / "scheduler.json"
    try:
        cluster.scheduler = cluster.start("scheduler", "--port=0", f"--scheduler-file={file}")
        eventually(lambda: file.exists() and file.read_text().strip().endswith("}"))
        cluster.address = json.loads(file.read_text())["address"]
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
