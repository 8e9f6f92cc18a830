"""A run's batches from a dask.distributed cluster. qifvar only connects to it, and listens on no port."""

import threading
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from qifvar_gui.errors import InputError, Progress, SolveError, counted
from qifvar_gui.fem.threads import one_blas_thread
from qifvar_gui.study.results import Batch
from qifvar_gui.study.runner import Run
from qifvar_gui.study.workers.parcel import Parcel

_CONNECTING = 10  # s


class _Model(WorkerPlugin):
    """The scheduler sends it once to each worker, also to one that joins later."""

    def __init__(self, parcel: Parcel) -> None:
        self._parcel, self.name = parcel, f"qifvar-{parcel.token}"

    def setup(self, worker: Any) -> None:
        self._lock, self._is_ended = threading.Lock(), False
        self._opened: tuple[Run, Any] | None = None

    def teardown(self, worker: Any) -> None:
        self._is_ended, self._opened = True, None

    def _progress(self, _: str) -> None:
        if self._is_ended:
            raise SolveError("the run has ended")

    def batch(self, samples: range) -> Batch:
        with self._lock:
            opened = self._opened = self._opened or self._parcel.opened()
            with one_blas_thread():
                return opened[0].batch(samples, self._progress)


def _work(name: str, start: int, stop: int) -> Batch:
    model = get_worker().plugins[name]
    assert isinstance(model, _Model)
    return model.batch(range(start, stop))


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there ({error}). Check the address; see docs/runs.md."
        ) from None


def check_scheduler(address: str) -> None:
    _connect(address).close()


def cluster_batches(
    parcel: Parcel, ranges: Iterable[range], address: str, progress: Progress
) -> Generator[Batch, None, None]:
    """In their order. The scheduler gives a lost worker's batches to the others."""
    model, pending, waiting, workers = _Model(parcel), deque[Any](), iter(ranges), 0
    with _connect(address) as client:
        try:
            client.register_plugin(model)
            while True:
                workers = len(client.nthreads())
                while len(pending) < 4 * max(workers, 1) and (samples := next(waiting, None)) is not None:
                    pending.append(client.submit(_work, model.name, samples.start, samples.stop, pure=False, retries=1))
                if not pending:
                    return
                progress(f"Running on {counted(workers, 'worker')}" if workers else "Waiting for a worker to join")
                with suppress(TimeoutError):
                    pending[0].result(timeout=0.2)
                while pending and pending[0].done():
                    yield pending.popleft().result()
        except (InputError, SolveError, GeneratorExit):
            raise
        except (KilledWorker, OSError, ImportError, RuntimeError) as error:
            raise SolveError(
                f"{address}: the cluster has failed ({str(error)[:200]}). The samples so far are kept. Check that the "
                "scheduler and each worker have qifvar, and resume."
            ) from None
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.cancel(list(pending))
                client.unregister_worker_plugin(model.name)
