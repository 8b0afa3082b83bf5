"""Run batches on this machine's cores."""

import contextlib
import itertools
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

from .._deadline import Deadline
from .._engines import open_engine
from . import batches
from .batches import Batch, Outcome
from .identity import SolverId

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Local:
    """Threads that each drive a FreeFem++ process or, for engine "python", a worker process.

    multiprocessing is not used: it would import the user's script again, or fork with threads.
    """

    def __init__(self, engine: str, timeout: float, jobs: int | None) -> None:
        self.workers = jobs or cores()
        self._engine = open_engine(engine, Deadline(timeout))
        self.solver = SolverId.of(self._engine)
        self._stop = threading.Event()
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._started: list[subprocess.Popen[bytes]] = []
        self._threads = ThreadPoolExecutor(self.workers)

    def run(self, work: Iterable[Batch]) -> Iterator[list[Outcome]]:
        """Outcomes as they come. Work is drawn only as it is needed, which bounds the memory."""
        work = iter(work)
        pending = {self._threads.submit(self._one, b) for b in itertools.islice(work, self.workers + 1)}
        while pending:
            done, pending = wait(pending, return_when=FIRST_COMPLETED)
            pending |= {self._threads.submit(self._one, b) for b in itertools.islice(work, len(done))}
            yield from (future.result() for future in done)

    def close(self) -> None:
        self._stop.set()
        for worker in self._started:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._started:
            with contextlib.suppress(OSError), worker:  # closes its pipes, and waits
                worker.kill()

    def _one(self, batch: Batch) -> list[Outcome]:
        if self._engine.name == "freefem" or self._stop.is_set():
            return batches.run(batch, self._engine, self._stop)
        try:
            worker = self._idle.get_nowait()
        except queue.Empty:
            worker = subprocess.Popen(
                [sys.executable, "-P", "-m", "ffwrap._study.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
            self._started.append(worker)
        assert worker.stdin and worker.stdout
        try:
            pickle.dump(batch, worker.stdin)
            worker.stdin.flush()
            outcomes = pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return batches.failures(batch, f"its worker process died with status {worker.wait()}")
        self._idle.put(worker)
        return outcomes
