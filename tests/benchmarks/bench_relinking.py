"""Relinking a study with a measure on every tolerance of CTC-01, beside reading the new file."""

from collections import Counter

from helpers.data import nist_part, nist_qif, public
from measuring import table, timed

from qifvar_gui.product.names import FaceName
from qifvar_gui.study.loader import Loader
from qifvar_gui.study.revisions.relinking import Relinking
from qifvar_gui.study.study import Study


def relinked(study, target, loader):
    relinking = Relinking(study, "P", {"file": target}, loader)
    links = relinking.links({})
    relinking.applied({own.key: "accept" for own in links if own.is_open})
    return links


old, rows = nist_part("ctc_01"), []
base = [FaceName.of(old.faces[own]) for own in old.datums[0].faces]
on = {own.id: [FaceName.of(old.faces[face]) for face in own.faces] for own in old.tolerances}
measures = [{"kind": "distance", "name": str(n), "part": "P", "faces": own, "to_faces": base} for n, own in on.items()]
study = Study(parts=[{"name": "P", "file": nist_qif("ctc_01")}], measures=measures)
for name in (
    "qif/nist_ctc_01_asme1_cr2040_rd.qif",
    "qif/nist_ctc_01_asme1_ct5210_rd.QIF",
    "step/nist_ctc_01_asme1_rd.stp",
):
    loader, target = Loader(), public(name)
    loader.part(study.parts[0])
    reading = timed(lambda loader=loader, target=target: loader.entries(target, []))[1]
    links, seconds = timed(lambda loader=loader, target=target: relinked(study, target, loader))
    counts = [dict(Counter(own.status for own in links if own.key[0] == kind)) for kind in "FT"]
    rows.append([target.name, reading, seconds, *counts])
table(["To", "Reading it, s", "Relinking, s", "Surfaces", "Tolerances"], rows)
