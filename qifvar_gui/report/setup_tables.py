"""What went into a run, as tables of text. The first row of each is its header."""

import platform
from importlib.metadata import PackageNotFoundError, version

from qifvar_gui.entries import Entry
from qifvar_gui.product.names import faces_title
from qifvar_gui.study.runner import Run
from qifvar_gui.study.structure import contacts_of, solved_parts
from qifvar_gui.tolerancing.planner import default_form
from qifvar_gui.tolerancing.settings import Distribution

Table = list[list[str]]

_UNITS = {
    "force": "N", "moment": "N·mm", "pressure": "MPa", "acceleration": "m/s²", "change": "K", "displacement": "mm",
    "at": "mm", "to_at": "mm", "force_at": "mm", "above": "MPa", "spacing": "mm", "tolerance": "mm",
}  # fmt: skip
_DISTRIBUTIONS = {
    "normal": {"cp", "cpk", "truncated"}, "rayleigh": {"cp", "truncated"}, "triangular": {"share"}, "fixed": {"share"},
    "beta": {"alpha", "beta"},
}  # fmt: skip


def _text(value: object) -> str:
    if isinstance(value, Distribution):
        keys = _DISTRIBUTIONS.get(value.kind, set()) | ({"towards"} if value.kind == "normal" and value.cpk else set())
        return f"{value.kind} ({_settings(value, set(dict(value)) - keys)})".removesuffix(" ()")
    if isinstance(value, Entry | tuple):
        return f"({_settings(value, set()) if isinstance(value, Entry) else ', '.join(map(_text, value))})"
    return (
        ("no", "yes")[value] if isinstance(value, bool) else f"{value:.6g}" if isinstance(value, float) else str(value)
    )


def _settings(entry: Entry, left_out: set[str]) -> str:
    own = {key: value for key, value in entry if key not in left_out and value not in (None, ())}
    return "; ".join(
        f"{key.replace('_', ' ')} {_text(value)} {_UNITS.get(key, '')}".strip() for key, value in own.items()
    )


def _row(run: Run, entry: Entry, part: str | None = None) -> list[str]:
    """Its kind, its faces and its other settings."""
    keys, ends = dict(entry), []
    first = keys.get("part") or part
    for name, faces in ((first, keys.get("faces")), (keys.get("to_part") or first, keys.get("to_faces"))):
        if name in run.parts and faces:
            ends.append(f"{name}, {faces_title(run.parts[name].part, [face.id for face in faces])}")
    unused = {"kind", "name", "part", "faces", "to_part", "to_faces"}
    unused |= {"friction"} if keys["kind"] != "friction" else set()
    unused |= {"percentile"} if keys.get("statistic") not in ("percentile", "interval") else set()
    return [keys["kind"].replace("_", " "), " to ".join(ends) or first or "", _settings(entry, unused)]


def tolerances(run: Run) -> Table:
    rows, sampling = [["Part", "Id", "Tolerance", "Name", "Distribution", "Form", "Simulated"]], run.study.sampling
    for name, plan in run.plans.items():
        for own in plan.part.tolerances:
            entry, reason = plan.settings.of(own.id), plan.reasons.get(own.id)
            law = "allocated" if sampling.method == "allocation" else _text(entry.distribution or sampling.distribution)
            shape = (entry.form or default_form(own)).shape.replace("none", "ideal")
            state = "yes, at the study's own width" if entry.width else "yes"
            if plan.is_measured(own.id):
                law, shape, state = "as measured", "", "yes, from measured data"
            cells = ["", "", f"no: {reason}"] if reason else [law, shape, state]
            rows.append([name, str(own.id), own.callout, own.name, *cells])
    return rows


def steps(run: Run) -> Table:
    rows = [["Step", "Mate", "Faces", "Settings"]]
    for number, step in enumerate(run.study.steps, 1):
        for place, mate in enumerate(step.mates):
            title = f"{number}. {step.name}" + " (switched off)" * (not step.enabled)
            rows.append([title * (not place), *_row(run, mate, step.part)])
    return rows


def measures(run: Run) -> Table:
    return [["Measure", "Kind", "Faces", "Settings"], *([own.name, *_row(run, own)] for own in run.study.measures)]


def loads(run: Run) -> Table:
    study, rows = run.study, [["Kind", "Faces", "Settings"]]
    if solved_parts(study) and not study.runs_deck:
        rows += [
            _row(run, own) for own in (*study.supports, *study.loads, *contacts_of(study, run.arrangement.components))
        ]
        rows += [["material", name, _settings(study.part(name).material, set())] for name in solved_parts(study)]
    return rows


def files(run: Run) -> Table:
    rows = [["Of", "File", "SHA-256"]]
    for key, hashes in run.inputs.hashes.items():
        rows += [[key, file.name, own] for file, own in zip(run.inputs.files[key], hashes.split("+"), strict=True)]
    return rows


def settings(run: Run, samples: int, run_by: str) -> Table:
    study, libraries = run.study, []
    for name in ("numpy", "scipy", "gmsh", "pypardiso"):
        try:
            libraries.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            libraries.append(f"no {name}")
    return [
        ["Setting", "Value"],
        ["Samples", f"{samples:,}"],
        ["Seed", str(study.seed)],
        ["Sampling", _settings(study.sampling, set()).replace("_", " ")],
        ["Solver", study.solver if solved_parts(study) else "none: the parts are rigid"],
        ["Run by", f"qifvar {run_by}"],
        ["Analysed by", ", ".join([f"qifvar {version('qifvar')}", f"Python {platform.python_version()}", *libraries])],
    ]
