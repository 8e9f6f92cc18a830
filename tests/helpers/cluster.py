"""A real Dask scheduler and its workers, on loopback. Each worker has a folder and a cache of its own."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def cluster(folder, count):
    """Its address, and the processes of the scheduler and the workers."""
    from distributed import Client

    def start(*arguments, name):
        environment = os.environ | {"QIFVAR_CACHE": str(folder / f"cache{name}")}
        with (folder / f"log{name}").open("wb") as log:
            command = [Path(sys.executable).with_name("dask"), *arguments, "--host", "127.0.0.1", *quiet]
            children.append(subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log))

    folder.mkdir()
    children, file, quiet = [], folder / "scheduler.json", ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    try:
        start("scheduler", "--port", "0", "--scheduler-file", file, name="s")
        for number in range(count):
            start(
                "worker", "--scheduler-file", file, "--nthreads", "1", "--no-nanny", "--memory-limit", "0", name=number
            )
        deadline = time.monotonic() + 60
        while not (file.exists() and file.read_text().strip().endswith("}")):
            assert time.monotonic() < deadline, (folder / "logs").read_text()
            time.sleep(0.1)
        with Client(address := json.loads(file.read_text())["address"], set_as_default=False) as client:
            client.wait_for_workers(count, timeout=60)
        yield address, children
    finally:
        for child in children:
            child.kill()
            child.wait()
