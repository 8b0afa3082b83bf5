"""A local worker: batches come in on standard input, and outcomes go out on standard output."""

import os
import pickle
import queue
import signal
import sys
import threading


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the sweep ends its workers
    from .batches import Batch, run_elsewhere

    work: queue.SimpleQueue[Batch] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                work.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the sweep has gone, perhaps killed: stop even in mid-batch

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(run_elsewhere(work.get()), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
