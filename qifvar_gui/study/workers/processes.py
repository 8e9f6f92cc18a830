"""A run's batches from local worker processes."""

import os
import pickle
import queue
import subprocess
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress

from qifvar_gui.children import child_command
from qifvar_gui.errors import Progress, SolveError
from qifvar_gui.study.results import Batch
from qifvar_gui.study.workers.parcel import Parcel

_ATTEMPTS = 3  # for one batch


class _Worker:
    def __init__(self, parcel: Parcel, threads: int) -> None:
        self._parcel, self._threads, self._is_ended = parcel, str(threads), False
        self._child: subprocess.Popen[bytes] | None = None

    def _ask(self, samples: range) -> object:
        messages: list[object] = [samples]
        if self._child is None:
            limits = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "QIFVAR_THREADS"), self._threads)
            environment = os.environ | limits | {"OPENBLAS_NUM_THREADS": "1"}
            pipe, messages = subprocess.PIPE, [self._parcel, samples]
            self._child = subprocess.Popen(
                child_command("study.workers.child"), stdin=pipe, stdout=pipe, env=environment
            )
        assert self._child.stdin is not None and self._child.stdout is not None
        self._child.stdin.write(b"".join(map(pickle.dumps, messages)))
        self._child.stdin.flush()
        return pickle.load(self._child.stdout)

    def batch(self, samples: range) -> Batch:
        """A process that dies is replaced."""
        for _ in range(_ATTEMPTS):
            if self._is_ended:
                break
            try:
                answer = self._ask(samples)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.reap()
                continue
            if isinstance(answer, Exception):
                raise answer
            assert isinstance(answer, Batch)
            return answer
        raise SolveError(
            f"A worker died {_ATTEMPTS} times on samples {samples.start} to {samples.stop - 1}, perhaps for lack of "
            "memory. The samples before them are kept: resume with fewer workers."
        )

    def interrupt(self) -> None:
        self._is_ended = True
        if (child := self._child) is not None:
            child.terminate()
            with suppress(subprocess.TimeoutExpired):
                child.wait(5)
            child.kill()

    def reap(self) -> None:
        if (child := self._child) is not None:
            child.kill()
            with suppress(OSError), child:
                self._child = None


def process_batches(
    parcel: Parcel, ranges: Iterable[range], count: int, threads: int, progress: Progress
) -> Generator[Batch, None, None]:
    """In their order."""
    workers, idle = [_Worker(parcel, threads) for _ in range(count)], queue.SimpleQueue[_Worker]()
    pool, pending, waiting = ThreadPoolExecutor(count), deque[Future[Batch]](), iter(ranges)
    for own in workers:
        idle.put(own)

    def work(samples: range) -> Batch:
        try:
            return (worker := idle.get()).batch(samples)
        finally:
            idle.put(worker)

    try:
        while True:
            while len(pending) < 3 * count and (samples := next(waiting, None)) is not None:
                pending.append(pool.submit(work, samples))
            if not pending:
                return
            progress(f"Running on {count} workers")
            if wait([pending[0]], 0.05).done:
                yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for own in workers:
            own.interrupt()
        pool.shutdown()
        for own in workers:
            own.reap()
