"""From a measure of the study to the gauge that takes it."""

import numpy as np

from qifvar_gui.assembly.contacts import Contact
from qifvar_gui.assembly.distances import AngleGauge, DistanceGauge, Gauge, PositionGauge
from qifvar_gui.assembly.ends import End
from qifvar_gui.assembly.gaps import FitGauge, FlushGauge, GapGauge, is_back_to_back, smallest_distance
from qifvar_gui.assembly.measures import Angle, Clearance, Distance, Flush, Gap, Geometric, Position, SmallestDistance
from qifvar_gui.assembly.pairing import contacts_between
from qifvar_gui.assembly.references import ReferenceFrame
from qifvar_gui.assembly.sides import Anchor, Component, Placed, Unfit
from qifvar_gui.errors import InputError
from qifvar_gui.geometry.frames import Frame


def make_gauge(measure: Geometric, components: dict[str, Component], mated: list[Contact]) -> Gauge:
    """The components lie where the nominal assembly has them."""
    try:
        return _gauge(measure, components, mated)
    except Unfit as reason:
        raise InputError(f"The measure '{measure.name}': {reason}.") from None


def _gauge(measure: Geometric, components: dict[str, Component], mated: list[Contact]) -> Gauge:
    nominal, user = Placed.at({name: components[name] for name in measure.parts}), f"the measure '{measure.name}'"
    other = components[measure.to_part or measure.part]
    first, second = components[measure.part].sides(measure.faces, user), other.sides(measure.to_faces, user)
    if isinstance(measure, Position):
        carrier = Anchor(measure.to_part, other.placement if measure.to_part else Frame())
        return PositionGauge(first, ReferenceFrame(second, other.plan) if second else carrier, nominal)
    if isinstance(measure, Distance):
        touching, direction = measure.reference == "touching", measure.direction
        ends = End(first, measure.at, touching), End(second, measure.to_at, touching)
        return DistanceGauge(*ends, None if direction is None else np.array(direction), nominal)
    if isinstance(measure, Angle):
        return AngleGauge(End(first), End(second), None if measure.about is None else np.array(measure.about), nominal)
    if isinstance(measure, Flush):
        return FlushGauge(first, second, measure.to_at)
    # Form is sampled on the moving face. A measure on mated faces must look at the same points as the mate.
    if any((_key(own.moving), _key(own.fixed)) == (_key(second[0]), _key(first[0])) for own in mated):
        first, second, other = second, first, components[measure.part]
    if isinstance(measure, SmallestDistance):
        return smallest_distance(first, second, nominal, other.plan.part)
    statistic = measure.statistic if isinstance(measure, Gap) else "min"
    contacts = contacts_between(first, second, isinstance(measure, Clearance) or statistic != "min")
    for own in (own for own in contacts if is_back_to_back(own, nominal, other.plan.part)):
        raise Unfit(f"{own.moving.title} lies back to back with the other face, so there is no gap. Use a distance")
    if isinstance(measure, Clearance) and measure.diametral:
        return FitGauge(contacts, nominal)
    return GapGauge(contacts, statistic, nominal)


def _key(anchor: Anchor) -> object:
    return anchor.name, {face.id for face in getattr(anchor, "faces", ())}
