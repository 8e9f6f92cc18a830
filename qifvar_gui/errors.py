"""The faults that qifvar reports, and the notes that it attaches to results."""

from collections.abc import Callable


class InputError(Exception):
    """A fault in the user's input. The message names the file, the place and the remedy."""


class SolveError(Exception):
    """A computation gave no trustworthy answer."""


class Cancelled(Exception):
    """Raised by a progress callback to end the work that called it."""


Progress = Callable[[str], None]
"""Told what is being done, often enough for a user to cancel by raising `Cancelled`."""


def quiet(_: str) -> None:
    """The progress callback of callers that show none."""


def system_fault(error: OSError) -> str:
    """For one that no writer has explained, as in a temporary folder."""
    place = f"{error.filename}: " if error.filename else ""
    return f"{place}{error.strerror or error}. Check the space on the disk, and in the temporary folder (TMPDIR)."


def counted(count: int, noun: str) -> str:
    """'1 face', '1,200 faces'."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
