"""Measuring mesh files against a part's tolerances."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from qifvar_gui.decks.formats import read_mesh
from qifvar_gui.errors import InputError, Progress, counted
from qifvar_gui.inspection.verifier import Reading, Verdict, Verifier
from qifvar_gui.mapping.deviated import map_deviated
from qifvar_gui.mapping.mapper import nearness
from qifvar_gui.mapping.mapping import Mapping
from qifvar_gui.mapping.matching import Match
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.product.part import Part
from qifvar_gui.product.units import millimetres
from qifvar_gui.tolerancing.planner import switched_off
from qifvar_gui.tolerancing.probes import reach
from qifvar_gui.tolerancing.settings import Settings

_GUESSED = (
    "The faces were found from the deviated nodes alone, which can go wrong on narrow blends. If a result "
    "surprises you, give the nominal mesh too (--nominal)."
)


def verifier_for(mapping: Mapping, settings: Settings) -> Verifier:
    part = settings.applied_to(mapping.part)
    return Verifier(
        mapping, part, switched_off(part, settings), {entry.id: entry.rule for entry in settings.tolerances}
    )


def is_like(mesh: Mesh, nominal: Mesh) -> bool:
    """Whether it has the same elements on the same nodes."""
    return (len(mesh.points), len(mesh.blocks)) == (len(nominal.points), len(nominal.blocks)) and all(
        np.array_equal(np.sort(a.corners), np.sort(b.corners)) for a, b in zip(mesh.blocks, nominal.blocks, strict=True)
    )


class FileVerifier:
    """With the match of the nominal mesh, files are taken in its frame and unit; else in the part's, in `unit`."""

    def __init__(self, part: Part, settings: Settings, nominal: Match | None, unit: str | None = None) -> None:
        self._part, self._settings, self._nominal, self._unit = part, settings, nominal, unit or "mm"
        self._verifier = None if nominal is None else verifier_for(nominal.mapping, settings)
        self.notes = [_GUESSED] if nominal is None else nominal.mapping.notes()
        if off := switched_off(part, settings):
            self.notes.append(f"Switched off, and so not measured: {counted(len(off), 'tolerance')}.")

    def verify(self, path: Path, progress: Progress) -> Verdict:
        progress(f"Verifying {path.name}")
        mesh = read_mesh(path)
        if self._nominal is not None and self._verifier is not None:
            if not is_like(mesh, self._nominal.source):
                raise InputError(
                    f"{path}: its nodes and elements are not those of the nominal mesh. Give its own, or none."
                )
            return self._verifier.verify(self._nominal.in_part(mesh.points))
        part = self._settings.applied_to(self._part)
        within = 3 * max(reach(part, face) for face in part.faces) + nearness(part) + 1e-3 * part.diagonal
        mapping = map_deviated(self._part, mesh.with_points(mesh.points * millimetres(self._unit)), within)
        if mapping.share < 0.9:
            raise InputError(
                f"{path}: only {mapping.share:.0%} of its surface is within {within:.2g} mm of {part.name}. Check the "
                "part and the mesh's unit. A mesh in another frame needs its nominal mesh (--nominal, --align)."
            )
        self.notes += [f"{path.name}: {note}" for note in mapping.notes()]
        return verifier_for(mapping, self._settings).verify(mapping.mesh.points)


def describe_verdict(path: Path, verdict: Verdict) -> dict[str, Any]:
    return {
        "file": str(path),
        "violations": len(verdict.violations),
        "complete": not verdict.missed,
        "tolerances": [describe_reading(reading) for reading in verdict.readings],
        "unmeasured": [{"id": number, "reason": reason} for number, reason in verdict.unmeasured.items()],
    }


def describe_reading(reading: Reading) -> dict[str, Any]:
    tolerance = reading.tolerance
    is_angle = tolerance.size is not None and tolerance.size.angular
    value, lower, upper = (
        None if own is None else math.degrees(own) if is_angle else float(own)
        for own in (reading.value, reading.lower, reading.upper)
    )
    return {
        "id": tolerance.id,
        "type": tolerance.type,
        "callout": tolerance.callout,
        "what": reading.what,
        "unit": "°" if is_angle else "mm",
        "value": value,
        "lower": lower,
        "upper": upper,
        "used": float(reading.used),
        "ok": bool(reading.passes),
    }
