"""A real Dask scheduler and two workers, on loopback."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import FFWRAP, cli, eventually

import ffwrap

STUDY = """
[case]
N = 30
M = 30
[sweep]
k = { from = 0.1, to = 0.3, count = 40 }
sigma = [1e2, 1e3]
"""


@pytest.fixture
def cluster(freefem, tmp_path):
    """Gives the address, and the processes: the scheduler and then the workers."""
    import distributed

    processes = []

    def start(*arguments):
        folder = tmp_path / f"node{len(processes)}"  # where a relative path finds nothing
        folder.mkdir()
        command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"]
        command.append("--dashboard-address=127.0.0.1:0")
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        file = tmp_path / "scheduler.json"
        start("scheduler", "--port=0", f"--scheduler-file={file}")
        eventually(lambda: file.exists() and file.read_text().strip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads=1", "--no-nanny")
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def midway(address):
    Path("s.toml").write_text(STUDY)
    command = [*FFWRAP, "sweep", "s.toml", "--scheduler", address]
    sweep = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    eventually(lambda: len(list(Path("s").rglob("*.npz"))) >= 10)
    return sweep


def test_a_killed_worker_changes_no_number(cluster):
    address, (_, worker, _) = cluster
    sweep = midway(address)
    worker.kill()
    assert len(list(Path("s").rglob("*.npz"))) < 80
    message = sweep.communicate(timeout=300)[1]
    assert sweep.returncode == 0, message
    ffwrap.sweep("s.toml", "local")
    assert Path("s/results.csv").read_text() == Path("local/results.csv").read_text()
    assert np.array_equal(ffwrap.load("s", 79).u, ffwrap.load("local", 79).u)


def test_a_lost_scheduler_ends_the_sweep_and_keeps_its_runs(cluster):
    address, (scheduler, *_) = cluster
    sweep = midway(address)
    scheduler.kill()
    message = sweep.communicate(timeout=300)[1]
    assert sweep.returncode == 3 and "lost the Dask scheduler" in message, message
    assert "Traceback" not in message, message
    assert (ffwrap.results("s")["status"] == "ok").sum() >= 9


def test_no_scheduler():
    Path("s.toml").write_text(STUDY)
    for address in ("bad://127.0.0.1:1", "127.0.0.1", "127.0.0.1:x"):
        assert "not the address" in cli("sweep", "s.toml", "--scheduler", address, status=2).stderr
    with socket.socket() as closed:  # bound, so the port is ours, and not listening
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert "cannot reach" in cli("sweep", "s.toml", "--scheduler", address, status=3).stderr
