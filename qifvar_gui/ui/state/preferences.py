"""What the window remembers of its user. None of it changes a number."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from qifvar_gui.entries import Entry
from qifvar_gui.errors import InputError
from qifvar_gui.files import config_folder, read_text, write_bytes
from qifvar_gui.study.workers.computing import Computing

MOST_RECENT = 8


class Preferences(Entry):
    theme: Literal["system", "light", "dark"] = "system"
    length_unit: Literal["mm", "in"] = "mm"
    recent: tuple[Path, ...] = ()
    geometry: str = ""  # as Qt saves them, in Base64
    docks: str = ""
    computing: Computing = Computing()


def drafts_folder() -> Path:
    return config_folder().absolute() / "recovery"


def read_preferences() -> Preferences:
    """A damaged file costs only the layout and the list of recent files."""
    with suppress(InputError, ValidationError):
        return Preferences.model_validate_json(read_text(config_folder() / "window.json", 2**20)[0])
    return Preferences()


def remember(**changes: object) -> None:
    """On top of what another open window may have stored meanwhile."""
    with suppress(InputError, ValueError):
        write_bytes(config_folder() / "window.json", read_preferences().changed(**changes).model_dump_json().encode())


def remember_file(path: Path) -> None:
    remember(recent=list(dict.fromkeys([path, *read_preferences().recent]))[:MOST_RECENT])
