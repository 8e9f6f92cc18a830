"""From the study's entries to the FE model. All that can be told before the run is told here."""

import numpy as np

from qifvar_gui.assembly.contacts import Rolling
from qifvar_gui.assembly.pairing import contacts_between, is_nested, roller_of
from qifvar_gui.assembly.proposals import may_interfere
from qifvar_gui.assembly.sides import Component, Side, Unfit
from qifvar_gui.assembly.steps import Clamp, Clock, Locators, Step
from qifvar_gui.entries import unused_name
from qifvar_gui.errors import InputError
from qifvar_gui.fem.holds import Holds
from qifvar_gui.geometry.arrays import Bools, Floats, unit
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.morphing.morpher import Morpher
from qifvar_gui.product.names import FaceName
from qifvar_gui.solvers.entries import ContactEntry, Gravity, Load, MaterialEntry, Support, Temperature
from qifvar_gui.solvers.loads import Applied
from qifvar_gui.solvers.model import Coupling, Piece

_COVERED = 0.8  # of a face's area; coarse straight-sided elements cut a tenth off a circle


def proposed_contacts(
    steps: tuple[Step, ...], components: dict[str, Component], left_out: set[str]
) -> list[ContactEntry]:
    """One for each mate whose faces touch. A part that is left out takes part only in a clamp."""
    contacts: list[ContactEntry] = []
    for part, mate in ((mate.part or step.part, mate) for step in steps if step.enabled for mate in step.mates):
        if isinstance(mate, Clock | Locators) or len({part, mate.to_part} & left_out) > isinstance(mate, Clamp):
            continue
        first, second = components[part].sides(mate.faces)[0], components[mate.to_part].sides(mate.to_faces)[0]
        if mate.kind != "fit" or not first.is_round or is_nested(first, second):
            name = unused_name(
                f"{part} {'in' if mate.kind == 'fit' else 'on'} {mate.to_part}", [own.name for own in contacts]
            )
            name = (
                name.replace(" in ", " around ", 1)
                if mate.kind == "fit" and first.sign < 0 and first.is_round
                else name
            )
            keys = {"part": part, "faces": mate.faces, "to_part": mate.to_part, "to_faces": mate.to_faces}
            contacts.append(
                ContactEntry.model_validate(
                    keys | {"name": name, "kind": "clamped" if mate.kind == "clamp" else "friction"}
                )
            )
    return contacts


def couplings_of(entry: ContactEntry, components: dict[str, Component]) -> list[Coupling]:
    user = f"the contact '{entry.name}'"
    first = components[entry.part].sides(entry.faces, user)
    second = components[entry.to_part].sides(entry.to_faces, user)
    is_snug = is_nested(first[0], second[0]) and abs(first[0].radius / second[0].radius - 1) < 0.05
    try:
        contacts = contacts_between(first, second, enclosed=is_snug)
    except Unfit as reason:
        raise InputError(f"The contact '{entry.name}': {reason}.") from None
    couplings = []
    for contact in contacts:
        assert isinstance(contact.fixed, Side)
        pair = [contact.moving, contact.fixed]
        for side in (side for side in pair if side.kind not in ("plane", "cylinder", "cone")):
            raise InputError(
                f"The contact '{entry.name}': {side.title} cannot be solved. Use planes, cylinders or cones."
            )
        rolls = isinstance(contact, Rolling)
        sense = -1 if rolls and roller_of(pair[0], pair[1]) is pair[1] else 1
        presses = is_snug and pair[0].kind == "cylinder" and may_interfere(pair[0], pair[1], components)
        couplings.append(Coupling(entry, pair[::sense][0], pair[::sense][1], sense, contact, presses))
    return couplings


def facets_of(component: Component, mapping: Mapping, names: tuple[FaceName, ...], user: str) -> Bools:
    faces = [face for side in component.sides(names, user) for face in side.faces]
    facets = mapping.facets_of([face.id for face in faces])
    if (covered := mapping.areas[facets].sum() / sum(face.area for face in faces)) < _COVERED:
        raise InputError(
            f"{component.name}: {user} is on face {', '.join(str(face.id) for face in faces)}, but elements cover "
            f"only {covered:.0%} of that. Choose another face, or a mesh that has this one."
        )
    return facets


def holds_of(component: Component, mapping: Mapping, supports: list[Support]) -> Holds:
    nodes, directions, values = [np.zeros(0, dtype=int)], [np.zeros((0, 3))], [np.zeros(0)]
    for support in supports:
        facets_of(component, mapping, support.faces, "a support")
        for side in component.sides(support.faces):
            own = mapping.nodes_of(side.ids)
            ways: Floats = np.eye(3)
            if support.along != "all":
                is_normal = support.along == "normal"
                ways = (
                    side.normals(mapping.mesh.points[own])
                    if is_normal
                    else unit(support.along) @ component.placement.axes
                )[None]
            for way in ways:
                nodes.append(own)
                directions.append(np.broadcast_to(way, (len(own), 3)))
                values.append(directions[-1] @ (np.array(support.displacement or (0, 0, 0)) @ component.placement.axes))
    try:
        return Holds.of(mapping.mesh, np.concatenate(nodes), np.vstack(directions), np.concatenate(values))
    except ValueError as error:
        raise InputError(f"{component.name}: {error}. Hold one of them along fewer directions.") from None


def make_piece(
    component: Component,
    mapping: Mapping,
    material: MaterialEntry,
    supports: list[Support],
    loads: tuple[Load, ...],
    morpher: Morpher | None,
) -> Piece:
    name, applied, warmings = component.name, [], {}
    lasting = [own for own in supports if own.during != "assembly"]
    service = holds_of(component, mapping, lasting)
    is_alike = all(own.during == "both" for own in supports)
    assembly = (
        service if is_alike else holds_of(component, mapping, [own for own in supports if own.during != "service"])
    )
    for place, load in ((place, load) for place, load in enumerate(loads) if load.part in (None, name)):
        needed = {"gravity": "density", "temperature": "expansion"}.get(load.kind)
        if needed and getattr(material, needed) is None:
            raise InputError(f"{name}: its material has no {needed}, which the {load.kind} load needs. Give it one.")
        if isinstance(load, Temperature):
            warmings[place] = load.change * (material.expansion or 0)
        else:
            facets = (
                np.zeros(0, bool) if isinstance(load, Gravity) else facets_of(component, mapping, load.faces, "a load")
            )
            applied.append(Applied(load, place, mapping, facets, 1e-12 * (material.density or 0)))
    return Piece(component, mapping, material, (assembly, service), tuple(lasting), tuple(applied), warmings, morpher)
