"""The semantic PMI of an AP242 file: sizes and geometric tolerances. Each has its entity's number as its id."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from qifvar_gui.cad.part21 import Entity, Exchange, Reference, measure, references_in, stated, words_in
from qifvar_gui.cad.step_features import MODIFIERS, StepFeatures
from qifvar_gui.errors import InputError
from qifvar_gui.geometry.arrays import Floats, parallel, unit
from qifvar_gui.product.dimensions import Unsupported
from qifvar_gui.product.groups import features_of
from qifvar_gui.product.part import ADD_THEM, Part
from qifvar_gui.product.rules import ZONE_TYPES
from qifvar_gui.product.tolerances import PROFILE_TYPES, Datum, Feature, Size, Tolerance, Zone, ZoneShape
from qifvar_gui.product.units import millimetres

_TYPES = {f"{name.upper()}_TOLERANCE": name for name in ZONE_TYPES} | {"ROUNDNESS_TOLERANCE": "circularity"}
_SIZES = {
    "diameter": "diameter", "radius": "radius", "spherical diameter": "spherical_diameter",
    "spherical radius": "spherical_radius", "thickness": "thickness", "width": "width", "linear distance": "width",
}  # fmt: skip
_FLAGS = {
    "free_state": "free_state", "tangent_plane": "tangent_plane", "common_zone": "common_zone",
    "combined_zone": "common_zone", "statistical_tolerance": "statistical", "statistical": "statistical",
    "separate_requirement": "separate_requirement", "reciprocity_requirement": "reciprocity",
    "each_radial_element": "each_element", "line_element": "each_element", "not_convex": "not_convex",
    "united_feature": "continuous_feature", "continuous feature": "continuous_feature",
    "controlled radius": "controlled_radius", "envelope requirement": "envelope", "independency": "independency",
    "common tolerance": "common_tolerance", "free state condition": "free_state", "offset_zone": "offset_zone",
}  # fmt: skip
_SHAPES: dict[str, ZoneShape] = {
    "cylindrical or circular": "cylindrical", "cylindrical": "cylindrical", "within a cylinder": "cylindrical",
    "within a circle": "cylindrical", "spherical": "spherical", "within a sphere": "spherical",
}  # fmt: skip
_STANDARD_NOTES = {
    None: "It names no standard, so ASME Y14.5 is assumed.",
    "ISO": "It names an ISO standard, so sizes have no envelope by default.",
}
_BASIC = {"theoretical", "auxiliary"}
# What a damaged entity raises, wherever it is unpacked.
_DAMAGE = (ValueError, TypeError, KeyError, IndexError, AttributeError, StopIteration, RecursionError)


class Pmi:
    """Call `annotated` for each part, and then `notes`. `tolerance_unit` replaces that of all zones."""

    def __init__(self, file: Exchange, tolerance_unit: str | None) -> None:
        self._file, self._zone_unit = file, millimetres(tolerance_unit) if tolerance_unit else None
        self._about: dict[int, list[Entity]] = defaultdict(list)  # the entities that add to one
        for name, place in (
            ("TOLERANCE_ZONE", -2),
            ("PLUS_MINUS_TOLERANCE", 1),
            ("DIMENSIONAL_CHARACTERISTIC_REPRESENTATION", 0),
            ("PROJECTED_ZONE_DEFINITION", 0),
            ("NON_UNIFORM_ZONE_DEFINITION", 0),
        ):
            for entity in file.all(name):
                for own in references_in(entity.values(name)[place]):
                    self._about[own.number].append(entity)
        self._lower: dict[int, list[Reference]] = defaultdict(list)
        self._simultaneous: set[int] = set()
        for relation in file.all("GEOMETRIC_TOLERANCE_RELATIONSHIP"):
            name, _, upper, lower = relation.values()
            if "composite" in name.lower():
                self._lower[upper.number].append(lower)
            elif "simultan" in name.lower():
                self._simultaneous |= {upper.number, lower.number}
        rows = {own.number for lower in self._lower.values() for own in lower}
        frames = file.all(*_TYPES, *(name for name in file.type_names if name.startswith("GEOMETRIC_TOLERANCE_WITH")))
        self._frames = [own for own in frames if own.number not in rows]
        kinds = r"(DIRECTED_)?(DIMENSIONAL|ANGULAR)_(SIZE|LOCATION)\w*"
        self._sizes = file.all(*(name for name in file.type_names if re.fullmatch(kinds, name)))
        self._unread = dict.fromkeys((*self._frames, *self._sizes), "it is on no single part")
        self._remarks: dict[str, None] = {}

    def annotated(self, features: StepFeatures, alone: bool) -> Part:
        read: list[Tolerance] = []
        readers: list[tuple[list[Entity], Callable[[Entity, StepFeatures], Tolerance]]]
        readers = [(self._frames, self._frame), (self._sizes, self._size)]
        for entity, reader in ((own, reader) for entities, reader in readers for own in entities):
            try:
                tolerance = reader(entity, features)
            except Unsupported as reason:
                self._unread[entity] = str(reason)
            except (*_DAMAGE, InputError):
                self._unread[entity] = "its entities are damaged, or not as AP242 has them"
            else:
                if alone or all(own.faces or own.edges for own in tolerance.features):
                    read.append(tolerance)
                    self._unread.pop(entity, None)
        datums: dict[str, Datum] = {}
        for datum in map(features.datum, self._file.all("DATUM")):
            if datum.faces or (alone and datum.label not in datums):
                datums[datum.label] = datum
        limits = [own for own in read if own.size is None or own.size.fit or _has_limit(own.size)]
        owners: list[Datum | Tolerance] = [*datums.values(), *read]
        return replace(
            features.part,
            features=tuple(dict.fromkeys(feature for owner in owners for feature in owner.features)),
            datums=tuple(datums.values()),
            tolerances=tuple(limits),
            basic_dimensions=tuple(own for own in read if own not in limits),
            standard=self._standard() or "ASME",
        )

    def _standard(self) -> str | None:
        named = " ".join(word for own in self._file.all("DOCUMENT") for word in words_in(own.values()))
        if re.search(r"y14\.?5|y14\.?41", named):
            return "ASME"
        return "ISO" if re.search(r"iso\s*(1101|8015|14405|16792)", named) else None

    def notes(self) -> list[str]:
        notes = [f"Not read: #{own.number} ({_title(own)}), as {reason}." for own, reason in self._unread.items()]
        if not self._frames and not self._sizes:
            drawn = self._file.all("DRAUGHTING_CALLOUT", "TESSELLATED_ANNOTATION_OCCURRENCE", "ANNOTATION_PLANE")
            what = "Its annotations are drawn only, with no meaning attached" if drawn else "It holds no tolerances"
            return [f"{what}. {ADD_THEM}"]
        said = _STANDARD_NOTES.get(self._standard())
        return [*notes, *self._remarks, *filter(None, [said])]

    def _flags(self, entity: Entity, words: list[str], known: set[str]) -> set[str]:
        for word in sorted(set(words) - {*_FLAGS, *known}):
            self._remarks[f"#{entity.number} ({_title(entity)}) is read without its '{word.replace('_', ' ')}'."] = None
        return {_FLAGS[word] for word in words if word in _FLAGS}

    def _frame(self, entity: Entity, features: StepFeatures) -> Tolerance:
        kind = next((_TYPES[name] for name in entity.types if name in _TYPES), None)
        if kind is None:
            raise Unsupported("its type is not known")
        name, _, _, aspect = entity.values("GEOMETRIC_TOLERANCE")[:4]
        rows = [entity]
        for row in rows:
            rows += [self._file[own] for own in self._lower.get(row.number, ()) if self._file[own] not in rows]
        words = [word for row in rows for word in words_in(row.types.get("GEOMETRIC_TOLERANCE_WITH_MODIFIERS"))]
        flags = self._flags(entity, words, set(MODIFIERS))
        target = self._file[aspect]
        flags |= {"all_around"} if "ALL_AROUND_SHAPE_ASPECT" in target else set()
        flags |= {"simultaneous"} if entity.number in self._simultaneous else set()
        flags |= {"per_unit"} if "GEOMETRIC_TOLERANCE_WITH_DEFINED_UNIT" in entity else set()
        if "PRODUCT_DEFINITION_SHAPE" in target:
            flags.add("all_over")
            own: tuple[Feature, ...] = (features.one(Feature(0, "other", tuple(features.part.faces))),)
        elif target in self._sizes:
            own = self._size(target, features).features
            if len(own) == 2 and all(end.faces for end in own):
                joined = features_of(features.part, own[0].faces + own[1].faces, True)
                own = tuple(features.one(Feature(0, "other", faces)) for faces in joined)
        else:
            own = features.several(aspect, kind not in PROFILE_TYPES)
        if kind == "straightness" and not own[0].faces and (faces := features.under_line(aspect)):
            own = (features.one(Feature(0, "other", faces, carried_over=True)),)
            self._file.count("Straightness tolerances on a sketched line, which were put on the face under it")
        zones = tuple(self._zone(row, features) for row in rows)
        return Tolerance(entity.number, kind, own, zones, name=name or "", flags=frozenset(flags))

    def _zone(self, entity: Entity, features: StepFeatures) -> Zone:
        file, types = self._file, entity.types
        values = entity.values("GEOMETRIC_TOLERANCE")
        if values[2] is None or measure(file, values[2]) < 0:
            raise Unsupported("it has no value")
        frame = references_in(types.get("GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE", values[4:]))
        zone = Zone(self._zone_length(values[2]), features.frame(frame))
        older = [
            word.replace("condition", "requirement") for word in words_in(types.get("MODIFIED_GEOMETRIC_TOLERANCE"))
        ]
        for word in words_in(types.get("GEOMETRIC_TOLERANCE_WITH_MODIFIERS")) + older:
            zone = replace(zone, modifier=MODIFIERS.get(word, zone.modifier))
        for side in types.get("GEOMETRIC_TOLERANCE_WITH_DEFINED_UNIT", ()):
            form, other = types.get("GEOMETRIC_TOLERANCE_WITH_DEFINED_AREA_UNIT", (None, None))
            sides = [side, other or side] if form in ("square", "rectangular") else [side]
            zone = replace(zone, per=tuple(self._zone_length(own) for own in sides))
        for cap in types.get("GEOMETRIC_TOLERANCE_WITH_MAXIMUM_TOLERANCE", ()):
            zone = replace(zone, widest=self._zone_length(cap))
        for shift in types.get("UNEQUALLY_DISPOSED_GEOMETRIC_TOLERANCE", ()):
            # ISO gives the shift of the zone's middle, ASME its share outside the material.
            middle = 0 if self._standard() == "ISO" else zone.width / 2
            zone = replace(zone, offset=self._zone_length(shift) - middle)
        for described in self._about.get(entity.number, ()):
            form = file[described.values("TOLERANCE_ZONE")[-1]].values()[0].lower()
            zone = replace(zone, shape=_SHAPES.get(form, "planar"))
            for definition in self._about.get(described.number, ()):
                if "PROJECTED_ZONE_DEFINITION" not in definition:
                    raise Unsupported("its zone is not uniform")
                zone = replace(zone, projected=measure(file, definition.values("PROJECTED_ZONE_DEFINITION")[-1]))
        return zone

    def _zone_length(self, value: Reference) -> float:
        return measure(self._file, value) if self._zone_unit is None else stated(self._file, value) * self._zone_unit

    def _size(self, entity: Entity, features: StepFeatures) -> Tolerance:
        angular = any(name.startswith("ANGULAR") for name in entity.types)
        size, words = self._limits(entity, angular)
        flags = frozenset(self._flags(entity, words, _BASIC | {"square"}))
        if _BASIC.intersection(words):
            size = replace(size, lower=None, upper=None, fit="")
        if any("LOCATION" in name for name in entity.types):
            name, _, *ends = entity.values("SHAPE_ASPECT_RELATIONSHIP")[:4]
            if _has_limit(size) and (name or "").lower() not in ("", "linear distance", "angle") and not angular:
                raise Unsupported(f"there is no model for a '{name}'")
            first, second = (features.reach(own) for own in ends)
            if _has_limit(size) and not angular and (walls := _walls(features.part, first, second, size)):
                first, second = (Feature(0, "other", (own,), carried_over=True) for own in walls)
                self._file.count("Distances between two edges, which were put on the parallel faces at these edges")
            first, second = features.one(first), features.one(second)
            kind = "angle_between" if angular else "distance_between"
            return Tolerance(entity.number, kind, (first, second), (), size, "", flags, ((first.id, second.id),))
        values = entity.values("DIMENSIONAL_SIZE")
        aspect, name = values[4:6] if "DIMENSIONAL_SIZE_WITH_DATUM_FEATURE" in entity and values[4:] else values[:2]
        if not angular and name.lower() not in _SIZES:
            raise Unsupported(f"there is no model for a '{name}'")
        kind = "angle" if angular else _SIZES[name.lower()]
        return Tolerance(entity.number, kind, features.several(aspect, True), (), size, "", flags)

    def _limits(self, entity: Entity, angular: bool) -> tuple[Size, list[str]]:
        """With the notes beside the dimension, such as 'theoretical'."""
        file, words, named, direction = self._file, [], {}, None
        about = self._about.get(entity.number, [])
        for link in (own for own in about if "DIMENSIONAL_CHARACTERISTIC_REPRESENTATION" in own):
            for item in (file[own] for own in file[link.values()[1]].values()[1]):
                if "MEASURE_REPRESENTATION_ITEM" in item:
                    name = item.values("REPRESENTATION_ITEM")[0].lower()
                    for qualifier in references_in(item.types.get("QUALIFIED_REPRESENTATION_ITEM")):
                        side = {"maximum": "upper limit", "minimum": "lower limit"}
                        name = side.get(next(iter(words_in(file[qualifier].values())), ""), name)
                    named[name] = measure(file, Reference(item.number))
                elif "AXIS2_PLACEMENT_3D" in item:
                    direction = self._along(item)
                else:
                    inner = [file[own] for own in references_in(item.values())] or [item]
                    words += [word for own in inner for word in words_in(own.values()[1:])]
        lower, upper = named.pop("lower limit", None), named.pop("upper limit", None)
        nominal = named.get("nominal value", next(iter(named.values()), None))
        size = Size(nominal, lower, upper, angular=angular, direction=None if angular else direction)
        for given in (file[own.values()[0]] for own in about if "PLUS_MINUS_TOLERANCE" in own):
            if "LIMITS_AND_FITS" in given:
                letters, variance, grade = given.values()[:3]
                letters = letters.lower() if variance.lower() == "shaft" else letters
                size = replace(size, fit=letters + grade.upper().removeprefix("IT"))
            else:
                low, high = sorted((nominal or 0) + measure(file, own) for own in given.values())
                size = replace(size, lower=low, upper=high, relative=nominal is None)
        if size.lower is not None and size.upper is not None and size.lower > size.upper:
            raise Unsupported("its lower limit is above its upper one")
        return size, words

    def _along(self, placement: Entity) -> Floats | None:
        """An oriented dimension is taken along the placement's x axis."""
        axis = placement.values()[3]
        return None if axis is None else unit(np.array(self._file[axis].values()[1], float))


def _walls(part: Part, first: Feature, second: Feature, size: Size) -> tuple[int, int] | None:
    """The planes at two edges, if only one pair of them is parallel and the nominal distance apart."""
    ends = [
        {face for edge in own.edges for face in part.faces_of_edge[edge] if part.faces[face].surface.kind == "plane"}
        for own in (first, second)
    ]
    pairs = [
        (a.id, b.id)
        for a, b in product(*([part.faces[face] for face in end] for end in ends))
        if parallel(a.normal_near(a.centre), b.normal_near(b.centre))
        and math.isclose(abs(a.surface.height(b.centre)), size.nominal or math.inf, rel_tol=1e-3)
    ]
    return pairs[0] if len(pairs) == 1 and not first.faces and not second.faces else None


def _has_limit(size: Size) -> bool:
    return size.lower is not None or size.upper is not None


def _title(entity: Entity) -> str:
    name = next((own for own in entity.types if own in _TYPES), next(iter(entity.types)))
    return name.lower().replace("_", " ")
