"""Studies whose measures are formulas of plain lengths, so that their answers are known."""

import qifvar_gui
from helpers.structures import brick


def stack(bench, halves, formula, names="ABCDE", costs=None, limits=None, **keys):
    """Blocks 30 ± half long. The formula gets their lengths as a, b, c… Returns the study's path."""
    measures = []
    for place, (name, half) in enumerate(zip(names, halves, strict=False)):
        part = brick("ABCDE"[place], (30, 10, 10), tolerance=half)
        bench.part("it", part, costs=[] if costs is None else [{"id": part.tolerances[0].id, **costs[place]}])
        own = bench.between("distance", "it: x0", "it: x1", name="abcde"[place])
        measures.append(own | {"part": name, "to_part": name})
        bench._entries[-1]["name"] = name
    bench.study(measures=[*measures, {"kind": "formula", "name": "y", "formula": formula, **(limits or {})}], **keys)
    return bench._folder / "study.toml"


def stored(study, **options):
    qifvar_gui.run_study(study, study.parent / "results", **options)
    return study.parent / "results"
