"""A local worker process. It gets a parcel, and then ranges of samples, on standard input."""

import os
import pickle
import signal
import sys
from contextlib import closing, suppress

from qifvar_gui.errors import InputError, SolveError
from qifvar_gui.fem.threads import one_blas_thread


def serve() -> None:
    # Libraries print, and must not do so between the answers.
    answers, requests, parent = os.fdopen(os.dup(1), "wb"), sys.stdin.buffer, os.getppid()
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))

    def answer(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    def progress(_: str) -> None:
        if os.getppid() != parent:
            sys.exit(1)

    with suppress(EOFError, BrokenPipeError):
        try:
            run, folder = pickle.load(requests).opened()
            with folder, closing(run), one_blas_thread():
                while True:
                    answer(run.batch(pickle.load(requests), progress))
        except (InputError, SolveError) as error:
            answer(error)


if __name__ == "__main__":
    serve()
