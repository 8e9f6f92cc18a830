"""The one-way clutch."""

from example_parts import within

from helpers import solids
from helpers.assemblies import drafted


def clutch(bench, order=1):
    hub, on = drafted(
        "Hub",
        solids.fuse(solids.box(40, 27.645, 10, at=(-20, 0, 0)), solids.cylinder(10, 14, (0, 0, 0))),
        flat=(0, 27.645, 5),
        shaft=(0, -5, 12),
    )
    hub.tolerance("distance_between", [on["flat"], on["shaft"]], within(27.645, 0.05))
    roller, on = drafted("Roller", solids.cylinder(22.86, 10), rim=(11.43, 0, 5))
    roller.tolerance("radius", [on["rim"]], within(11.43, 0.01))
    ring, on = drafted("Ring", solids.cut(solids.cylinder(120, 14), solids.cylinder(101.6, 14)), bore=(50.8, 0, 5))
    ring.tolerance("radius", [on["bore"]], within(50.8, 0.0125))
    bench.part("Hub", hub.part)
    bench.part("Ring", ring.part)
    bench.part("Roller", roller.part, shift=(6, 39, 0))
    wedged = [bench.between("seat", "Roller: rim", other) for other in ("Hub: flat", "Ring: bore")][::order]
    apart = [
        bench.between("distance", "Ring: bore", "Roller: rim", name=n, direction=d)
        for n, d in (("b", (1, 0, 0)), ("up", (0, 1, 0)))
    ]
    return bench.run(
        bench.step("Ring", bench.between("fit", "Ring: bore", "Hub: shaft", play="tight")),
        bench.step("Roller", *wedged),
        measures=[*apart, {"kind": "formula", "name": "angle", "formula": "atan2(b, up)", "unit": "°"}],
        sampling={"distribution": {"kind": "normal", "truncated": False}},
    )
