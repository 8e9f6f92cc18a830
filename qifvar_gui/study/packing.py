"""A study with all its files in one ZIP archive."""

import io
import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path, PurePosixPath

from qifvar_gui.errors import InputError
from qifvar_gui.files import make_folder, read_bytes, write_bytes
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.options import File
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import read_study, study_text

STUDY = "study.toml"
_LARGEST = 16 * 2**30  # bytes, unpacked


class _InUse(InputError):
    """A folder holds other files under an archive's names."""


def _files_of(study: Study, loader: Loader) -> list[Path]:
    """Those that it names, and those that they refer to."""
    found = study.files
    for entry in study.parts:
        found += loader.part(entry).product.referenced
        found += [] if entry.measured is None else loader.measured_files(entry.measured)
    found += [other for own in study.files for other in loader.included(own)]
    return list(dict.fromkeys(Path(os.path.normpath(own.absolute())) for own in found))


def packed(study: Study, loader: Loader, source: Path | None = None) -> bytes:
    """The files keep their places among each other, so that their references hold. `source` has the comments."""
    files, data = _files_of(study, loader), io.BytesIO()
    try:
        root = Path(os.path.commonpath([own.parent for own in files] or [Path.cwd()]))
    except ValueError:
        raise InputError(f"{study.name}: its files are on several drives. Put them on one.") from None
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(STUDY, study_text(study, root, source))
        for own in files:
            archive.writestr(own.relative_to(root).as_posix(), read_bytes(own))
    return data.getvalue()


def unpacked(data: bytes, folder: Path, name: object) -> Path:
    """Returns its study. Nothing is written outside the folder, and no other file is overwritten."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [own for own in archive.infolist() if not own.is_dir()]
            if STUDY not in archive.namelist() or sum(own.file_size for own in members) > _LARGEST:
                raise InputError(f"{name}: it holds no {STUDY}, or over {_LARGEST >> 30} GB. Pack the study again.")
            for member in members:
                inner = PurePosixPath(member.filename.replace("\\", "/"))
                if inner.is_absolute() or ".." in inner.parts or ":" in member.filename:
                    raise InputError(f"{name}: '{member.filename}' would lie outside its folder. Pack the study again.")
                if (target := folder / inner).exists() and (
                    target.is_dir() or target.read_bytes() != archive.read(member)
                ):
                    raise _InUse(f"{target}: it exists, and differs from the archive's. Choose another folder.")
            make_folder(folder)
            for member in members:
                write_bytes(folder / member.filename.replace("\\", "/"), archive.read(member))
    except (zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError) as error:
        raise InputError(f"{name}: this is no whole ZIP archive ({error}). Copy or pack it again.") from None
    return folder / STUDY


def write_pack(study: Study, path: Path, loader: Loader, source: Path | None) -> None:
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path}: a study is packed as ZIP. Give the file the ending .zip.")
    write_bytes(path, packed(study, loader, source))


def pack_study(study: File, output: File) -> Path:
    """Write a study and all its files as one archive."""
    write_pack(read_study(Path(study)), Path(output), Loader(), Path(study))
    return Path(output)


def unpack_study(archive: File, folder: File) -> Path:
    """Unpack an archive, and return the path of its study."""
    return unpacked(read_bytes(Path(archive)), Path(folder), archive)


def unpack_beside(archive: Path) -> Path:
    """Into a folder of its name; with a number, if that one has been edited since."""
    data, folder, number = read_bytes(archive), archive.with_suffix(""), 1
    while True:
        with suppress(_InUse):
            return unpacked(data, folder, archive)
        number += 1
        folder = archive.with_name(f"{archive.stem} {number}")
