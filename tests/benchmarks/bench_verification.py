"""1,000 samples of the flange and 200 of each public part, all measured by the verifier."""

from concurrent.futures import ProcessPoolExecutor

from helpers.data import FLANGE, NIST, nist_mapping, part_of
from helpers.proving import prove
from measuring import table

from qifvar_gui.cad.mesher import mesh_part
from qifvar_gui.fem.threads import one_blas_thread
from qifvar_gui.mapping.mapper import map_mesh


def rows_of(name):
    is_flange = name == "flange"
    mapping = map_mesh(part_of(FLANGE), mesh_part(part_of(FLANGE))) if is_flange else nist_mapping(name)
    with one_blas_thread():
        proof = prove(mapping, count := 1000 if is_flange else 200)
    used = {}
    for (tolerance, what), share in proof.used.items():
        if what not in ("simultaneous", "envelope"):
            used[tolerance.id, tolerance.callout.replace("|", "/"), what] = share
    row = [name, count, sum(proof.failures.values()), proof.repaired, len(proof.violations), len(proof.unmeasured)]
    row += [
        f"{sum(share >= 0.9 for share in used.values())} of {len(used)}",
        f"{proof.off_surface / proof.smallest:.2%}",
    ]
    return (
        [*row, f"{proof.quality_loss:.4f}"],
        [[name, *key, f"{share:.0%}"] for key, share in used.items() if share < 0.9],
        [[name, *own] for own in proof.violations],
    )


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        summary, unused, violations = zip(*pool.map(rows_of, [*reversed(NIST), "flange"]), strict=True)
    table(
        [
            "Part",
            "Samples",
            "Failed",
            "Repaired",
            "Violations",
            "Not measured",
            "Used to 90 %",
            "Off surface",
            "Jacobian loss",
        ],
        summary,
    )
    table(["Part", "Id", "Tolerance", "Of", "Most used"], [row for own in unused for row in own])
    table(["Part", "Sample", "Violated", "Of", "Used"], [row for own in violations for row in own])
