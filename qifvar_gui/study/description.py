"""What `inspect` says about a file."""

from collections import Counter
from pathlib import Path
from typing import Any

from qifvar_gui.decks.formats import READERS, read_mesh
from qifvar_gui.errors import InputError
from qifvar_gui.inspection.measured.files import TABLES, read_measured
from qifvar_gui.mesh.mesh import Mesh
from qifvar_gui.product.completeness import findings
from qifvar_gui.product.part import Instance, Part, Product
from qifvar_gui.product.plausibility import modelling_dimensions
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.qif.document import Document
from qifvar_gui.qif.results import holds_results
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.measured_facts import describe_inspection
from qifvar_gui.study.models import is_step, read_model
from qifvar_gui.study.study_file import read_study
from qifvar_gui.tolerancing.planner import make_plan
from qifvar_gui.tolerancing.review import redundant, review


def inspect(file: str | Path, *, unit: str | None = None, tolerance_unit: str | None = None) -> dict[str, Any]:
    """Describe a model, a mesh, measured data or a study's parts, as `qifvar inspect --json`."""
    path = Path(file)
    if path.suffix.lower() in (*TABLES, ".ply", ".xyz"):
        return describe_inspection(read_measured(path, unit))
    if path.suffix.lower() in READERS:
        return describe_mesh(read_mesh(path))
    if path.suffix.lower() == ".toml":
        return _product(_as_studied(path))
    document = None if is_step(path) else Document(path)
    if document is None or not holds_results(document):
        return _product(read_model(path, unit, tolerance_unit))
    results = describe_inspection(found := read_measured(path, unit))
    if not found.models and document.root.find("Product/TopologySet") is None:
        return results
    model = _product(read_model(path, unit, tolerance_unit))
    return results | model | {"warnings": list(dict.fromkeys(model["warnings"] + results["warnings"]))}


def _as_studied(path: Path) -> Product:
    study, loader, instances, notes = read_study(path), Loader(), [], list[str]()
    for loaded in map(loader.part, study.parts):
        instances.append(Instance(loaded.entry.name, loader.plan(loaded, study.sampling).part))
        notes += loaded.product.notes
    if not instances:
        raise InputError(f"{path}: the study has no part. Add one.")
    return Product(path, tuple(instances), "mm", tuple(dict.fromkeys(notes)))


def describe_mesh(mesh: Mesh) -> dict[str, Any]:
    types: Counter[str] = Counter()
    for block in mesh.blocks:
        types[block.kind.name] += len(block.nodes)
    return {
        "kind": "mesh",
        "nodes": len(mesh.points) - mesh.added_nodes,
        "elements": mesh.element_count + mesh.other_elements,
        "solid_elements": mesh.solid_count,
        "element_types": dict(types),
        "node_sets": {name: len(members) for name, members in mesh.node_sets.items()},
        "element_sets": {name: len(members) for name, members in mesh.element_sets.items()},
        "warnings": list(mesh.notes),
    }


def _product(product: Product) -> dict[str, Any]:
    """The totals count each part once, however often it is used."""
    from qifvar_gui.cad.solid import build_shape

    parts, tolerances, notes = [], [], list(product.notes)
    checks = []
    for part in product.parts:
        shape = build_shape(part)
        notes += [] if shape.is_valid else [f"The solid of {part.name} has faults, so its volume may be wrong."]
        plan = make_plan(part)
        reasons, idle, group = plan.reasons, redundant(plan), modelling_dimensions(part)
        notes += [note for note in review(plan) if " is not simulated: " not in note]
        checks += [
            {"part": part.name, "kind": own.kind, "tolerance": own.tolerance, "text": own.text}
            for own in findings(part)
        ]
        tolerances += [
            _tolerance(part, own, reasons.get(own.id))
            | {"redundant": own in idle, "modelling_dimension": own.id in group}
            for own in part.tolerances
        ]
        parts.append(
            {
                "name": part.name,
                "instances": [instance.name for instance in product.instances if instance.part is part],
                "faces": len(part.faces),
                "volume_mm3": shape.volume,
                "bounds_mm": part.bounds.tolist(),
                "standard": part.standard,
            }
        )
    return {
        "kind": "part",
        "unit": product.unit,
        "parts": parts,
        "solids": sum(len(part.solids) for part in product.parts),
        "faces": sum(part["faces"] for part in parts),
        "volume_mm3": sum(part["volume_mm3"] for part in parts),
        "surface_types": dict(Counter(face.surface.kind for part in product.parts for face in part.faces.values())),
        "datums": [{"part": p.name, "label": d.label, "faces": list(d.faces)} for p in product.parts for d in p.datums],
        "tolerances": tolerances,
        "basic_dimensions": sum(len(part.basic_dimensions) for part in product.parts),
        "drawing_check": checks,
        "warnings": notes,
    }


def _tolerance(part: Part, tolerance: Tolerance, reason: str | None) -> dict[str, Any]:
    return {
        "id": tolerance.id,
        "type": tolerance.type,
        "part": part.name,
        "name": tolerance.name,
        "callout": tolerance.callout,
        "faces": list(tolerance.faces),
        "carried_over": any(feature.carried_over for feature in tolerance.features),
        "simulated": reason is None,
        "reason": reason,
    }
