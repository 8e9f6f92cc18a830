"""Tying a study to one revision of each part, in a way that outlives that revision's file."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from qifvar_gui.errors import InputError
from qifvar_gui.product.anchors import Anchor, anchor_of, bound, export_noise
from qifvar_gui.product.groups import features_of
from qifvar_gui.product.names import face_ids
from qifvar_gui.product.part import Part
from qifvar_gui.product.topology import Face
from qifvar_gui.study.cache import keep_revision, kept_revision
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.study.revisions.face_uses import Names, face_uses
from qifvar_gui.study.study import PartEntry, Study

_STORED = 10  # spots on a face


def surfaces_in_use(part: Part, uses: Iterable[tuple[str, Names]]) -> list[tuple[int, ...]]:
    """Faces of one surface go together if the very same entries name them."""
    users: dict[int, set[int]] = defaultdict(set)
    for place, (_, names) in enumerate(uses):
        for name in names:
            users[name.id].add(place)
    sets: dict[frozenset[int], list[int]] = defaultdict(list)
    for face in (face for face in users if face in part.faces):
        sets[frozenset(users[face])].append(face)
    return [own for faces in sets.values() for own in features_of(part, faces, False)]


def anchors_for(study: Study, name: str, part: Part, template: dict[str, list[Face]]) -> list[Anchor]:
    """What is bound to the template stays so: the template may be a revision ahead of the part."""
    before = {own.ids: own for own in study.part(name).anchors if own.template}
    anchors = [anchor_of(part, faces, _STORED) for faces in surfaces_in_use(part, face_uses(study, [name]))]
    return [
        own.changed(template=known.template, offset=known.offset)
        if (known := before.get(own.ids))
        else bound(own, template, export_noise(part))
        for own in anchors
    ]


def anchored(study: Study, loaded: LoadedPart, loader: Loader) -> Study:
    """A part whose file has changed keeps the anchors that it has."""
    entry = study.part(loaded.entry.name)
    if loaded.is_changed:
        return study.with_part(entry.name, revision=loaded.linked)
    if not loaded.product.referenced:
        keep_revision(entry.file, loaded.revision.hash)
    template = {} if entry.template is None else loader.template(entry.template)
    anchors = anchors_for(study, entry.name, loaded.as_drawn, template)
    return study.with_part(entry.name, revision=loaded.revision, anchors=anchors)


def linked_part(study: Study, entry: PartEntry, target: Path, loader: Loader) -> LoadedPart | None:
    """The revision that the study was set up on, without the study's edits; none if its file is gone."""
    revision, bare = loader.linked_revision(entry), entry.as_drawn()
    files = [entry.file] * (entry.file != target)
    if revision is not None:
        bare = bare if revision.file is None else bare.changed(**revision.source)
        files = [bare.file, kept_revision(bare.file, revision.hash)]
    for file in files:
        try:
            loaded = loader.part(bare.changed(file=file))
            for _, names in face_uses(study, [entry.name]):
                face_ids(loaded.as_drawn, names, "")
        except InputError:
            continue
        if revision is None or loaded.revision.hash == revision.hash:
            return loaded
    return None
