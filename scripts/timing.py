"""Time whole processes, so that their ratios hold on a machine whose speed drifts."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Run:
    wall: float
    cpu: float
    megabytes: float  # the peak of the largest process
    output: str
    spread: float = 1.0  # of an average: its slowest run over its fastest


def timed(command: Sequence[str], folder: Path, allowed: int = 0, **environment: str) -> Run:
    """Exits unless the command's status is 0 or `allowed`."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started = time.perf_counter()
        child = subprocess.Popen(
            command, cwd=folder, stdout=out, stderr=err, env=os.environ | environment
        )
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - started
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if child.returncode not in (0, allowed):
            sys.exit(f"{' '.join(command)} failed:\n{out.read()}{err.read()}")
        unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
        return Run(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit, out.read())


def interleaved(*series: Sequence[Callable[[], T]]) -> list[list[T]]:
    """The results of each series of calls. All are spread evenly over one stretch of time, so a
    slow spell of the machine weighs on each series alike."""
    turns = [
        ((place + 0.5) / len(calls), number, place)
        for number, calls in enumerate(series)
        for place in range(len(calls))
    ]
    results: list[list[T]] = [[] for _ in series]
    for _, number, place in sorted(turns):
        results[number].append(series[number][place]())
    return results


def average(runs: Sequence[Run]) -> Run:
    """A median would drop the slow spells, which a sum of runs on the other side keeps."""
    walls, megabytes = [run.wall for run in runs], max(run.megabytes for run in runs)
    cpu = mean(run.cpu for run in runs)
    return Run(mean(walls), cpu, megabytes, runs[-1].output, max(walls) / min(walls))
