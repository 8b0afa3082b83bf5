"""Run batches on a dask.distributed cluster. Results come back over its network, not as files."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from .._model.errors import Error, InputError, SolverError
from . import batches
from .batches import Batch, Outcome

_CONNECT_SECONDS = 10


class Cluster:
    def __init__(
        self, engine: str, methods: Sequence[str], timeout: float, jobs: int | None, address: str
    ) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                '--scheduler needs Dask: install ffwrap with its extra "dask"'
            ) from None
        self._dask, self._address, self._jobs = distributed, address, jobs
        try:
            distributed.comm.get_address_host_port(address, strict=False)
        except ValueError as error:
            raise InputError(f"{address!r} is not the address of a scheduler: {error}") from None
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except OSError as error:
            raise SolverError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        try:
            # The workers' solver is the one that counts. This waits until there is a worker.
            self.solvers = self._submit(batches.identify, engine, methods, timeout).result()
        except BaseException as error:
            self.close()
            if isinstance(error, Exception):
                raise SolverError(f"a worker at {address} cannot solve: {error}") from None
            raise

    @property
    def workers(self) -> int:
        return self._jobs or max(1, sum(self._client.nthreads().values()))

    def _submit(self, function: Any, *arguments: Any) -> Any:
        return self._client.submit(function, *arguments, pure=False)

    def run(self, work: Iterable[Batch]) -> Iterator[list[Outcome]]:
        """Dask itself runs a lost worker's batches again elsewhere."""
        work = iter(work)
        pending: dict[Any, Batch] = {}
        finished = self._dask.as_completed(loop=self._client.loop)
        try:
            while True:
                # Workers may join at any time, so ask again how much work to hold ready.
                room = (self._jobs or 2 * self.workers) - len(pending)
                for batch in itertools.islice(work, max(0, room)):
                    future = self._submit(batches.run_elsewhere, batch)
                    pending[future] = batch
                    finished.add(future)
                if not pending:
                    return
                future = next(finished)
                batch = pending.pop(future)
                try:
                    outcomes = future.result()
                except (CancelledError, OSError):
                    raise
                except Exception as error:  # such as KilledWorker
                    outcomes = batches.failures(batch, f"{type(error).__name__}: {error}")
                future.release()
                yield outcomes
        except Error:
            raise
        except Exception as error:  # Dask raises many kinds, and they differ between releases
            raise SolverError(
                f"lost the Dask scheduler at {self._address} ({type(error).__name__}). "
                "What finished is stored."
            ) from error

    def close(self) -> None:
        self._client.close()
