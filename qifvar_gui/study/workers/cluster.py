"""A run's batches from a dask.distributed cluster. qifvar only connects to it, and listens on no port."""

import logging
import re
import threading
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker, Security, WorkerPlugin, get_worker
from distributed.comm import CommClosedError

from qifvar_gui.errors import InputError, Progress, SolveError, counted
from qifvar_gui.fem.threads import one_blas_thread
from qifvar_gui.study.results import Batch
from qifvar_gui.study.runner import Run
from qifvar_gui.study.workers.parcel import Parcel

_CONNECTING = 10  # s
_KEPT, _GO_ON = "The samples so far are kept.", "and go on with --resume, or with Run more."
_ADDRESS = re.compile(r"(?:(?P<protocol>tcp|tls|ws|wss)://)?(?:\[[\w:.%]+\]|[\w.-]+):(?P<port>\d{1,5})")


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
    """What Dask cannot even try is refused here, as its client would then take 20 s to close."""
    if not (found := _ADDRESS.fullmatch(address)) or int(found["port"]) > 65535:
        raise InputError(f"'{address}' is no scheduler's address. Write it as tcp://HOST:PORT or tls://HOST:PORT.")
    try:
        if found["protocol"] in ("tls", "wss") and Security().get_connection_args("client")["ssl_context"] is None:
            raise InputError(f"{address}: Dask has no certificates for TLS. Set them as in docs/runs.md.")
        return Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"{address}: no Dask scheduler answers there ({error}). Check the address; see docs/runs.md."
        ) from None


@contextmanager
def _unlogged() -> Iterator[None]:
    """Dask logs a lost scheduler with several tracebacks. We report it in one line."""
    loggers = {own: own.level for own in map(logging.getLogger, ("distributed", "distributed.client", "tornado"))}
    for own in loggers:
        own.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for own, level in loggers.items():
            own.setLevel(level)


def check_scheduler(address: str) -> None:
    _connect(address).close()


def cluster_batches(
    parcel: Parcel, ranges: Iterable[range], address: str, progress: Progress
) -> Generator[Batch, None, None]:
    """In their order. The scheduler gives a lost worker's batches to the others."""
    model, pending, waiting, workers = _Model(parcel), deque[Any](), iter(ranges), 0
    with _unlogged(), _connect(address) as client:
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
        except (InputError, SolveError):
            raise
        except Exception as error:
            # What a client raises once its scheduler has gone depends on the call that it was in.
            if isinstance(error, CancelledError | CommClosedError) or client.status != "running":
                raise SolveError(f"{address}: the scheduler was lost. {_KEPT} Start it again, {_GO_ON}") from None
            if not isinstance(error, KilledWorker | OSError | ImportError | RuntimeError):
                raise
            raise SolveError(
                f"{address}: the cluster has failed ({str(error)[:200]}). {_KEPT} Check that the scheduler and each "
                f"worker have qifvar, {_GO_ON}"
            ) from None
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.cancel(list(pending))
                client.unregister_worker_plugin(model.name)
