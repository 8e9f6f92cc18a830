"""The features and datums of an AP242 file, down to the faces of one part."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from qifvar_gui.cad.part21 import Entity, Exchange, Reference, measure, references_in, stated, unit_size, words_in
from qifvar_gui.geometry.arrays import TURN, Floats, unit
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product import coincidence
from qifvar_gui.product.dimensions import Unsupported
from qifvar_gui.product.groups import features_of
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Datum, DatumReference, DatumTarget, Feature, Modifier
from qifvar_gui.product.topology import Edge, Face

MODIFIERS: dict[str, Modifier] = {"maximum_material_requirement": "maximum", "least_material_requirement": "least"}
_TARGETS = ("PLACED_DATUM_TARGET_FEATURE", "DATUM_TARGET")
_WITHOUT_EFFECT = {"basic", "free_state"}  # of a datum reference's modifiers


class Aspects:
    """How the file's shape aspects hang together. All parts share it."""

    def __init__(self, file: Exchange) -> None:
        self.file = file
        self.items: dict[int, list[int]] = defaultdict(list)
        self.members: dict[int, list[int]] = defaultdict(list)
        self.owners: dict[int, list[int]] = defaultdict(list)
        for usage in file.all("GEOMETRIC_ITEM_SPECIFIC_USAGE", "ITEM_IDENTIFIED_REPRESENTATION_USAGE"):
            _, _, aspect, _, items = usage.values("ITEM_IDENTIFIED_REPRESENTATION_USAGE")[:5]
            for own in references_in(aspect):
                self.items[own.number] += [item.number for item in references_in(items)]
        kinds = "SHAPE_ASPECT_RELATIONSHIP", "SHAPE_ASPECT_DERIVING_RELATIONSHIP"
        for relation in file.all(*kinds, "FEATURE_FOR_DATUM_TARGET_RELATIONSHIP"):
            first, second = (file[own] for own in relation.values(kinds[0])[2:4])
            if "DATUM" in second or any(name in second for name in _TARGETS):
                self.owners[second.number].append(first.number)
            else:
                self.members[first.number].append(second.number)
        self.parameters: dict[int, Entity] = {}
        for link in file.all("SHAPE_DEFINITION_REPRESENTATION"):
            definition, representation = (file[own] for own in link.values()[:2])
            if "SHAPE_REPRESENTATION_WITH_PARAMETERS" in representation:
                self.parameters[definition.values()[2].number] = representation

    def geometry(self, aspect: int) -> list[int]:
        """The numbers of its own items, and of those of its members."""
        seen = [aspect]
        for own in seen:
            seen += [member for member in self.members.get(own, ()) if member not in seen]
        return list(dict.fromkeys(item for own in seen for item in self.items.get(own, ())))


