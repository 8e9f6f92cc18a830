"""Finding a study's parts among the bodies of a deck, in whatever frame and unit that has."""

import re
import warnings
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from qifvar_gui.entries import unused_name
from qifvar_gui.errors import InputError, Progress, counted
from qifvar_gui.geometry.arrays import length
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.geometry.motions import matrix_of
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.mapping.matching import Match, match_mesh
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.mesh.skin import skin_of
from qifvar_gui.product.units import MILLIMETRES
from qifvar_gui.study.arrangement import arranged
from qifvar_gui.study.exchange.selections import selections_of
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.study.study import DeckEntry, MeshEntry, Study

_AMBIGUOUS = (
    "The alignment is ambiguous, since the shapes are symmetric: the deck fits in other ways too. Check that the "
    "tolerances and measures are on the right faces, or correct `place` in the study."
)


def _keys(frame: Frame) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # at a quarter turn about Y, any of several sets of angles will do
        turn = Rotation.from_matrix(frame.axes).as_euler("xyz", degrees=True)
    values = {"shift": np.round(frame.origin, 9) + 0.0, "turn": np.round(turn, 9) + 0.0}
    return {key: tuple(own.tolist()) if own.any() else None for key, own in values.items()}


class _Bodies:
    """Those of a deck that no part has taken yet."""

    def __init__(self, mesh: Mesh, path: Path, unit: str | None, progress: Progress) -> None:
        self._mesh, self._name, self.unit, self._progress = mesh, str(path), unit, progress
        self._taken = np.zeros(mesh.element_count, bool)

    def take(self, loaded: LoadedPart, likely: Frame, may_align: bool = True) -> Match | None:
        self._progress(f"Looking for {loaded.entry.name}")
        for aligns in () if self._taken.all() else (False, True)[: 1 + may_align]:
            with suppress(InputError):
                rest = self._mesh.only(~self._taken)
                match = match_mesh(loaded.part, likely, rest, self.unit, aligns, self._name, self._progress)
                used = np.zeros(len(rest.points), bool)
                used[match.mapping.mesh.used_nodes] = True
                self._taken |= np.concatenate([used[block.nodes].all(axis=1) for block in self._mesh.blocks])
                self.unit = match.unit
                return match
        return None


def _whole_frame(
    mesh: Mesh, path: Path, unit: str | None, parts: list[tuple[LoadedPart, Frame]], progress: Progress
) -> tuple[Frame | None, bool]:
    """From the assembly's frame to the deck's, and whether another would fit too. One part alone cannot tell."""

    def fits(frame: Frame, own_unit: str | None) -> bool:
        trial = _Bodies(mesh, path, own_unit, progress)
        found = [(trial.take(own, place.moved(frame), may_align=False), place.moved(frame)) for own, place in parts]
        return all(
            own and np.allclose(matrix_of(place.moved(own.motion or Frame())), np.eye(4), atol=1e-6)
            for own, place in found
        )

    earlier = [place.inverse().moved(own.in_mesh) for own, place in parts if own.entry.mesh.place is not None]
    for frame in (own for own in (*earlier[:1], Frame()) if fits(own, unit)):
        return frame, False
    skin, likely = skin_of(mesh), []
    areas, owners = length(skin.area_vectors(mesh.points)), mesh.body_of_node[skin.nodes[:, 0]]
    middles = np.column_stack(
        [np.bincount(owners, areas * own) / np.bincount(owners, areas) for own in skin.centres(mesh.points).T]
    )
    centres = [
        np.average([f.centre for f in own.part.faces.values()], 0, [f.area for f in own.part.faces.values()])
        for own, _ in parts
    ]
    placed = np.array([own.place(centre) for (_, own), centre in zip(parts, centres, strict=True)])
    within = [0.02 * own.part.diagonal for own, _ in parts]
    for (loaded, nominal), centre in zip(parts, centres, strict=True):
        bodies = _Bodies(mesh, path, unit, progress)
        while (match := bodies.take(loaded, nominal)) is not None:
            for turn in Rotation.create_group("O").as_matrix():
                frame = (
                    nominal.inverse()
                    .moved(Frame(centre - turn @ centre, turn))
                    .moved((match.motion or Frame()).inverse())
                )
                misses = length(frame.place(placed)[:, None] - middles * MILLIMETRES[match.unit]).min(axis=1)
                likely.append((-int((misses < within).sum()), -round(np.trace(frame.axes), 6), frame, match.unit))
        ordered = sorted((own for own in likely if own[0] == -len(parts)), key=lambda own: own[:2])
        if found := list(islice((frame for _, _, frame, own_unit in ordered if fits(frame, own_unit)), 2)):
            return found[0], len(found) > 1
        likely.clear()
    return None, False


