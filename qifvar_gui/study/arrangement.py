"""A study's parts put together, with the gauges of its geometric measures."""

from dataclasses import dataclass, replace

from qifvar_gui.assembly.distances import Gauge
from qifvar_gui.assembly.gauges import make_gauge
from qifvar_gui.assembly.measures import Geometric
from qifvar_gui.assembly.sequence import Assembled, Assembly
from qifvar_gui.assembly.sides import Component, Placed
from qifvar_gui.errors import InputError, Progress, quiet
from qifvar_gui.study.loader import LoadedPart, Loader
from qifvar_gui.study.study import Study
from qifvar_gui.tolerancing.plan import Plan
from qifvar_gui.tolerancing.sampler import Sampler, sample_from
from qifvar_gui.tolerancing.streams import Streams


@dataclass(frozen=True, eq=False)
class Arrangement:
    assembly: Assembly
    components: dict[str, Component]  # where the nominal assembly has them
    gauges: dict[str, Gauge]  # by the measure's name
    measure_problems: dict[str, str]

    @classmethod
    def of(
        cls,
        study: Study,
        components: dict[str, Component],
        progress: Progress = quiet,
        assembly: Assembly | None = None,
    ) -> "Arrangement":
        """`assembly` is one that was made earlier for the same components and steps."""
        assembly = assembly or Assembly(components, study.steps, progress)
        placed = {name: replace(components[name], placement=own) for name, own in assembly.placements.items()}
        gauges, problems, mated = {}, {}, [own for move in assembly.moves for own in move.contacts]
        for measure in (measure for measure in study.measures if isinstance(measure, Geometric)):
            progress(f"Setting up '{measure.name}'")
            try:
                gauges[measure.name] = make_gauge(measure, placed, mated)
            except InputError as error:
                problems[measure.name] = str(error)
        return cls(assembly, placed, gauges, problems)

    @property
    def problems(self) -> list[str]:
        """A measure may be at fault only because a step is."""
        return self.assembly.problem_texts() or list(self.measure_problems.values())

    def sample(
        self,
        study: Study,
        plans: dict[str, Plan],
        samples: range,
        streams: Streams | None = None,
        draw: Sampler = sample_from,
    ) -> Assembled:
        """`streams` take the place of the study's own random numbers."""
        streams = streams or study.streams(samples)
        deviations = {
            name: draw(plan, replace(streams, part=name), samples).on(self.components[name].plan)
            for name, plan in plans.items()
        }
        assembled = self.assembly.assemble(len(samples), deviations, streams, samples.start)
        failures = {row: f"{name}: {why}" for name, own in deviations.items() for row, why in own.failures.items()}
        return replace(assembled, failures=assembled.failures | failures)

    def nominal(self, measure: str) -> float:
        return float(self.gauges[measure].measure(Placed.at(self.components))[0])


def arranged(
    study: Study, names: list[str], loader: Loader, progress: Progress
) -> tuple[dict[str, LoadedPart], dict[str, Plan], Arrangement]:
    """Of some of its parts. A problem is an error."""
    parts, plans = {}, {}
    for name in names:
        progress(f"Reading {study.part(name).file.name}")
        parts[name] = loader.part(study.part(name))
        plans[name] = loader.plan(parts[name], study.sampling)
    components = {name: Component(name, plans[name], own.placement, own.entry.file) for name, own in parts.items()}
    arrangement = Arrangement.of(study, components, progress)
    if arrangement.problems:
        raise InputError(" ".join(arrangement.problems))
    return parts, plans, arrangement
