"""The files that go into a run, by which a stored run is known to be of the same inputs."""

from dataclasses import dataclass, field
from pathlib import Path

from qifvar_gui.errors import InputError
from qifvar_gui.files import content_hash
from qifvar_gui.study.loader import LoadedPart, Loader


@dataclass(frozen=True)
class Inputs:
    """Both tables are keyed by what the files are, such as 'mesh of Pin'. The keys are stored with the results."""

    files: dict[str, list[Path]]
    hashes: dict[str, str]  # those of several files are joined by a plus
    _seen: dict[Path, tuple[object, str]] = field(default_factory=dict)  # a file's size and time, and its hash then

    @classmethod
    def of(cls, parts: dict[str, LoadedPart], solved: list[str], loader: Loader) -> "Inputs":
        models = {name: [own.entry.file, *own.product.referenced] for name, own in parts.items()}
        others = {}
        for name, entry in ((name, own.entry) for name, own in parts.items()):
            if name in solved and entry.mesh.file is not None:
                others[f"mesh of {name}"] = [entry.mesh.file]
                if included := loader.included(entry.mesh.file):
                    others[f"includes of {name}"] = included
            if entry.measured is not None:
                others[f"data of {name}"] = loader.measured_files(entry.measured)
        inputs = cls(models | others, {name: own.file_hash for name, own in parts.items()})
        inputs.hashes.update({key: "+".join(map(inputs._hash, own)) for key, own in others.items()})
        return inputs

    def _hash(self, file: Path) -> str:
        """A file is read again only if it has been touched."""
        stamp = (state := file.stat()).st_size, state.st_mtime_ns
        if file not in self._seen or self._seen[file][0] != stamp:
            self._seen[file] = stamp, content_hash(file)
        return self._seen[file][1]

    def have_changed(self) -> bool:
        """Meshes, decks and measured data, since they were read. A model has its revision for that."""
        known = "+".join(self.hashes.values())
        try:
            return any(self._hash(file) not in known for file in list(self._seen))
        except (InputError, OSError):
            return True

    def check(self, stored: dict[str, str], folder: Path) -> None:
        """What the stored run has no hash of passes."""
        for key, hashes in self.hashes.items():
            if stored.get(key, hashes) != hashes:
                pairs = zip(self.files[key], hashes.split("+"), strict=True)
                file = next((file for file, own in pairs if own not in stored[key]), self.files[key][0])
                raise InputError(f"{file}: it has changed since the run in {folder}. Put it back, or run anew.")
