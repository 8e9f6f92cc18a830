"""From a study's entries to parts, plans and mapped meshes. What has not changed is not done again."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from qifvar_gui.cad.mesher import MeshSettings, mesh_part
from qifvar_gui.decks.deck import Deck
from qifvar_gui.decks.formats import DECKS, open_deck, read_mesh
from qifvar_gui.entries import unused_name
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.files import content_hash
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.inspection.measured.entries import MeasuredEntry
from qifvar_gui.inspection.measured.files import read_measured
from qifvar_gui.inspection.measured.linked import Linked
from qifvar_gui.inspection.measured.shapes import MeasuredShapes
from qifvar_gui.inspection.measured.survey import Survey
from qifvar_gui.mapping.mapper import map_mesh
from qifvar_gui.mapping.mapping import UNMAPPED, Mapping
from qifvar_gui.mapping.matching import Match, match_mesh
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.product.editing import edited
from qifvar_gui.product.measurements import Inspection
from qifvar_gui.product.names import FaceName, face_ids
from qifvar_gui.product.part import Instance, Part, Product
from qifvar_gui.product.rules import GENERAL
from qifvar_gui.product.topology import Face
from qifvar_gui.study.cache import cached_mesh, keep_revision, mesh_entry, used
from qifvar_gui.study.exchange.selections import with_selections
from qifvar_gui.study.models import read_model, read_template, revision_hash
from qifvar_gui.study.study import PartEntry, Place, Revision, Study
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.settings import Sampling

T = TypeVar("T")

_KEPT = 200  # results of earlier steps


def _frame(place: PartEntry | Place) -> Frame:
    turn = Rotation.from_euler("xyz", place.turn or (0, 0, 0), degrees=True).as_matrix()
    return Frame(np.array(place.shift or np.zeros(3)), turn)


@dataclass(frozen=True, eq=False)
class LoadedPart:
    entry: PartEntry
    product: Product
    part: Part
    in_file: Frame  # where its file places it
    file_hash: str
    as_drawn: Part  # without the study's own datums and tolerances
    revision: Revision  # of its file as it is
    linked: Revision  # that the study was set up on

    @property
    def is_changed(self) -> bool:
        return self.revision.hash != self.linked.hash

    def check_linked(self) -> None:
        if self.is_changed:
            raise InputError(
                f"{self.entry.file}: it is not the revision that '{self.entry.name}' was set up on, or links to it are "
                "still open. Relink the part: in step 1 of the window, or with `qifvar relink`."
            )

    @cached_property
    def placement(self) -> Frame:
        """Before any assembly step."""
        return self.in_file.moved(_frame(self.entry))

    @cached_property
    def in_mesh(self) -> Frame:
        """Where its mesh's file may have it."""
        return self.in_file if self.entry.mesh.place is None else _frame(self.entry.mesh.place)

    def face_ids(self, names: tuple[FaceName, ...], user: str) -> list[int]:
        self.check_linked()
        return face_ids(self.part, names, f"{self.entry.file}: {user}")


