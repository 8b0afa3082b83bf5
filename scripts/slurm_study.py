"""The study of scripts/test-slurm, which starts the SLURM that it runs on."""

import contextlib
import io
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from dask_jobqueue import SLURMCluster

import ffwrap

STUDY = {"case": {"N": 60, "M": 60}, "sweep": {"k": {"from": 0.1, "to": 0.3, "count": 100}}}
# There is one node, so the first job to start plays the bad one.
PROLOGUE = [
    f"export TMPDIR={Path.cwd()}/tmp",
    f"if mkdir {Path.cwd()}/bad 2>/dev/null; then export FFWRAP_FREEFEM=/no/such/FreeFem++;",
    f"else echo $SLURM_JOB_ID >> {Path.cwd()}/good; fi",
]


def wait_until(condition: Callable[[], object]) -> None:
    end = time.monotonic() + 120
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError("the study made no progress")
        time.sleep(0.05)


def stored() -> int:
    return len(list(Path("study").rglob("*.npz")))


def main() -> int:
    Path("tmp").mkdir()
    with (
        SLURMCluster(
            cores=1,
            processes=1,
            memory="2GB",
            interface="lo",
            job_script_prologue=PROLOGUE,
            scheduler_options={"dashboard_address": "127.0.0.1:0"},
            worker_extra_args=["--dashboard-address=127.0.0.1:0"],
        ) as cluster,
        contextlib.redirect_stderr(io.StringIO()) as messages,
        ThreadPoolExecutor(1) as thread,
    ):
        cluster.scale(jobs=3)  # two run at once, and the third waits for the one that is cancelled
        sweep = thread.submit(
            ffwrap.sweep, STUDY, "study", scheduler=cluster.scheduler_address, wait=120
        )
        wait_until(lambda: stored() >= 10 or sweep.done())
        subprocess.run(["scancel", Path("good").read_text().split()[0]], check=True)
        at_cancel, frame = stored(), sweep.result()
    checks = {
        "every case is ok": (frame["status"] == "ok").sum() == 100,
        "the job was cancelled before the study was done": at_cancel < 100,
        "one warning names the bad node": messages.getvalue().count("gets no work") == 1,
        "no temporary folder is left": not list(Path("tmp").glob("ffwrap-*")),
    }
    print(messages.getvalue(), end="")
    for check, holds in checks.items():
        print(f"{'ok    ' if holds else 'FAILED'} {check}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
