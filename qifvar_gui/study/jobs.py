"""The jobs that Python programs and the command line share. Those that return a dict give the keys of `--json`."""

import time
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from qifvar_gui.decks.formats import DECKS, DIALECTS, check_writable, write_mesh
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.geometry.frames import Frame
from qifvar_gui.study.bodies import match_all
from qifvar_gui.study.description import describe_mesh
from qifvar_gui.study.exchange.importing import describe_bodies, leftover_note, with_deck
from qifvar_gui.study.exchange.sample_files import write_part_samples, write_study_samples
from qifvar_gui.study.exchange.sample_folder import check_format
from qifvar_gui.study.exchange.selections import face_sets, write_selections
from qifvar_gui.study.exports import write_mapping
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.options import File, arguments, load_part, not_a_deck, not_an_input, part_in_study, paths_of
from qifvar_gui.study.structure import solved_parts
from qifvar_gui.study.study import MeshEntry, Study
from qifvar_gui.study.study_file import read_study, write_study
from qifvar_gui.study.verification import FileVerifier, describe_verdict


def mesh_part(
    part: File,
    output: File,
    *,
    size: float | None = None,
    order: int = 2,
    face_sizes: dict[int, float] | None = None,
    time_limit: float = 120.0,
    component: str | None = None,
    unit: str | None = None,
    progress: Progress = quiet,
) -> dict[str, Any]:
    """Mesh a QIF part with tetrahedra. Sizes are in mm; `face_sizes` go by face id."""
    check_writable(Path(output))
    not_an_input(Path(output), part)
    not_a_deck(Path(output))
    sizes = [{"faces": [face], "size": own} for face, own in (face_sizes or {}).items()]
    loader, settings = Loader(), {"size": size, "order": order, "face_sizes": sizes, "time_limit": time_limit}
    loaded = load_part(loader, part, component, settings, unit=unit)
    mesh = loader.mesh(loaded, progress)
    is_deck = Path(output).suffix.lower()[1:] in DIALECTS
    write_mesh(Path(output), replace(mesh, node_sets=face_sets(loader.mapping(loaded), "QIF_")) if is_deck else mesh)
    return describe_mesh(mesh) | {"warnings": [*loaded.product.notes, *mesh.notes]}


def map_mesh(
    part: File,
    mesh: File,
    output: File,
    *,
    align: bool = False,
    toleranced_only: bool = False,
    component: str | None = None,
    unit: str | None = None,
    mesh_unit: str | None = None,
    progress: Progress = quiet,
) -> dict[str, Any]:
    """Map a mesh onto a QIF part or assembly, and write its surface with each element's face id.

    To a deck's ending, it writes a named selection for each face and feature instead.
    """
    ending = check_writable(Path(output), ("vtu", *DIALECTS))
    not_an_input(Path(output), part, mesh)
    not_a_deck(Path(output))
    loader, settings = Loader(), {"file": mesh, "align": align, "unit": mesh_unit}
    names = [component] if component else [entry.component for entry in loader.entries(Path(part), [], unit=unit)]
    parts = [load_part(loader, part, name, settings, unit=unit) for name in names]
    source = loader.mesh(parts[0], progress)
    start = time.perf_counter()
    found, notes = match_all(parts, lambda loaded: loader.match(loaded, progress))
    seconds = time.perf_counter() - start
    placed = [(match.mapping, loaded.in_file if parts[1:] else Frame()) for loaded, match in found]
    if ending == "vtu":
        write_mapping(Path(output), placed, toleranced_only)
    else:
        instances = loader.deck(Path(mesh)).instances if Path(mesh).suffix.lower() in DECKS else ()
        write_selections(Path(output), source, [own for own, _ in placed], instances)
    rows = [
        {
            "name": loaded.entry.name,
            "element_faces": len(mapping.skin),
            "mapped": int(mapping.facets_of(loaded.part.toleranced_faces).sum()) if toleranced_only else mapping.mapped,
            "faces_without_elements": mapping.bare_faces,
        }
        for (loaded, _), (mapping, _) in zip(found, placed, strict=True)
    ]
    return {
        "element_faces": sum(row["element_faces"] for row in rows),
        "mapped": sum(row["mapped"] for row in rows),
        "seconds": seconds,
        "mesh_unit": found[0][1].unit,
        "parts": rows,
        "warnings": [*parts[0].product.notes, *source.notes, *notes],
    }