class Loader:
    def __init__(self, watches: bool = False) -> None:
        """One that `watches` ties a part without a revision to the one that it saw first."""
        self._first: dict[Hashable, Revision] | None = {} if watches else None
        self._done: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()

    def _once(self, key: Hashable, make: Callable[[], T]) -> T:
        made = self._done.get(key) or make()
        with self._lock:  # a rigid run starts while meshes are still being made
            result = self._done.setdefault(key, made)
            self._done.move_to_end(key)
            while len(self._done) > _KEPT:
                self._done.popitem(last=False)
        return result

    def _current(
        self, key: Hashable, read: Callable[[], T], others: Callable[[T], Iterable[Path]]
    ) -> tuple[T, list[str]]:
        """As `_once`, but read again if another file that it draws on has changed. With the hashes of these."""
        found, hashes = self._once(key, lambda: (own := read(), [content_hash(path) for path in others(own)]))
        if hashes != [content_hash(path) for path in others(found)]:
            del self._done[key]
            return self._current(key, read, others)
        return found, hashes

    def _product(self, path: Path, unit: str | None, tolerance_unit: str | None) -> tuple[Product, str]:
        """With one hash over the file and those that it refers to."""
        key = path, content_hash(path), unit, tolerance_unit
        product, others = self._current(key, lambda: read_model(path, unit, tolerance_unit), lambda own: own.referenced)
        return product, "+".join([key[1], *others])

    def entries(self, path: Path, taken: list[str], **units: str | None) -> list[PartEntry]:
        """One for each part instance in a file, with names that are not yet taken."""
        product, _ = self._product(path, units.get("unit"), units.get("tolerance_unit"))
        entries: list[PartEntry] = []
        for instance in product.instances:
            name = unused_name(instance.name, taken + [entry.name for entry in entries])
            component = instance.name if len(product.instances) > 1 else None
            entries.append(PartEntry.model_validate({"name": name, "file": path, "component": component, **units}))
            if self._first is not None and (loaded := self.part(entries[-1])).is_changed:
                entries[-1] = entries[-1].changed(revision=loaded.revision)
        return entries

    def linked_revision(self, entry: PartEntry) -> Revision | None:
        return entry.revision or (self._first or {}).get((entry.file, entry.component))

    def template(self, path: Path) -> dict[str, list[Face]]:
        return self._once(("template", path, content_hash(path)), lambda: read_template(path))

    def part(self, entry: PartEntry) -> LoadedPart:
        product, digest = self._product(entry.file, entry.unit, entry.tolerance_unit)
        instance = _instance(product, entry.component)
        drawn, files = instance.part, (entry.file, *product.referenced)
        revision = Revision(
            hash=self._once(("revision", digest), lambda: revision_hash(files)), tolerances=len(drawn.tolerances)
        )
        if (
            self._first is not None
            and self._first.setdefault((entry.file, entry.component), revision) is revision
            and not files[1:]
        ):
            keep_revision(entry.file, revision.hash)
        linked, part = self.linked_revision(entry) or revision, drawn
        if linked.hash == revision.hash:
            part = self._once((drawn, entry.edits), lambda: edited(drawn, entry.edits, str(entry.file)))
        if entry.callouts or entry.measured:
            product = replace(product, notes=product.notes_if_toleranced)
        return LoadedPart(entry, product, part, instance.placement, digest, drawn, revision, linked)

    def plan(self, loaded: LoadedPart, sampling: Sampling) -> Plan:
        entry, part = loaded.entry, loaded.part
        loaded.check_linked()
        callouts = {tolerance.id: tolerance.callout for tolerance in part.tolerances}
        for changed in (own for own in entry.tolerances if own.id != GENERAL):
            now = callouts.get(changed.id)
            # Its value may be edited in CAD; another type means another tolerance.
            if now is None and not changed.callout:
                raise InputError(f"{entry.file}: it has no tolerance {changed.id}. `qifvar inspect` lists them.")
            if now is None or (changed.callout and changed.callout.split()[0] != now.split()[0]):
                raise InputError(
                    f"{entry.file}: the study sets up tolerance {changed.id} ({changed.callout}), "
                    f"but the file has {now or 'none'} under that id. Remove that entry from the study."
                )
        settings = entry.settings(sampling)
        survey = self.survey(loaded)
        return self._once((part, settings, survey), lambda: make_plan(part, settings, survey))

    def inspection(self, path: Path, unit: str | None) -> Inspection:
        key = "inspection", path, content_hash(path), unit
        return self._current(key, lambda: read_measured(path, unit), lambda own: own.referenced)[0]

    def survey(self, loaded: LoadedPart) -> Survey | None:
        if (entry := loaded.entry.measured) is None:
            return None
        sources = [self.inspection(own, entry.unit) for own in entry.files]
        key = loaded.part, *sources, entry.links, entry.uncertainty, entry.unit
        linked = self._once(key, lambda: Linked(loaded.part, loaded.product.qpid, sources, entry))
        shapes = self._once(linked, lambda: MeasuredShapes(linked))
        return self._once((linked, entry.use, entry.serial), lambda: Survey(linked, shapes, entry.use, entry.serial))

    def measured_files(self, entry: MeasuredEntry) -> list[Path]:
        """With those that they refer to."""
        referenced = (other for own in entry.files for other in self.inspection(own, entry.unit).referenced)
        return list(dict.fromkeys([*entry.files, *referenced]))

    def deck(self, file: Path) -> Deck:
        """Read again if it, or a file that it includes, has changed."""
        return self._current(("deck", file, content_hash(file)), lambda: open_deck(file), _included)[0]

    def included(self, mesh: Path) -> list[Path]:
        return _included(self.deck(mesh)) if mesh.suffix.lower() in DECKS else []

    def mesh(self, loaded: LoadedPart, progress: Progress = quiet) -> Mesh:
        """In its file's own frame and unit, if it comes from a file."""
        entry, wanted = loaded.entry, loaded.entry.mesh
        if (file := wanted.file) is not None:
            progress(f"Reading {file.name}")
            deck = self.deck(file) if file.suffix.lower() in DECKS else None
            return self._once(deck or (file, content_hash(file)), lambda: read_mesh(file, deck))
        sizes = {n: own.size for own in wanted.face_sizes for n in loaded.face_ids(own.faces, "an element size")}
        settings = MeshSettings(wanted.size, wanted.order, sizes, wanted.time_limit)
        which = loaded.product.parts.index(loaded.as_drawn)
        inputs = (
            loaded.file_hash,
            entry.unit,
            which,
            wanted.size,
            wanted.order,
            tuple(sorted(sizes.items())),
        )
        used(mesh_entry(inputs))
        return self._once(inputs, lambda: cached_mesh(inputs, lambda: mesh_part(loaded.part, settings, progress)))

    def match(self, loaded: LoadedPart, progress: Progress = quiet) -> Match:
        mesh, part, wanted = self.mesh(loaded, progress), loaded.part, loaded.entry.mesh
        progress(f"Mapping {loaded.entry.name}")
        if wanted.file is None:
            key: Hashable = part, mesh
            found = self._once(key, lambda: Match(mesh, map_mesh(part, mesh)))
        else:
            key, name = (part, mesh, loaded.in_file, wanted.place, wanted.unit, wanted.align), str(wanted.file)
            found = self._once(
                key, lambda: match_mesh(part, loaded.in_mesh, mesh, wanted.unit, wanted.align, name, progress)
            )
        return self._once((key, wanted.assignments), lambda: replace(found, mapping=_assigned(loaded, found.mapping)))

    def resolved(self, study: Study, progress: Progress = quiet) -> Study:
        """With faces in the place of named selections."""
        return with_selections(study, lambda name: self.mapping(self.part(study.part(name)), progress))

    def mapping(self, loaded: LoadedPart, progress: Progress = quiet) -> Mapping:
        return self.match(loaded, progress).mapping


