"""What a part's measured data says: its links, and each tolerance as assumed and as measured."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qifvar_gui.errors import counted
from qifvar_gui.geometry.arrays import Floats
from qifvar_gui.inspection.measured.linked import Linked
from qifvar_gui.inspection.measured.links import Link
from qifvar_gui.inspection.measured.population import law_of
from qifvar_gui.inspection.measured.survey import Survey
from qifvar_gui.product.measurements import Characteristic, Inspected, Inspection
from qifvar_gui.product.tolerances import Tolerance
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.tolerancing.measured import CHOICE
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.readings import readings
from qifvar_gui.tolerancing.sampler import Deviations, deviate, sample
from qifvar_gui.tolerancing.settings import Sampling
from qifvar_gui.tolerancing.streams import Streams

_SAMPLES = 1000
POOR_FIT = 0.05  # the p-value below which a fit is flagged


@dataclass(frozen=True, eq=False)
class Compared:
    """One feature under one tolerance, in mm or degrees."""

    tolerance: Tolerance
    faces: tuple[int, ...]
    assumed: Floats
    measured: Floats
    fitted: Floats
    law: str
    p_value: float | None  # of Kolmogorov and Smirnov's test of the measured values against the fitted batch


def plan_using(loader: Loader, loaded: LoadedPart, sampling: Sampling, use: str | None) -> Plan:
    """With its data used in one way, or not at all. Single parts are taken as they were measured."""
    own = loaded.entry.measured
    changed = (
        own and use and own.changed(use=use, serial=None, uncertainty=own.uncertainty if use == "fitted" else None)
    )
    return loader.plan(loader.part(loaded.entry.changed(measured=changed or None)), sampling)


def _by_feature(plan: Plan, deviations: Deviations) -> dict[tuple[int, tuple[int, ...]], Floats]:
    return {
        (limit.tolerance.id, tuple(sorted(face for patch in member.patches for face in patch.ids))): values
        for (limit, member), (values, _) in readings(plan, deviations).items()
    }


def compared(loader: Loader, loaded: LoadedPart, sampling: Sampling) -> list[Compared]:
    from scipy import stats

    assumed, fitted = (plan_using(loader, loaded, sampling, use) for use in (None, "fitted"))
    assert isinstance(fitted.survey, Survey) and fitted.measured is not None
    linked, shaped, rows = fitted.survey.linked, fitted.measured.has_shape, []
    before, after = (_by_feature(own, sample(own, 1, range(_SAMPLES))) for own in (assumed, fitted))
    count, real, columns = len(linked.parts), {}, list(linked.columns.values())
    if count and fitted.placed:
        each, order = plan_using(loader, loaded, sampling, "parts"), (np.arange(count)[:, None] + 0.5) / count
        streams = Streams(1)
        made = deviate(each, count, lambda u: order if u == CHOICE else streams.numbers(u.key, range(count), u.numbers))
        real = _by_feature(each, made)
    for limit, member in ((own, m) for own in fitted.limits if own.is_reported for m in own.members):
        key = limit.tolerance.id, tuple(sorted(face for patch in member.patches for face in patch.ids))
        if member in fitted.given:
            column = columns[fitted.given[member]]
            measured, law = column.values[~np.isnan(column.values)], law_of(column).name
        elif key in real and member in fitted.decided:
            has = np.all([shaped[own] for own in member.patches if own in shaped], axis=0)
            measured, law = real[key][has], "from its features"
        else:
            continue
        is_angle = limit.tolerance.size is not None and limit.tolerance.size.angular
        is_testable = len(measured) > 2 and np.ptp(measured) > 1e-9
        p_value = float(stats.ks_2samp(measured, after[key], method="asymp").pvalue) if is_testable else None
        values = (np.degrees(own) if is_angle else own for own in (before.get(key, np.zeros(0)), measured, after[key]))
        rows.append(Compared(limit.tolerance, key[1], next(values), next(values), next(values), law, p_value))
    return rows


def link_rows(linked: Linked, plan: Plan) -> list[dict[str, Any]]:
    rows = []
    reached = set(plan.given.values())
    links: list[tuple[Inspected | Characteristic, Link]] = [*linked.features.items(), *linked.characteristics.items()]
    for named, link in links:
        is_feature = named in linked.features
        if link.is_used and link.tolerance is not None:
            key = link.tolerance.id, frozenset(link.faces)
            if key not in linked.columns or list(linked.columns).index(key) not in reached:
                is_placed = all(plan.patch_of[face] in plan.placed for face in link.faces)
                link = replace(
                    link,
                    remark="its measured feature decides"
                    if is_placed
                    else "not used, as that tolerance varies nothing there",
                )
        elif isinstance(named, Inspected) and (serials := linked.askew.get(named)):
            link = replace(link, remark=f"not used on {counted(len(serials), 'part')}, where it is measured askew")
        elif link.is_used and not any(plan.patch_of[face] in plan.placed for face in link.faces):
            link = replace(link, remark="not used, as it has no points, and no shape that fits these faces")
        rows.append(
            {
                "name": named.name,
                "kind": "feature" if is_feature else "characteristic",
                "type": named.type,
                "linked_by": link.how,
                "faces": list(link.faces),
                "tolerance": link.tolerance and link.tolerance.id,
                "remark": link.remark,
            }
        )
    return rows


def spread(values: Floats) -> dict[str, float | int | None]:
    mean, std = float(values.mean()) if len(values) else None, float(values.std(ddof=1)) if len(values) > 1 else None
    return {"count": len(values), "mean": mean, "std": std}


def describe_inspection(found: Inspection) -> dict[str, Any]:
    parts, characteristics = found.parts, []
    for named in dict.fromkeys([*(own for part in parts for own in part.values), *found.statistics]):
        scale = 180 / np.pi if "angle" in named.type or "angular" in named.type else 1
        own = spread(scale * np.array([part.values[named] for part in parts if named in part.values]))
        if not own["count"]:
            mean, sigma = found.statistics[named]
            own |= {"mean": scale * mean, "std": sigma and scale * sigma}
        characteristics.append({"name": named.name, "type": named.type, **own})
    points = sum(len(own.probed.points) for part in parts for own in part.features.values())
    return {
        "kind": "results",
        "measured_parts": len(parts),
        "measured_values": found.value_count,
        "measured_features": sum(len(own.features) for own in parts),
        "measured_points": points + sum(len(own.scan) for own in parts if own.scan is not None),
        "serial_numbers": [own.serial for own in parts],
        "characteristics": characteristics,
        "warnings": list(found.notes),
    }
