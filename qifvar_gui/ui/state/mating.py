"""How picked faces and points change the steps of a study."""

from qifvar_gui.assembly.steps import Clamp, Clear, Clock, Fit, Locator, Locators, Mate, Seat, Step
from qifvar_gui.entries import Vector, unused_name
from qifvar_gui.product.names import FaceName
from qifvar_gui.study.study import Study
from qifvar_gui.ui.state.edits import with_entry

_KINDS: dict[str, type[Seat | Fit | Clock | Clear | Clamp]] = {
    "seat": Seat,
    "fit": Fit,
    "clock": Clock,
    "clear": Clear,
    "clamp": Clamp,
}


def step_of(study: Study, part: str) -> int | None:
    """The place of the step that moves a part."""
    return next((place for place, step in enumerate(study.steps) if step.part == part and step.enabled), None)


def carries(study: Study, part: str, other: str) -> bool:
    """Whether the other part is mounted on this one, directly or not."""
    mounted = {part}
    for step in (step for step in study.steps if step.enabled):
        mounted |= {step.part} if mounted & step.parts else set()
    return other in mounted


def with_mate(study: Study, part: str, mate: Mate) -> Study:
    """In the part's step; a new step goes before the first that needs the part, or else moves a sub-assembly."""
    if (place := step_of(study, part)) is not None:
        step = study.steps[place]
        return with_entry(study, "steps", place, step.changed(mates=(*step.mates, mate)))
    step = Step(name=unused_name(f"Mount {part}", [own.name for own in study.steps]), part=part, mates=(mate,))
    needed = next((place for place, own in enumerate(study.steps) if part in own.parts), len(study.steps))
    ready = -1 if mate.to_part is None or (own := step_of(study, mate.to_part)) is None else own
    if ready < needed:
        return study.changed(steps=(*study.steps[:needed], step, *study.steps[needed:]))
    return study.changed(steps=(*study.steps, step.changed(sub_assembly=True)))


def with_locator(study: Study, part: str, faces: tuple[FaceName, ...], point: Vector) -> Study:
    """Beside the others on those faces, and with their tolerance."""
    if (place := step_of(study, part)) is not None:
        step = study.steps[place]
        for index, mate in enumerate(step.mates):
            if isinstance(mate, Locators) and {own.id for own in mate.faces} == {own.id for own in faces}:
                more = mate.changed(points=(*mate.points, mate.points[-1].changed(at=point)))
                return with_entry(study, "steps", place, with_own_mate(step, index, more))
    return with_mate(study, part, Locators(faces=faces, points=(Locator(at=point),)))


def with_own_mate(step: Step, place: int, mate: Mate | None) -> Step | None:
    """A step is gone with its last mate."""
    mates = (*step.mates[:place], *([] if mate is None else [mate]), *step.mates[place + 1 :])
    return step.changed(mates=mates) if mates else None


def as_kind(mate: Mate, kind: str) -> Mate:
    if kind == mate.kind:
        return mate
    return _KINDS[kind].model_validate({key: getattr(mate, key) for key in ("part", "faces", "to_part", "to_faces")})
