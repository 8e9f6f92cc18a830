"""Ending a run once an interval is narrow enough."""

from collections.abc import Iterable

import numpy as np

from qifvar_gui.analysis.figures import figures, joint_yield
from qifvar_gui.errors import InputError
from qifvar_gui.study.results import Results
from qifvar_gui.study.study import Study

_FEWEST = 30


class Stopping:
    """It looks again whenever the run has grown by a tenth. The study's number of samples is the most."""

    def __init__(self, study: Study, results: Results) -> None:
        self._until, self._most, self._next = study.until, study.samples, _FEWEST
        self.is_narrow = False  # when it last looked
        if (until := study.until) is not None:
            columns = [own for own in results.columns if until.measure in (None, own.name)]
            if not columns:
                raise InputError(f"The run is to end by '{until.measure}', which it does not measure. Choose another.")
            if until.figure in ("cpk", "yield") and not any(own.has_limits for own in columns):
                raise InputError(f"The run is to end by a {until.figure}, which needs limits. Give the measure some.")

    def _width(self, results: Results) -> float:
        until = self._until
        assert until is not None
        if until.measure is None:
            found = joint_yield(results)
        else:
            found = figures(next(c for c in results.columns if c.name == until.measure), results.values[until.measure])
        own = found and found[until.figure]
        return np.inf if not own or None in (own["low"], own["high"]) else own["high"] - own["low"]

    def was_reached(self, results: Results, batches: Iterable[range]) -> bool:
        """For a run that is resumed: it looks at the samples so far, as the unbroken run did."""
        for stop in (
            own.stop for own in batches if self._until and min(self._next, self._most) <= own.stop <= results.samples
        ):
            if self.is_reached(earlier := results.first(stop)) and stop == results.samples:
                results.notes = earlier.notes
                return True
        return results.samples >= self._most

    def is_reached(self, results: Results) -> bool:
        """At the end of the run, it adds a note on how narrow the interval has become."""
        if self._until is None or results.samples < min(self._next, self._most):
            return False
        self._next, width = int(1.1 * results.samples), self._width(results)
        self.is_narrow = width <= self._until.width
        if self.is_narrow or results.samples >= self._most:
            state = f"{width:.3g} wide" if np.isfinite(width) else "still open"
            verdict = "as asked" if self.is_narrow else f"and not {self._until.width:g} as asked. Allow more samples"
            note = f"After {results.samples:,} samples, the interval of the {self._until.figure} is {state}, {verdict}."
            results.notes = (*(own for own in results.notes if not own.startswith("After ")), note)
        return self.is_narrow
