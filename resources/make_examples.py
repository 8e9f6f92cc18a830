"""Generates the example studies: python resources/make_examples.py [FOLDER]"""

import sys
from pathlib import Path
from typing import Any

import example_deck
import example_parts as parts
import numpy as np

from qifvar_gui.errors import quiet
from qifvar_gui.product.names import FaceName
from qifvar_gui.product.part import Part
from qifvar_gui.qif.writer import write_qif
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.study import Study
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.study.virtual_batch import write_batch

Keys = dict[str, Any]


class Example:
    """A study under construction, which names faces by their features."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._parts: dict[str, Part] = {}
        self._entries: list[Keys] = []

    def part(self, name: str, part: Part, **keys: Any) -> None:
        file = self._folder / f"{part.name.lower().replace(' ', '-')}.qif"
        write_qif(file, part)
        self._parts[name] = part
        self._entries.append({"name": name, "file": file, **keys})

    def faces(self, part: str, *features: str) -> list[FaceName]:
        own = self._parts[part]
        return [FaceName.of(own.faces[n]) for name in features for f in own.features if f.name == name for n in f.faces]

    def on(self, place: str, **keys: Any) -> Keys:
        """`place` reads 'Part: Feature, Feature'."""
        part, features = place.split(": ")
        return {"part": part, "faces": self.faces(part, *features.split(", ")), **keys}

    def between(self, kind: str, first: str, second: str, **keys: Any) -> Keys:
        other = self.on(second)
        return self.on(first, kind=kind, to_part=other["part"], to_faces=other["faces"], **keys)

    def step(self, name: str, *mates: Keys, **keys: Any) -> Keys:
        return {"name": name, "part": mates[0]["part"], "mates": [mate | {"part": None} for mate in mates], **keys}

    def write(self, name: str, **keys: Any) -> None:
        (self._folder / "study.toml").unlink(missing_ok=True)
        write_study(self._folder / "study.toml", Study.model_validate({"name": name, "parts": self._entries, **keys}))


def refined(part: Part, size: float, fine: float, feature: str) -> Keys:
    faces = [FaceName.of(part.faces[n]) for own in part.features if own.name == feature for n in own.faces]
    return {"size": size, "face_sizes": [{"faces": faces, "size": fine}]}


def flange(e: Example) -> None:
    e.part("Flange", parts.flange(), mesh={"size": 5})
    e.write(
        "Flange",
        samples=200,
        supports=[e.on("Flange: Hole 1")],
        loads=[e.on("Flange: Hole 2", force=(0, 0, -1000))],
        measures=[
            e.between(
                "distance",
                "Flange: Bottom",
                "Flange: Block top",
                name="height",
                reference="touching",
                lower=24.9,
                upper=25.1,
            ),
            e.on("Flange: Hole 2", kind="displacement", name="deflection", direction=(0, 0, -1)),
            {"kind": "von_mises", "name": "stress", "part": "Flange", "statistic": "percentile"},
        ],
    )


def wheel(e: Example, clamped: bool = False) -> None:
    support, roller = parts.support(), parts.wheel()
    e.part("Spacer", parts.spacer(), shift=(0, 0, 80), left_out=True, mesh={"size": 6})
    e.part("Support 1", support, shift=(-20, 0, 0), mesh=refined(support, 7, 3, "Bore"))
    e.part("Pin", parts.pin(), mesh={"size": 3.8})
    e.part("Wheel", roller, shift=(-1, 0, 0), mesh=refined(roller, 20, 4, "Bore"))
    e.part("Support 2", support, shift=(20, 0, 0), turn=(0, 0, 180), mesh=refined(support, 7, 3, "Bore"))
    steps = [
        e.step(
            "Seat the first support",
            e.between("seat", "Support 1: Inner face", "Spacer: End 1"),
            e.between("fit", "Support 1: Screw hole", "Spacer: Hole"),
        ),
        e.step(
            "Press the pin in",
            e.between("fit", "Pin: Journal 1", "Support 1: Bore", play="tight"),
            e.between("seat", "Pin: Shoulder 1", "Support 1: Inner face"),
        ),
        e.step(
            "Slide the wheel on",
            e.between("fit", "Wheel: Bore", "Pin: Wheel seat"),
            e.between("seat", "Wheel: Hub face 1", "Support 1: Inner face"),
        ),
        e.step(
            "Press the second support on",
            e.between("fit", "Support 2: Bore", "Pin: Journal 2", play="tight"),
            e.between("seat", "Support 2: Inner face", "Pin: Shoulder 2"),
            e.between("clock", "Support 2: Screw hole", "Spacer: Hole"),
        ),
    ]
    contacts = [
        e.between("friction", "Pin: Journal 1", "Support 1: Bore", name="Press fit 1"),
        e.between("friction", "Pin: Journal 2", "Support 2: Bore", name="Press fit 2"),
        e.between("friction", "Wheel: Bore", "Pin: Wheel seat", name="Wheel on pin"),
        e.between("frictionless", "Pin: Shoulder 1", "Support 1: Inner face", name="Shoulder 1"),
        e.between("frictionless", "Pin: Shoulder 2", "Support 2: Inner face", name="Shoulder 2"),
        e.between("frictionless", "Wheel: Hub face 1", "Support 1: Inner face", name="Hub"),
    ]
    if clamped:
        steps.append(e.step("Tighten the screw", e.between("clamp", "Support 2: Inner face", "Spacer: End 2")))
        contacts.append(e.between("clamped", "Support 2: Inner face", "Spacer: End 2", name="Screw joint"))
    e.write(
        "Wheel, clamped" if clamped else "Wheel",
        samples=200,
        steps=steps,
        contacts=contacts,
        supports=[
            e.on("Support 1: Screw hole"),
            e.on("Support 2: Screw hole", during="service" if clamped else "both"),
        ],
        loads=[e.on("Wheel: Groove", force=(0, 0, -5000), at=(0, 0, 0))],
        measures=[
            e.between("angle", "Spacer: Hole", "Wheel: Rim face 2", name="tilt", about=(0, 1, 0), loaded=True),
            {"kind": "von_mises", "name": "stress", "statistic": "interval", "above": 235, "percentile": 99.99},
        ],
    )


def box_and_disks(e: Example, geometric: bool = False) -> None:
    disk = parts.disk(geometric)
    e.part("Box", parts.box(geometric))
    e.part("Disk 1", disk, shift=(20, 0, 20))
    e.part("Disk 2", disk, shift=(30, 0, 20 + float(np.sqrt(1500))))
    steps = [
        e.step(
            "First disk",
            e.between("seat", "Disk 1: Rim", "Box: Bottom"),
            e.between("seat", "Disk 1: Rim", "Box: Left wall"),
        ),
        e.step(
            "Second disk",
            e.between("seat", "Disk 2: Rim", "Box: Right wall"),
            e.between("seat", "Disk 2: Rim", "Disk 1: Rim"),
        ),
    ]
    e.write(
        "Box and disks with GD&T" if geometric else "Box and disks",
        samples=5000 if geometric else 20_000,
        solver="rigid",
        sampling={"method": "allocation"} if geometric else {"distribution": {"kind": "normal", "truncated": False}},
        steps=steps,
        measures=[e.between("gap", "Disk 2: Rim", "Box: Top", name="gap")],
    )


def cubes_in_bracket(e: Example) -> None:
    cube = parts.cube()
    fields = [{"id": own.id, "callout": own.callout, "form": {"shape": "random"}} for own in cube.tolerances[:3]]
    e.part("Bracket", parts.bracket())
    e.part("Cube 1", cube, tolerances=fields)
    e.part("Cube 2", cube, tolerances=fields, shift=(90, 0, 0))
    steps = [
        e.step(name, e.between("seat", f"{part}: Bottom", "Bracket: Bottom"), e.between("seat", f"{part}: Left", wall))
        for name, part, wall in (
            ("First cube", "Cube 1", "Bracket: Left wall"),
            ("Second cube", "Cube 2", "Cube 1: Right"),
        )
    ]
    gap = e.between("smallest_distance", "Cube 2: Right", "Bracket: Right wall", name="gap")
    e.write("Cubes in a bracket", samples=2000, solver="rigid", steps=steps, measures=[gap])


def two_pins(e: Example, position: float = 0.15) -> None:
    """The least clearance is 0.1, so all pairs would assemble with a position of 0.05."""
    e.part("Pin plate", parts.pin_plate(position))
    e.part("Hole plate", parts.hole_plate(position))
    holes, pins = "Hole plate: Hole 1, Hole 2", "Pin plate: Pin 1, Pin 2"
    step = e.step("Join", e.between("seat", "Hole plate: Face", "Pin plate: Face"), e.between("fit", holes, pins))
    clearance = e.between("clearance", holes, pins, name="clearance", lower=0)
    e.write("Two pins", samples=10_000, solver="rigid", steps=[step], measures=[clearance])


def own_deck(e: Example, folder: Path) -> None:
    """Its frame has z where the deck has x."""
    deck = folder / "crush-stop.inp"
    for name, width, height, either_way, z in (("Stop", 10, 12, 0.1, 0), ("Punch", 16, 8, 0.02, 12)):
        mesh = {"file": deck, "unit": "mm", "place": {"shift": (100 + z, 5, 5), "turn": (0, 90, 0)}}
        e.part(name, parts.upright_block(name, width, height, either_way), shift=(0, 0, z), mesh=mesh)
    deck.write_text(example_deck.deck_text(), newline="\n")
    e.write(
        "Own deck",
        samples=30,
        solver="calculix",
        deck={"file": deck, "stress_unit": "MPa"},
        measures=[
            e.between("distance", "Stop: Base", "Stop: Head", name="height"),
            e.on("Stop: Base", kind="reaction", name="force", direction=(0, 0, 1)),
            {"kind": "von_mises", "name": "stress", "part": "Stop", "statistic": "mean"},
        ],
    )


def measured_wheel(folder: Path) -> None:
    """The wheel, with 12 pins and 12 wheels from a simulated inspection."""
    wheel(e := Example(folder))
    study = read_study(folder / "study.toml")
    made = study.changed(samples=12, seed=2026, sampling={"distribution": {"kind": "normal", "cp": 0.8}})
    for name in ("Pin", "Wheel"):
        write_batch(made, name, file := folder / f"simulated-{name.lower()}-results.qif", False, Loader(), quiet)
        study = study.with_part(name, measured={"files": [file]})
    play = e.between(
        "clearance", "Wheel: Bore", "Pin: Wheel seat", name="play", diametral=True, lower=0.04, upper=0.052
    )
    write_study(
        folder / "study.toml", study.changed(name="Wheel, simulated measurements", measures=[*study.measures, play])
    )


def make_examples(folder: Path) -> None:
    for make in (flange, wheel, box_and_disks, cubes_in_bracket, two_pins):
        make(Example(folder / make.__name__.replace("_", "-")))
    measured_wheel(folder / "measured-wheel")
    own_deck(Example(folder / "own-deck"), folder / "own-deck")
    wheel(Example(folder / "wheel-clamped"), clamped=True)
    box_and_disks(Example(folder / "box-and-disks-gdt"), geometric=True)


if __name__ == "__main__":
    make_examples(Path(sys.argv[1]).absolute() if sys.argv[1:] else Path(__file__).parent.absolute() / "examples")