class StepFeatures:
    """`shapes_of` gives the faces and edges that an entity has become, on any solid or on none."""

    def __init__(
        self, aspects: Aspects, part: Part, shapes_of: Callable[[int], list[Face | Edge]], ids: Iterator[int]
    ) -> None:
        self._aspects, self._file, self.part, self._shapes_of, self._ids = aspects, aspects.file, part, shapes_of, ids
        self._made: dict[tuple[frozenset[int], frozenset[int]], Feature] = {}
        self._datums: dict[int, Datum] = {}

    def reach(self, aspect: Reference) -> Feature:
        """All that it stands for on this part. Supplemental geometry counts only where there is no real face."""
        items = self._aspects.geometry(aspect.number)
        shapes, part = [shape for item in items for shape in self._shapes_of(item)], self.part
        faces = [own.id for own in shapes if part.faces.get(own.id) is own]
        edges = [own.id for own in shapes if part.edges.get(own.id) is own]
        carried: list[int] = []
        for shape in () if faces else shapes:
            if shape.id < 0:
                find: Any = coincidence.faces_under_face if isinstance(shape, Face) else coincidence.faces_around_circle
                carried += find(part, shape)
        return Feature(0, "other", tuple(dict.fromkeys(faces or carried)), tuple(edges), carried_over=bool(carried))

    def one(self, found: Feature) -> Feature:
        """The same faces are the same feature."""
        key = frozenset(found.faces), frozenset(() if found.faces else found.edges)
        if key not in self._made:
            kind = self.part.faces[found.faces[0]].surface.kind if found.faces else "other"
            self._made[key] = replace(found, id=next(self._ids), type=kind, edges=() if found.faces else found.edges)
        return self._made[key]

    def several(self, aspect: Reference, pairs: bool) -> tuple[Feature, ...]:
        """One for each hole of a pattern. With `pairs`, the walls of a slot stay together."""
        found = self.reach(aspect)
        members = [self.reach(Reference(own)) for own in self._aspects.members.get(aspect.number, ())]
        is_pattern = any(len(features_of(self.part, own.faces, False)) > 1 for own in members)
        sets = [own.faces for own in members] if is_pattern and not self._aspects.items.get(aspect.number) else []
        split = [faces for own in sets or [found.faces] for faces in features_of(self.part, own, pairs)]
        return tuple(dict.fromkeys(self.one(replace(found, faces=faces)) for faces in split or [()]))

    def datum(self, entity: Entity) -> Datum:
        if entity.number not in self._datums:
            label = entity.values("DATUM")[-1]
            owners = [self._file[Reference(own)] for own in self._aspects.owners.get(entity.number, ())]
            targets = [own for own in owners if any(name in own for name in _TARGETS)]
            features = [
                feature
                for own in owners
                if own not in targets
                for feature in self.several(Reference(own.number), True)
                if feature.faces or feature.edges
            ]
            made = tuple(self._target(label, own) for own in targets)
            self._datums[entity.number] = Datum(label, tuple(dict.fromkeys(features)), made)
        return self._datums[entity.number]

    def _target(self, label: str, entity: Entity) -> DatumTarget:
        points, *others = self._readings(entity)
        if others and not self._is_on_part(points) and (fitting := [own for own in others if self._is_on_part(own)]):
            points = fitting[0]
            self._file.count("Datum targets that lie on the part only in the model's unit, or along their x axis")
        owners = (entity.number, *self._aspects.owners.get(entity.number, ()))
        faces = coincidence.faces_under_target(self.part, points) or [
            face for own in owners for face in self.reach(Reference(own)).faces
        ]
        name = str(entity.values("DATUM_TARGET")[-1])
        return DatumTarget(name if name.startswith(label) else label + name, tuple(dict.fromkeys(faces)), points)

    def _is_on_part(self, points: Floats) -> bool:
        if len(points) == 2:
            points = np.linspace(points[0], points[1], 7)
        within = 1e-4 * self.part.diagonal
        return bool(
            np.any([coincidence.on_face(own, points, within) for own in self.part.faces.values()], axis=0).all()
        )

    def _readings(self, target: Entity) -> list[Floats]:
        """Its points as AP242 means them, and then as some exporters do."""
        file, representation = self._file, self._aspects.parameters.get(target.number)
        if representation is None:
            return [np.zeros((0, 3))]
        _, items, context = representation.values()
        sizes, frame = {}, None
        for own in items:
            if "AXIS2_PLACEMENT_3D" in file[own]:
                defaults = None, (0.0, 0, 1), (1.0, 0, 0)
                origin, z, x = (
                    np.array(default if vector is None else file[vector].values()[1], float)
                    for vector, default in zip(file[own].values()[1:], defaults, strict=True)
                )
                frame = Frame.along(length_unit(file, file[context]) * origin, z, x)
            else:
                sizes[file[own].values("REPRESENTATION_ITEM")[0].removeprefix("target ")] = own
        if frame is None:
            return [np.zeros((0, 3))]
        meant = {name: measure(file, own) for name, own in sizes.items()}
        mislabelled = {name: stated(file, own) * length_unit(file, file[context]) for name, own in sizes.items()}
        readings = (meant, 2), (meant, 0), (mislabelled, 0), (mislabelled, 2)
        return [frame.place(_outline(*own)) for own in readings]

    def under_line(self, aspect: Reference) -> tuple[int, ...]:
        """The face that a sketched line lies on, as one that shows the direction of a straightness does."""
        file, points = self._file, [np.zeros((0, 3))]
        for curve in (file[Reference(own)] for own in self._aspects.geometry(aspect.number)):
            if "TRIMMED_CURVE" in curve and "LINE" in (line := file[curve.values()[1]]):
                start, vector = (file[own].values() for own in line.values()[1:])
                step = unit(np.array(file[vector[1]].values()[1])) * vector[2]
                trims = [trim[0] for trim in curve.values()[2:4]]
                ends = [file[t].values()[1] if isinstance(t, Reference) else start[1] + t[1][0] * step for t in trims]
                points.append(np.linspace(np.array(ends[0]), np.array(ends[1]), 5) * model_unit(file))
        faces = coincidence.faces_under_points(self.part, np.vstack(points))
        return tuple(faces) if len(features_of(self.part, faces, False)) == 1 else ()

    def frame(self, references: list[Reference]) -> tuple[DatumReference, ...]:
        """From a datum system, or from the ranked references of files older than AP242."""
        entities = [self._file[own] for own in references]
        if entities and "DATUM_SYSTEM" in entities[0]:
            rows = [self._compartment(self._file[own]) for own in entities[0].values("DATUM_SYSTEM")[-1]]
            return tuple(DatumReference(*map(tuple, zip(*pairs, strict=True))) for pairs in rows)
        conditions: dict[str, Modifier] = {"maximum_material_condition": "maximum", "least_material_condition": "least"}
        return tuple(
            DatumReference((self.datum(self._file[row[1]]),), (conditions.get(str(row[-1]), "none"),))
            for row in sorted((own.values("DATUM_REFERENCE") for own in entities), key=lambda row: row[0])
        )

    def _compartment(self, entity: Entity) -> list[tuple[Datum, Modifier]]:
        base, modifiers = entity.values("GENERAL_DATUM_REFERENCE")[-2:]
        words = set(words_in(modifiers))
        if references_in(modifiers) or words - {*MODIFIERS, *_WITHOUT_EFFECT}:
            unknown = ", ".join(sorted(words - {*MODIFIERS})).replace("_", " ") or "with a value"
            raise Unsupported(f"there is no model for its datum's modifier ({unknown})")
        modifier: Modifier = next((MODIFIERS[word] for word in words if word in MODIFIERS), "none")
        pairs = []
        for own in (self._file[reference] for reference in references_in(base)):
            found = [(self.datum(own), modifier)] if "DATUM" in own else self._compartment(own)
            pairs += [(datum, modifier if inner == "none" else inner) for datum, inner in found]
        return pairs


def length_unit(file: Exchange, context: Entity) -> float:
    """Of a representation's coordinates, in mm."""
    units = (file[own] for own in references_in(context.types.get("GLOBAL_UNIT_ASSIGNED_CONTEXT", [])))
    return next((unit_size(file, own) for own in units if "LENGTH_UNIT" in own), 1.0)


def model_unit(file: Exchange) -> float:
    return length_unit(file, file.all("GLOBAL_UNIT_ASSIGNED_CONTEXT")[0])


def _outline(sizes: dict[str, float], axis: int) -> Floats:
    """Of a datum target, in its own frame. A line runs along `axis`."""
    angles = np.arange(12) * TURN / 12
    if "diameter" in sizes:
        return sizes["diameter"] / 2 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    if "width" in sizes:
        return np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * (sizes["length"], sizes["width"], 0) / 2
    return np.outer([0, sizes["length"]] if "length" in sizes else [0], np.eye(3)[axis])
