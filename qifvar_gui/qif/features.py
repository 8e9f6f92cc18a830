"""Reading features and datums, down to the faces of the solid."""

from collections.abc import Callable

import numpy as np

from qifvar_gui.geometry.arrays import TURN, Floats, cross
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.product import coincidence
from qifvar_gui.product.part import Part
from qifvar_gui.product.tolerances import Datum, DatumReference, DatumTarget, Feature, Modifier
from qifvar_gui.qif.document import Document, Element, text_of
from qifvar_gui.qif.names import MODIFIERS, PRECEDENCE, snake_case
from qifvar_gui.qif.topology import BodyReader


class FeatureReader:
    """`shape` is the part without its annotations; `reader_of` gives the reader of an entity's body."""

    def __init__(
        self, document: Document, shape: Part, scale: float, reader_of: Callable[[Element], BodyReader | None]
    ) -> None:
        self._document, self._shape, self._scale, self._reader_of = document, shape, scale, reader_of
        self.features: dict[Element, Feature] = {}
        self.datums: dict[Element, Datum] = {}
        self._members: dict[Element, tuple[Feature, ...]] = {}

    def members(self, nominal: Element, around: tuple[Element, ...] = ()) -> tuple[Feature, ...]:
        """The feature itself, or those that a group or a pattern consists of."""
        self._document.check_nesting(nominal, around)
        if nominal not in self._members:
            inner = self._document.follow_all(nominal, "FeatureNominalIds", "FeatureNominal")
            found = [feature for member in inner for feature in self.members(member, (*around, nominal))]
            self._members[nominal] = tuple(dict.fromkeys(found)) or (self.feature(nominal),)
        return self._members[nominal]

    def feature(self, owner: Element) -> Feature:
        """Of a feature nominal, or of a characteristic that lists its own entities."""
        if owner not in self.features:
            document, shape = self._document, self._shape
            faces: list[int] = []
            edges: list[int] = []
            carried: list[int] = []
            for entity in document.follow_all(owner, "EntityInternalIds"):
                number = document.id(entity)
                if document.owner(entity) is not document:
                    continue  # its id means nothing on this part
                if number in shape.faces:
                    faces.append(number)
                elif number in shape.edges:
                    edges.append(number)
                elif entity.tag in ("Body", "Shell", "Part"):
                    faces += self._faces_within(entity)
                else:
                    carried += self._carried_over(entity)
            self.features[owner] = Feature(
                document.id(owner),
                snake_case(owner.tag.removesuffix("FeatureNominal"))
                if owner.tag.endswith("FeatureNominal")
                else "other",
                tuple(dict.fromkeys(faces or carried)),
                tuple(edges),
                text_of(owner, "Name"),
                carried_over=bool(carried and not faces),
            )
        return self.features[owner]

    def _faces_within(self, entity: Element) -> list[int]:
        document = self._document
        owners = [entity, *document.follow_all(entity, "BodyIds")]
        owners += [shell for owner in owners for shell in document.follow_all(owner, "ShellIds")]
        numbers = [document.id(face) for owner in owners for face in document.follow_all(owner, "FaceIds")]
        return [number for number in numbers if number in self._shape.faces]

    def _carried_over(self, entity: Element) -> list[int]:
        reader = self._reader_of(entity)
        if reader is not None and entity.tag == "Face":
            return coincidence.faces_under_face(self._shape, reader.face(entity))
        if reader is not None and entity.tag == "Edge":
            return coincidence.faces_around_circle(self._shape, reader.edge(entity))
        return []

    def datum(self, definition: Element) -> Datum:
        if definition not in self.datums:
            document = self._document
            nominals = document.follow_all(definition, "FeatureNominalIds", "FeatureNominal")
            self.datums[definition] = Datum(
                text_of(definition, "DatumLabel"),
                tuple(feature for nominal in nominals for feature in self.members(nominal)),
                tuple(self._target(t) for t in document.follow_all(definition, "DatumTargetIds", "DatumTarget")),
            )
        return self.datums[definition]

    def _target(self, element: Element) -> DatumTarget:
        document = self._document
        faces: list[int] = []
        points = np.zeros((0, 3))
        if element.find("FeatureNominalId") is not None:
            nominal = document.follow(element, "FeatureNominalId", "FeatureNominal")
            features = self.members(nominal)
            faces = [face for feature in features if not feature.carried_over for face in feature.faces]
            if not faces:
                points = self._points_of(nominal)
        if element.find("TargetZoneId") is not None:
            zone = self._zone_points(document.follow(element, "TargetZoneId"))
            points = zone if len(zone) else points
        is_off = len(points) and not any(
            self._shape.faces[own].holds(points, 1e-3 * self._shape.diagonal) for own in faces
        )
        if is_off and (under := coincidence.faces_under_target(self._shape, points)):
            if faces:
                document.count("Datum targets that name one face and lie on another, which is used")
            faces = under
        return DatumTarget(text_of(element, "DatumTargetLabel"), tuple(faces), points)

    def _points_of(self, nominal: Element) -> Floats:
        points = [np.zeros((0, 3))]
        for entity in self._document.follow_all(nominal, "EntityInternalIds"):
            reader = self._reader_of(entity)
            if reader is not None and entity.tag == "Edge":
                points.append(reader.edge(entity).polyline)
            elif reader is not None and entity.tag == "Vertex":
                points.append(reader.placed_vertex(entity)[None])
            elif reader is not None and entity.tag == "Face":
                points += reader.face(entity).outlines
        if len(points) == 1 and nominal.tag.startswith(("Point", "EdgePoint")):
            points.append(self._scale * self._document.vector(nominal, "Location")[None])
        return np.vstack(points)

    def _zone_points(self, zone: Element) -> Floats:
        document = self._document
        if zone.find("Point") is not None:
            points = document.vector(zone, "Point")[None]
        elif zone.find("Line") is not None:
            points = np.array([document.vector(zone, f"Line/{tip}Point") for tip in ("Start", "End")])
        elif (area := zone.find("Rectangle")) is not None:
            sides = [document.number(area, s) * document.direction(area, s + "Direction") for s in ("Length", "Width")]
            points = document.vector(area, "CornerPoint") + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ sides
        elif (area := zone.find("Circle")) is not None:
            frame = Frame.along(document.vector(area, "CenterPoint"), document.direction(area, "Normal"))
            angles = np.arange(12)[:, None] * TURN / 12
            spokes = np.cos(angles) * frame.x + np.sin(angles) * cross(frame.z, frame.x)
            points = frame.origin + document.number(area, "Diameter") / 2 * spokes
        else:
            points = np.zeros((0, 3))
        return self._scale * points

    def frame(self, owner: Element) -> tuple[DatumReference, ...]:
        """The datum reference frame that a definition or a composite segment names, primary first."""
        if owner.find("DatumReferenceFrameId") is None:
            return ()
        frame = self._document.follow(owner, "DatumReferenceFrameId", "DatumReferenceFrame")
        entries = frame.findall("Datums/Datum") + frame.findall("Datum")
        entries.sort(key=lambda entry: PRECEDENCE.get(text_of(entry, "Precedence/PrecedenceEnum"), len(PRECEDENCE)))
        references = [self._entry(entry, ()) for entry in entries]
        return tuple(DatumReference(*map(tuple, zip(*pairs, strict=True))) for pairs in references if pairs)

    def _entry(self, entry: Element, around: tuple[Element, ...]) -> list[tuple[Datum, Modifier]]:
        document = self._document
        document.check_nesting(entry, around)
        if (simple := entry.find("SimpleDatum")) is not None:
            datum = self.datum(document.follow(simple, "DatumDefinitionId", "DatumDefinition"))
            return [(datum, MODIFIERS.get(text_of(simple, "MaterialModifier"), "none"))]
        if (named := entry.find("*/FeatureNominalId")) is not None:
            nominal = document.target(named, "FeatureNominal")
            label = text_of(nominal, "Name") or f"feature {document.id(nominal)}"
            modifier = MODIFIERS.get(text_of(entry, "*/MaterialModifier"), "none")
            return [(self.datums.setdefault(nominal, Datum(label, self.members(nominal))), modifier)]
        members = entry.findall("CompoundDatum/Datum") + entry.findall("CompoundDatum/Datums/Datum")
        return [pair for member in members for pair in self._entry(member, (*around, entry))]
