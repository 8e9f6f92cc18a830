"""Finding `ccx`, and running it as a child process."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

from qifvar_gui.errors import InputError, Progress, SolveError
from qifvar_gui.solvers.settings import read_settings, settings_file

JOB, _LOG = "qifvar_job", "qifvar.log"
_FULL = 2**16  # bytes; with less left, a disk counts as full
# The signals that say nothing about the sample. Windows has none of them.
_ENDINGS = {
    "SIGXFSZ": "reached the limit of a file's size",
    "SIGKILL": "was killed, perhaps for lack of memory",
    "SIGTERM": "was ended from outside",
}


def find_program() -> str:
    """The user's own setting comes first. A study never names a program."""
    wanted = os.environ.get("QIFVAR_CCX") or read_settings().ccx
    if found := shutil.which(wanted or "ccx"):
        return str(Path(found).absolute())
    if wanted:
        raise InputError(f"'{wanted}' is no program. Set QIFVAR_CCX, or `ccx` in {settings_file()}, to CalculiX's ccx.")
    raise InputError("CalculiX is not installed. Install it (Debian: calculix-ccx), or set QIFVAR_CCX to its ccx.")


def run_job(folder: Path, seconds: float, progress: Progress, log: Progress) -> None:
    """`progress` may raise, which ends the child."""
    # A worker has only its share of the cores.
    threads = os.environ.get("QIFVAR_THREADS") or str(
        read_settings().cores or os.environ.get("OMP_NUM_THREADS") or os.cpu_count() or 1
    )
    with (folder / _LOG).open("wb") as written, (folder / _LOG).open(errors="replace") as read:
        child = subprocess.Popen(
            [find_program(), "-i", JOB], cwd=folder, stdin=subprocess.DEVNULL, stdout=written, stderr=written,
            env=os.environ | {"OMP_NUM_THREADS": threads},
        )  # fmt: skip
        deadline = time.monotonic() + seconds
        try:
            while child.poll() is None:
                if time.monotonic() > deadline:
                    raise SolveError(f"CalculiX did not end within {seconds:g} s")
                progress("Solving with CalculiX")
                log(read.read())
                time.sleep(0.03)
        finally:
            child.kill()
            child.wait()
            log(read.read())
    text = (folder / _LOG).read_text(errors="replace")
    _check_machine(folder, child.returncode, text)
    if "*ERROR" in text:
        cause = " ".join(text[text.index("*ERROR") + 6 :].split("\n\n")[0].split()).lstrip(": ")[:160]
        is_stuck = any(
            words in cause for words in ("increment size smaller", "too many cutbacks", "diverge", "max. # of incr")
        )
        raise SolveError("CalculiX did not converge" if is_stuck else f"CalculiX stopped: {cause}")
    if child.returncode or "Job finished" not in text:
        raise SolveError(f"CalculiX crashed with code {child.returncode}")
    for name in (name for name in (f"{JOB}.frd", f"{JOB}.dat") if not (folder / name).exists()):
        raise SolveError(f"CalculiX wrote no {name}")


def _check_machine(folder: Path, code: int, log: str) -> None:
    """A fault of the machine ends the run. As a failed sample, it would be stored, and never be tried again."""
    causes = [words for name, words in _ENDINGS.items() if hasattr(signal, name) and code == -getattr(signal, name)]
    if "No space left" in log or "quota exceeded" in log or shutil.disk_usage(folder).free < _FULL:
        causes.append(f"found no room for its files in {folder.parent} (TMPDIR chooses another place)")
    if causes:
        raise InputError(f"CalculiX {causes[-1]}. The samples so far are kept. Mend that, and go on with the run.")