def sample_meshes(
    part: File,
    output: File,
    *,
    samples: int,
    seed: int | None = None,
    file_format: str | None = None,
    mesh: File | None = None,
    align: bool = False,
    mesh_unit: str | None = None,
    component: str | None = None,
    unit: str | None = None,
    tolerance_unit: str | None = None,
    distribution: str | None = None,
    method: str | None = None,
    design: str | None = None,
    off: Collection[int] = (),
    general_tolerance: float | None = None,
    modelling_dimensions: bool | None = None,
    progress: Progress = quiet,
) -> dict[str, Any]:
    """Write deviated meshes of a QIF part or a study's part, in the order of the input's nodes; or of a whole study.

    A deck is patched if `file_format` is its own. The seed is that of a whole study, and else 1.
    """
    loader, wanted = Loader(), check_format(file_format) or "vtu"
    with arguments():
        counts = Study(samples=samples, seed=1 if seed is None else seed)
    options = {
        "unit": unit, "tolerance_unit": tolerance_unit, "distribution": distribution, "method": method,
        "design": design, "off": off or None, "general_tolerance": general_tolerance,
        "modelling_dimensions": modelling_dimensions,
    }  # fmt: skip
    if Path(part).suffix.lower() == ".toml" and component is None:
        study = read_study(Path(part))
        study = study.changed(samples=samples, seed=study.seed if seed is None else seed)
        is_whole = study.deck is not None or (wanted in ("inp", "dat") and solved_parts(study))
        if study.parts[1:] or (is_whole and mesh is None):
            for name in (name for name, own in (options | {"mesh": mesh}).items() if own is not None):
                raise InputError(f"{part}: `{name}` is for one part. Choose one (--part), or set it in the study.")
            return write_study_samples(Path(output), loader.resolved(study, progress), wanted, loader, progress)
    loaded, sampling = part_in_study(
        loader, part, component, {"file": mesh, "align": align, "unit": mesh_unit}, **options
    )
    return write_part_samples(Path(output), counts.changed(sampling=sampling), loaded, wanted, loader, progress)


def import_deck(
    deck: File, sources: Collection[File], output: File, *, unit: str | None = None, progress: Progress = quiet
) -> dict[str, Any]:
    """Find the parts of a study, or of QIF files, in a solver's deck, and write a study that runs that deck."""
    loader, paths = Loader(), paths_of(sources)
    if Path(output).suffix.lower() != ".toml" or (
        Path(output).exists() and not any(map(Path(output).samefile, filter(Path.exists, paths)))
    ):
        raise InputError(f"{output}: it exists, or is no .toml file. Choose another name for the study.")
    with arguments():
        unit = MeshEntry(unit=unit).unit
    study = Study(name=Path(deck).stem)
    for path in paths:
        if path.suffix.lower() == ".toml" and paths[1:]:
            raise InputError("Give either one study, or QIF files.")
        if path.suffix.lower() == ".toml":
            study = read_study(path)
        else:
            study = study.changed(parts=(*study.parts, *loader.entries(path.absolute(), [p.name for p in study.parts])))
    if not study.parts:
        raise InputError("There is no part to look for. Give QIF files, or a study that has parts.")
    study, notes = with_deck(study, Path(deck), unit, loader, progress)
    mesh = loader.deck(Path(deck).absolute()).mesh
    rows = describe_bodies(
        mesh, {name: loader.mapping(loader.part(study.part(name)), progress) for name in study.in_deck}
    )
    write_study(Path(output), study)
    unit, notes = study.part(study.in_deck[0]).mesh.unit, [*mesh.notes, *notes, *leftover_note(rows)]
    return {"study": str(output), "unit": unit, "solver": study.solver, "bodies": rows, "warnings": notes}


def verify_meshes(
    part: File,
    meshes: Collection[File],
    *,
    nominal: File | None = None,
    align: bool = False,
    mesh_unit: str | None = None,
    component: str | None = None,
    unit: str | None = None,
    tolerance_unit: str | None = None,
    off: Collection[int] = (),
    general_tolerance: float | None = None,
    modelling_dimensions: bool | None = None,
    progress: Progress = quiet,
) -> dict[str, Any]:
    """Measure deviated meshes, or folders of samples, against the tolerances of a QIF part or a study's part."""
    loader, paths = Loader(), paths_of(meshes)
    loaded, sampling = part_in_study(
        loader, part, component, {"file": nominal, "align": align, "unit": mesh_unit}, unit=unit,
        tolerance_unit=tolerance_unit, off=off, general_tolerance=general_tolerance,
        modelling_dimensions=modelling_dimensions,
    )  # fmt: skip
    files = [file for path in paths for file in (sorted(path.glob("sample_*")) if path.is_dir() else [path])]
    if not files:
        raise InputError(
            f"{', '.join(map(str, paths))}: there is no sample to verify. Give a mesh, or a folder of samples."
        )
    match = None if loaded.entry.mesh.file is None else loader.match(loaded, progress)
    verifier = FileVerifier(loaded.part, loaded.entry.settings(sampling), match, loaded.entry.mesh.unit)
    rows = [describe_verdict(file, verifier.verify(file, progress)) for file in files]
    return {
        "violations": sum(row["violations"] for row in rows),
        "complete": all(row["complete"] for row in rows),
        "meshes": rows,
        "warnings": [*loaded.product.notes, *verifier.notes],
    }
