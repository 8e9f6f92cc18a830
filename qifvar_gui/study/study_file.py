"""The study as a TOML file that a person can read, edit and compare."""

import os
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from pydantic import ValidationError
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT

from qifvar_gui.entries import explained
from qifvar_gui.errors import InputError
from qifvar_gui.files import read_text, replacing
from qifvar_gui.study.study import Study

FORMAT = 3  # each only adds keys to the one before

_LARGEST = 64 * 2**20  # bytes
_PAGES = {"steps": "docs/assembly.md", "deck": "docs/decks.md"} | dict.fromkeys(
    ("supports", "loads", "contacts"), "docs/solving.md"
)
_SHOWN_FIRST = ("kind", "name", "id", "part", "file")


def read_study(path: Path) -> Study:
    text, _ = read_text(path, _LARGEST)
    if text.startswith("PK\x03\x04"):
        raise InputError(f"{path}: this is an archive. Unpack it first: qifvar unpack ARCHIVE FOLDER.")
    if text.lstrip().startswith("<"):
        raise InputError(f"{path}: this is XML, not a study. Open a model in the window, and save a study.")
    return parse_study(text, path)


def parse_study(text: str, path: Path) -> Study:
    """Paths in the text are relative to `path`."""
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: the study is not valid TOML: {error}. Correct that place.") from None
    version = content.pop("format", None)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: this is not a qifvar study, which starts with the line 'format = {FORMAT}'.")
    if version > FORMAT:
        raise InputError(f"{path}: the study has format {version}, and this qifvar reads up to {FORMAT}. Update it.")
    try:
        study = Study.model_validate(content)
    except ValidationError as error:
        table = str(next(iter(error.errors()[0]["loc"]), ""))
        raise InputError(f"{path}: {explained(error)}. Correct it; see {_PAGES.get(table, 'docs/study.md')}.") from None

    def found(file: Path) -> Path:
        return Path(os.path.normpath(path.absolute().parent / str(file).replace("\\", "/")))

    return study.with_files(found)


def write_study(path: Path, study: Study) -> None:
    """The comments and the layout of an existing file are kept."""
    text = study_text(study, path.absolute().parent, path)
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def study_text(study: Study, folder: Path, like: Path | None = None) -> str:
    """Its paths are relative to `folder`. It keeps the comments and the layout of the study file `like`."""
    content = {"format": FORMAT, **_plain(study.model_dump(exclude_none=True), folder)}
    if like is not None:
        with suppress(InputError, TOMLKitError, ValueError, TypeError, tomllib.TOMLDecodeError):
            read_study(like)
            _merge(existing := tomlkit.parse(read_text(like, _LARGEST)[0]), content)
            if tomllib.loads(text := existing.as_string()) == content:
                return text
    document = tomlkit.document()
    _merge(document, content)
    return document.as_string()


def _plain(value: Any, folder: Path) -> Any:
    if isinstance(value, dict):
        keys = [key for key in _SHOWN_FIRST if key in value] + [key for key in value if key not in _SHOWN_FIRST]
        return {key: _plain(value[key], folder) for key in keys if value[key] != ()}
    if isinstance(value, tuple):
        return [_plain(item, folder) for item in value]
    if isinstance(value, Path):
        with suppress(ValueError):  # another drive has no relative path
            value = Path(os.path.relpath(value, folder))
        return value.as_posix()
    return value


def _is_section_list(key: str, value: Any) -> bool:
    return isinstance(value, list) and isinstance(value[0], dict) and not key.endswith("faces")


def _item(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.table()
        _merge(table, value)
        return table
    if _is_section_list(key, value):
        sections = tomlkit.aot()
        sections.extend(_item("", entry) for entry in value)
        return sections
    if isinstance(value, list) and isinstance(value[0], dict):
        lines = tomlkit.array()
        for entry in value:
            line = tomlkit.inline_table()
            line.update(entry)
            lines.append(line)
        return lines.multiline(True)
    return value


def _merge(table: Any, content: dict[str, Any]) -> None:
    """Make the table equal to the content, touching only what differs."""
    for key in [key for key in table if key not in content]:
        del table[key]
    for key, value in content.items():
        old = table.get(key)
        if old == value:
            continue
        if isinstance(value, dict) and isinstance(old, dict):
            _merge(old, value)
        elif _is_section_list(key, value) and isinstance(old, AoT):
            while len(old) > len(value):
                gone = [row for row, section in enumerate(old) if section.unwrap() not in value]
                del old[gone[-1] if gone else len(old) - 1]
            for section, entry in zip(old, value, strict=False):
                _merge(section, entry)
            old.extend(_item("", entry) for entry in value[len(old) :])
        else:
            table[key] = _item(key, value)
