"""Moving a study to another revision of a part: each link, what became of it, and the study that results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Literal

from qifvar_gui.entries import Vector
from qifvar_gui.errors import InputError, counted
from qifvar_gui.product.anchors import Anchor, anchor_of, carried, export_noise, offset_from
from qifvar_gui.product.callouts import Callout, DatumEntry
from qifvar_gui.product.groups import features_of, touching
from qifvar_gui.product.names import FaceName, faces_title
from qifvar_gui.product.refinding import SPOTS, Found, Status, by_name, in_place, proposed
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.revisions.anchoring import anchored, anchors_for, linked_part, surfaces_in_use
from qifvar_gui.study.revisions.consequences import (
    moved_point,
    removals,
    renumbered,
    with_new_nominals,
    without_orphans,
)
from qifvar_gui.study.revisions.face_uses import Names, face_uses, with_faces
from qifvar_gui.study.revisions.rivals import rival_datums, rival_tolerances
from qifvar_gui.study.revisions.tolerance_links import Twin, set_up, twins, twins_by_callout
from qifvar_gui.study.study import PartEntry, Study

Answer = Literal["accept", "drop"] | tuple[int, ...]  # or the faces that the user has picked
Answers = Mapping[str, Answer]

_FEWER = "tolerances"  # the key of the link that stands for all tolerances of a file that is gone


@dataclass(frozen=True)
class Link:
    key: str  # F and a face's old id, T and a tolerance's, or D and a datum's label
    title: str
    status: Status
    old: tuple[int, ...]
    new: tuple[int, ...]
    reason: str
    users: tuple[str, ...] = ()
    answer: Answer | None = None

    @property
    def is_open(self) -> bool:
        return self.status in ("proposed", "lost") and self.answer is None


def _with_clashes(links: list[Link]) -> Iterator[Link]:
    for link in links:
        others = [own.key for own in links if own is not link and set(own.new) & set(link.new)]
        is_clash = isinstance(link.answer, tuple) and others and not link.reason
        yield replace(link, reason=f"it is picked on the same face as {others[0]}") if is_clash else link


class Relinking:
    """For one part, and for the others that are copies of it. `source` holds the new file and how to read it."""

    def __init__(self, study: Study, name: str, source: dict[str, object], loader: Loader) -> None:
        self._study, self._loader, self._entry = study, loader, (entry := study.part(name))
        self.names = [own.name for own in study.parts if (own.file, own.component) == (entry.file, entry.component)]
        self._source = entry.source if source.get("file", entry.file) == entry.file else dict.fromkeys(entry.source)
        self._source = self._source | source
        self._after = loader.part(self._new_entry(entry))
        self._before = linked_part(study, entry, self._after.entry.file, loader)
        self.old, self.new = None if self._before is None else self._before.as_drawn, self._after.as_drawn
        self._template = {} if entry.template is None else loader.template(entry.template)
        # An edit by hand may have left an anchor with more faces than one of its users names.
        named = [{own.id for own in names} for _, names in face_uses(study, self.names)]
        anchors = (own for other in self.names for own in study.part(other).anchors)
        whole = (own for own in anchors if all(ids.isdisjoint(own.ids) or ids.issuperset(own.ids) for ids in named))
        self._stored = {face: own for own in whole for face in own.ids}
        self.anchor, self._search = cache(self._anchor), cache(self._searched)
        if self.old is None:
            self._twins = {
                n: twin for own in self.names for n, twin in twins_by_callout(study.part(own), self.new).items()
            }
        else:
            numbers = {number for own in self.names for number in set_up(study.part(own))}
            self._twins = twins(self.old, self.new, self._now_on, numbers)
        self._rivals: dict[int, Twin] = {}
        self._datums: dict[str, Twin] = {}
        for own in map(study.part, self.names) if not self._is_same_file else ():
            self._rivals |= rival_tolerances(own, self.new, self._twins, self._named_now)
            self._datums |= rival_datums(own, self.new, self._named_now)
        self._twins |= self._rivals
        self.consequences: list[str] = []  # of the last `applied`

    @property
    def _is_same_file(self) -> bool:
        return self._before is not None and self._before.revision == self._after.revision

    def _named_now(self, names: Names) -> set[int]:
        if self.old is not None:
            return set(touching(self.new, self._now_on(tuple(own.id for own in names))))
        found = (self._search(self._stored[n.id].ids) if n.id in self._stored else by_name(n, self.new) for n in names)
        return set(touching(self.new, (face for own in found for face in own.faces)))

    def _yielding(self, answers: Answers) -> Study:
        """Without the study's own word wherever the new file's takes over."""
        study, numbers = self._study, {n for n in self._rivals if answers.get(f"T{n}") != "drop"}
        labels = {label for label in self._datums if answers.get(f"D{label}") != "drop"}
        for entry in map(study.part, self.names):
            study = study.with_part(
                entry.name,
                callouts=[own for own in entry.callouts if own.id not in numbers],
                tolerances=[own.changed(width=None) if own.id in numbers else own for own in entry.tolerances],
                datums=[own for own in entry.datums if own.label not in labels],
            )
        return study

    def _new_entry(self, entry: PartEntry) -> PartEntry:
        """In an assembly, the component of the same name, unless another is asked for."""
        new = entry.as_drawn().changed(**self._source)
        if (
            new.component is None
            and self._loader.entries(new.file, [], unit=new.unit, tolerance_unit=new.tolerance_unit)[1:]
        ):
            self._source["component"] = entry.component or entry.name
        return new.changed(**self._source)

    @property
    def file(self) -> Path:
        return self._after.entry.file

    def _anchor(self, faces: tuple[int, ...]) -> Anchor | None:
        stored = self._stored.get(faces[0])
        if self.old is None:
            return stored
        own = anchor_of(self.old, faces, SPOTS)
        return own if stored is None else own.changed(template=stored.template, offset=stored.offset)

    def _searched(self, faces: tuple[int, ...]) -> Found:
        anchor = self.anchor(faces)
        assert anchor is not None
        found = in_place(anchor, self.new, self.old)
        if guides := self._template.get(anchor.template or ""):
            offset = offset_from(anchor, guides[0], export_noise(self.new))
            if offset is None or abs(offset - (anchor.offset or 0)) > export_noise(self.new):
                moved = in_place(carried(anchor, guides[0], anchor.offset or 0), self.new, None)
                if moved.faces:
                    status: Status = "re-found" if moved.is_certain else "proposed"
                    return Found(status, moved.faces, f"it follows '{anchor.template}' of the template")
                if found.faces:
                    return Found("proposed", found.faces, f"'{anchor.template}' of the template has moved, but not it")
        taken = (
            set() if self.old else {f for a in set(self._stored.values()) for f in in_place(a, self.new, None).faces}
        )
        return found if found.faces else proposed(anchor, self.new, self.old, taken)

    def _now_on(self, faces: tuple[int, ...]) -> set[int]:
        assert self.old is not None
        surfaces = features_of(self.old, touching(self.old, faces), False)
        return {face for own in surfaces for face in self._search(own).faces}

    def _with_carried(self, answers: Answers) -> Study:
        """Still on the old faces, and with those of the old file's annotations that the new one lacks."""
        study, old, labels = self._yielding(answers), self.old, {own.label for own in self.new.datums}
        for entry in map(study.part, self.names if old else ()):
            assert old is not None
            dropped = {n for n in self._twins if answers.get(f"T{n}") == "drop"}
            taken = {*entry.removed, *dropped, *(own.id for own in entry.callouts)}
            lacking = [
                t.old for n, t in self._twins.items() if t.old and not t.new and t.status != "lost" and n not in taken
            ]
            callouts = [*entry.callouts, *(Callout.of(old, own) for own in lacking)]
            used = {label for own in callouts for row in own.rows for label in row.labels}
            wanted = (own for own in old.datums if own.faces and (own.label in used or not self.new.datums))
            known = {*labels, *entry.removed, *(own.label for own in entry.datums)}
            datums = [*entry.datums, *(DatumEntry.of(old, own) for own in wanted if own.label not in known)]
            standard = entry.standard or (old.standard if lacking and old.standard != self.new.standard else None)
            study = study.with_part(entry.name, callouts=callouts, datums=datums, standard=standard)
        return study

    def links(self, answers: Answers) -> list[Link]:
        uses = face_uses(self._with_carried(answers), self.names)
        links = [
            *_with_clashes(list(self._followed(list(self._face_links(uses, answers))))),
            *self._tolerance_links(answers),
        ]
        for key in (
            answers.keys() - {own.key for own in links} - {f"F{face}" for face in (self.old.faces if self.old else ())}
        ):
            raise InputError(f"There is no link {key}. Run relink without it to list them.")
        return links

    def _face_links(self, uses: list[tuple[str, Names]], answers: Answers) -> Iterator[Link]:
        names = {name.id: name for _, own in uses for name in own}
        if self.old is None:
            surfaces = list(dict.fromkeys(self._stored[n].ids if n in self._stored else (n,) for n in names))
        else:
            surfaces = surfaces_in_use(self.old, uses)
        for faces in surfaces:
            anchor, key = self.anchor(faces), f"F{faces[0]}"
            found = by_name(names[faces[0]], self.new) if anchor is None else self._search(faces)
            users = tuple(dict.fromkeys(title for title, own in uses if any(name.id in faces for name in own)))
            kind = names[faces[0]].surface or "" if anchor is None else anchor.surface
            title = faces_title(self.old, list(faces)) + f" ({kind})" * bool(kind)
            yield self._answered(Link(key, title, found.status, faces, found.faces, found.reason, users), answers)

    def _answered(self, link: Link, answers: Answers) -> Link:
        answer = answers.get(link.key)
        if answer == "accept" and link.status == "lost":
            raise InputError(f"{link.key} is lost, so there is nothing to accept. Pick its faces, or drop it.")
        if isinstance(answer, tuple):
            if link.key[0] != "F" or not answer or not set(answer) <= self.new.faces.keys():
                raise InputError(
                    f"{self.file}: {link.key} cannot be put on {list(answer)}. Give ids of the new file's faces."
                )
            faces, anchor = tuple(touching(self.new, answer)), self.anchor(link.old)
            kinds = {self.new.faces[own].surface.kind for own in faces} - {anchor and anchor.surface}
            doubt = f"it was on a {anchor.surface}, and is picked on a {min(kinds)}" if anchor and kinds else ""
            return replace(link, new=faces, answer=answer, reason=doubt)
        return replace(link, answer=answer, new=() if answer == "drop" else link.new)

    def _followed(self, links: list[Link]) -> Iterator[Link]:
        """The far side of a thin wall follows the side that the user has found again."""
        old, settled = self.old, [own for own in links if own.answer is not None and own.new]
        for link in links:
            anchor = self.anchor(link.old)
            for guide in settled if link.is_open and old and anchor else ():
                assert old is not None and anchor is not None
                if (offset := offset_from(anchor, old.faces[guide.old[0]], export_noise(old)) or 0) < 0:
                    found = in_place(carried(anchor, self.new.faces[guide.new[0]], offset), self.new, None)
                    if found.is_certain:
                        reason = f"the other side of {guide.key}, {-offset:g} mm away"
                        link = replace(link, status="re-found", new=found.faces, reason=reason)
            yield link

    def _tolerance_links(self, answers: Answers) -> Iterator[Link]:
        removed = set.intersection(*(set(self._study.part(own).removed) for own in self.names))
        for number, twin in self._twins.items():
            if twin.new is not None or number not in removed:
                old, new = (own.faces if own else () for own in (twin.old, twin.new))
                yield self._answered(Link(f"T{number}", twin.title, twin.status, old, new, twin.reason), answers)
        for label, twin in self._datums.items():
            faces = next(own.faces for own in self.new.datums if own.label == label)
            yield self._answered(Link(f"D{label}", twin.title, twin.status, (), faces, twin.reason), answers)
        revision = self._loader.linked_revision(self._entry)
        if self.old is None and revision and (fewer := revision.tolerances - len(self.new.tolerances)) > 0:
            reason = f"the new file has {counted(fewer, 'tolerance')} fewer, and the old one is gone"
            yield self._answered(Link(_FEWER, "The file's tolerances", "lost", (), (), reason), answers)

    @property
    def notes(self) -> list[str]:
        notes = [f"Relinked together, as they are the same part: {', '.join(self.names)}."] * bool(self.names[1:])
        if self.old is None:
            notes.append("The old file is gone, so only what the study itself names was compared.")
        else:
            twinned = {own.new for own in self._twins.values()}
            notes += [
                f"New in the file: {own.callout} ({own.id})." for own in self.new.tolerances if own not in twinned
            ]
            now = {own.label: set(touching(self.new, own.faces)) for own in self.new.datums}
            moved = (d.label for d in self.old.datums if d.label in now and self._now_on(d.faces) != now[d.label])
            notes += [f"Datum {label} is on other faces in the new file." for label in moved]
            if bare := sum(own.id not in self._twins for own in self.old.tolerances):
                notes.append(f"Left behind, as they were on no face: {counted(bare, 'tolerance')}.")
        if any(self._study.part(own).mesh.file for own in self.names):
            notes.append("Its mesh is a file of yours. Check that it is of the new revision too.")
        elif any(self._study.part(own).mesh.assignments for own in self.names):
            notes.append("Element faces that were assigned by hand are forgotten, as the part is meshed anew.")
        return [*self._after.product.notes_if_toleranced, *notes]

    def applied(self, answers: Answers) -> Study:
        """With a link still open, the study names the new file but stays tied to the old one, and cannot run."""
        links = self.links(answers)
        self.consequences = [
            f"{own.key}: {own.reason}." for own in links if isinstance(own.answer, tuple) and own.reason
        ]
        if any(own.is_open for own in links):
            return self._pending()
        targets = {face: own.new for own in links if own.key[0] == "F" for face in own.old}
        stayed = {face for own in links if own.users and self._has_stayed(own) for face in own.old}

        def moved(_: str, names: Names) -> Names:
            faces = dict.fromkeys(face for name in names for face in targets[name.id])
            return tuple(FaceName.of(self.new.faces[face]) for face in faces)

        def followed(names: Names, point: Vector) -> Vector:
            faces = tuple(self.new.faces[own.id] for own in moved("", names))
            return point if stayed.issuperset(own.id for own in names) else moved_point(point, names, self.new, faces)

        twinned = {
            n: own.new
            for n, own in self._twins.items()
            if own.new and (n in self._rivals or answers.get(f"T{n}") != "drop")
        }
        study = with_faces(before := self._with_carried(answers), self.names, moved, followed)
        for name in self.names:
            entry = renumbered(without_orphans(study.part(name), self.new), self.new, twinned)
            entry, notes = with_new_nominals(entry, self.new)
            self.consequences += [own for own in notes if own not in self.consequences]
            mesh = entry.mesh if entry.mesh.file else entry.mesh.changed(assignments=())
            fresh = entry.changed(**self._source, mesh=mesh, revision=self._after.revision, anchors=())
            study = study.with_part(name, **dict(fresh))
            study = anchored(study, self._loader.part(fresh), self._loader)
        self.consequences += removals(before, study)
        return study

    def _has_stayed(self, link: Link) -> bool:
        if (anchor := self.anchor(link.old)) is None or not link.new:
            return link.status in ("kept", "re-found")
        return self.new.faces[link.new[0]].holds(anchor.points, export_noise(self.new))

    def _pending(self) -> Study:
        study = self._study
        for entry in map(study.part, self.names):
            revision = self._loader.linked_revision(entry) or (self._before or self._after).revision
            if self._before is None and revision == self._after.revision:
                revision = revision.changed(hash="unknown")
            if revision.file is None and entry.file != self.file:
                revision = revision.changed(**entry.source)
            anchors = entry.anchors if self.old is None else anchors_for(study, entry.name, self.old, {})
            study = study.with_part(entry.name, **self._source, revision=revision, anchors=anchors)
        return study