def _included(deck: Deck) -> list[Path]:
    return list(dict.fromkeys(piece.path for piece in deck.source.pieces))[1:]


def _assigned(loaded: LoadedPart, mapping: Mapping) -> Mapping:
    if not (assignments := loaded.entry.mesh.assignments):
        return mapping
    tree = KDTree(mapping.skin.centres(mapping.mesh.points))
    for assignment in assignments:
        distances, facets = tree.query(assignment.centres)
        if (distances > 1e-3 * np.sqrt(mapping.areas[facets]) + 1e-5).any():
            raise InputError(
                f"{loaded.entry.name}: the study assigns element faces by hand that this mesh does not have. "
                "Remove the assignments, and make them again."
            )
        (face,) = loaded.face_ids(assignment.faces, "an assignment") or [UNMAPPED]
        mapping = mapping.reassigned(facets, face)
    return mapping


def _instance(product: Product, component: str | None) -> Instance:
    names = [instance.name for instance in product.instances]
    if component is None and len(names) == 1:
        return product.instances[0]
    for instance in product.instances:
        if component == instance.name:
            return instance
    for instance in product.instances:
        if component == instance.part.name and sum(part.name == component for part in product.parts) == 1:
            return instance
    problem = f"it holds {len(names)} parts" if component is None else f"it holds no part '{component}'"
    shown = "; ".join(names[:12]) + ("; …" if names[12:] else "")
    raise InputError(f"{product.path}: {problem}. Choose one (--part, or `component` in a study): {shown}.")