def with_deck(
    study: Study, path: Path, unit: str | None, loader: Loader, progress: Progress
) -> tuple[Study, list[str]]:
    """And notes. Parts that no step places go where the deck has them; further bodies of one become repeated parts."""
    progress(f"Reading {path.name}")
    deck = loader.deck(path := path.absolute())
    bodies, notes = _Bodies(deck.mesh, path, unit, progress), []
    parts, _, arrangement = arranged(
        loader.resolved(study.changed(measures=(), supports=(), loads=(), contacts=())),
        [own.name for own in study.parts],
        loader,
        progress,
    )
    stepped = {name for step in study.steps if step.enabled for name in step.parts}
    # Directions in a study that is set up refer to its frame, so that stays.
    to_deck: Frame | None = Frame()
    if study.steps or study.measures or study.loads:
        placed = [(own, arrangement.components[name].placement) for name, own in parts.items()]
        to_deck, is_ambiguous = _whole_frame(deck.mesh, path, unit, placed, progress)
        notes += [_AMBIGUOUS] * is_ambiguous
    entries, waiting = {own.name: own for own in study.parts}, [(own, False) for own in parts.values()]
    for loaded, is_repeat in waiting:
        name, nominal = loaded.entry.name, arrangement.components[loaded.entry.name].placement
        if (match := bodies.take(loaded, nominal.moved(to_deck or Frame()))) is None:
            notes += [] if is_repeat else [f"{name}: no body of the deck has its shape."]
            continue
        in_deck = (match.motion or Frame()).inverse()
        to_deck = to_deck or nominal.inverse().moved(in_deck)
        place = (
            {}
            if name in stepped and not is_repeat
            else _keys(loaded.in_file.inverse().moved(in_deck.moved(to_deck.inverse())))
        )
        name = unused_name(re.sub(r" [0-9]+$", "", name), list(entries)) if is_repeat else name
        mesh = MeshEntry.model_validate({"file": path, "unit": match.unit, "place": _keys(in_deck)})
        entries[name] = loaded.entry.changed(name=name, mesh=mesh, **place)
        notes += [f"{name}: {note}" for note in match.mapping.mesh.notes if note.startswith("The alignment is")]
        if (
            not np.allclose(nominal.moved(to_deck).origin, in_deck.origin, atol=0.005 * loaded.part.diagonal)
            and not is_repeat
        ):
            notes += [
                f"{name}: it was put where the deck has it."
                if place
                else f"{name}: its steps do not put it where the deck has it. Mend them."
            ]
        waiting.append((loaded, True))
    if not any(own.mesh.file == path for own in entries.values()):
        raise InputError(
            f"{path}: none of its bodies has the shape of {', '.join(parts)}. Check the deck, and its unit."
        )
    solver = {"abaqus": "calculix", "ansys": "mapdl"}.get(deck.dialect, study.solver)
    return study.changed(
        parts=list(entries.values()),
        deck=DeckEntry(file=path) if study.deck is None else study.deck.changed(file=path),
        solver=solver,
    ), notes


def describe_bodies(mesh: Mesh, mappings: dict[str, Mapping]) -> list[dict[str, Any]]:
    """Which body has become which part. A body goes by the element sets that hold just it, or else by its numbers."""
    rows, firsts = [], np.concatenate([block.nodes[:, 0] for block in mesh.blocks])
    numbers, left = np.concatenate([block.numbers for block in mesh.blocks]), np.ones(mesh.element_count, bool)

    def row(chosen: np.ndarray) -> dict[str, Any]:
        names = [name for name, own in mesh.element_sets.items() if len(own) == chosen.sum() and chosen[own].all()]
        body = ", ".join(names) or f"elements {numbers[chosen].min()} to {numbers[chosen].max()}"
        return {"body": body, "elements": int(chosen.sum()), "part": None, "mapped_share": None, "selections": []}

    for name, mapping in mappings.items():
        nodes = mapping.mesh.used_nodes
        chosen = np.concatenate([np.isin(block.nodes, nodes).all(axis=1) for block in mesh.blocks])
        rows.append(
            row(chosen) | {"part": name, "mapped_share": mapping.share, "selections": list(selections_of(mapping))}
        )
        left &= ~chosen
    bodies = mesh.body_of_node[firsts]
    return rows + [row(left & (bodies == own)) for own in np.unique(bodies[left])]


def leftover_note(rows: list[dict[str, Any]]) -> list[str]:
    count = sum(own["elements"] for own in rows if own["part"] is None)
    return [f"In bodies that are no part, and so stay nominal: {counted(count, 'element')}."] if count else []
