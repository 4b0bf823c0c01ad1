"""What a request costs in work, memory and the size of its result. Every kind of job, and every stream, has one.

The coefficients are fitted to one core of a server. `python -m benchmarks.estimates` checks them.
"""

from typing import NamedTuple

import numpy as np

from schemas import limits
from steadybeam.arrays.geometry import build_manifold
from steadybeam.errors import within
from steadybeam.estimation.sources import needs_estimate
from steadybeam.models.moments import WithMoments
from steadybeam.modes.intake import Inputs
from steadybeam.modes.space_time.plan import CubePlan as CubePlan
from steadybeam.numerics.checks import at_most
from steadybeam.request import Request
from steadybeam.specification.types import Specification
from steadybeam.weights.folds import FOLDS
from steadybeam.weights.radius import list_automatic_radii

# The bytes of a complex number in memory and in JSON, and of the largest spectrum that a survey holds.
NUMBER, WRITTEN, _SPECTRUM = 16, 50, 2_000_000
# The bytes of the templates with which a pilot is sought.
_SEARCH = 4_000_000
# The matrices of M × M that a design holds at once, and the further ones while it finds the sources.
_MATRICES, _OBSERVING, _PER_SIGNAL = 7, 10, 4


class JobCost(NamedTuple):
    """`stored_bytes` are all the results that the job keeps, and `result_bytes` the largest of them."""

    seconds: float
    memory_bytes: int
    result_bytes: int
    stored_bytes: int

    def admit(self, field: str, work: int = limits.WORK) -> "JobCost":
        """Raises `LimitError` if it is too much."""
        at_most(field, self.seconds, work, "estimated core-seconds of work")
        at_most(field, self.memory_bytes / 1e6, limits.MEMORY // 10**6, "MB of estimated memory")
        at_most(field, self.result_bytes / 1e6, limits.RESULT // 10**6, "MB in its estimated result")
        return self

    def then(self, other: "JobCost") -> "JobCost":
        """Of one after the other."""
        memory, result = max(self.memory_bytes, other.memory_bytes), max(self.result_bytes, other.result_bytes)
        return JobCost(self.seconds + other.seconds, memory, result, self.stored_bytes + other.stored_bytes)

    def times(self, count: int) -> "JobCost":
        return self._replace(seconds=count * self.seconds, stored_bytes=count * self.stored_bytes)


def check_size(request: Request, field: str, elements: int) -> None:
    """From the shapes alone, before anything of this size is made."""
    at_most(field, elements, limits.ELEMENTS, "elements")
    at_most("signals", _dense_rows(request, elements) * elements, limits.ENTRIES, "numbers in mismatch covariances")


def check_stated_size(request: Request) -> int:
    """As `check_size`, for a request that may have no data. Gives the channels of its array or its longest vector."""
    with within("array"):
        channels = 0 if request.array is None else build_manifold(request.array).channels
    sizes = [np.size(signal.steering_vector) for signal in request.signals if signal.steering_vector is not None]
    check_size(request, "array" if channels else "signals", elements := max([channels, *sizes]))
    return elements


def estimate_beam(request: Request, inputs: Inputs) -> JobCost:
    """Of a design or an evaluation."""
    return estimate_design(request, inputs.spec, needs_estimate(inputs.covariance, inputs.spec), _count_values(inputs))


def estimate_survey(request: Request, inputs: Inputs) -> JobCost:
    cost = estimate_design(request, inputs.spec, True, _count_values(inputs))
    result = cost.result_bytes + 200 * inputs.spec.channels.total + _SPECTRUM * (inputs.spec.manifold is not None)
    return cost._replace(result_bytes=result, stored_bytes=result)


def estimate_frame(request: Request, spec: Specification, separate: bool) -> JobCost:
    """Of a design whose data is yet to come. Any frame may take the time to find its sources."""
    is_expected = spec.objective == "sinr" or any(signal.in_data for signal in spec.signals)
    cost, elements = estimate_design(request, spec, True), spec.channels.total
    if separate:  # each signal that is a source may be estimated again by itself
        again = min(len(spec.signals), elements) * estimate_source_seconds(elements, 1)
        cost = cost._replace(seconds=cost.seconds + again)
    return cost if is_expected else cost._replace(memory_bytes=estimate_design(request, spec, False).memory_bytes)


def estimate_design(request: Request, spec: Specification, finds_sources: bool, values: int = 0) -> JobCost:
    """`values` is the size of its snapshots."""
    elements, signals, rows = spec.channels.live_count, len(spec.signals), _count_rows(request, spec)
    solves = 1 + 3 * FOLDS * bool(list_automatic_radii(spec.signals))
    solves += FOLDS * (spec.cross_validate and any(signal.model.fitted for signal in spec.signals))
    solve = _solve_seconds(request.solver, elements, signals, rows) + 0.05 * (spec.lattice is not None)
    seconds = solves * solve + (1.2e-3 + 1.5e-7 * elements**2) * sum(bool(s.perturbed) for s in spec.signals)
    seconds += estimate_source_seconds(elements, signals) * finds_sources
    pilots = [signal.pilot for signal in spec.signals if signal.pilot is not None]
    seconds += values * (2e-8 + sum(5e-7 if pilot.known.all() else 5e-6 for pilot in pilots))
    names = sum(len((signal.name or "").encode()) for signal in spec.signals)
    result = 900 + 64 * spec.channels.total + 900 * signals + 3 * names + 300 * len(spec.limits)
    memory = memory_bytes(elements) + NUMBER * 4 * ((rows + _dense_rows(request, elements)) * elements + values)
    memory += max((_SEARCH + NUMBER * 24 * elements * len(pilot.samples) for pilot in pilots), default=0)
    memory += NUMBER * elements**2 * (_OBSERVING + _PER_SIGNAL * signals) * finds_sources
    return JobCost(seconds, memory, result, result).admit("signals")


def _count_values(inputs: Inputs) -> int:
    return 0 if inputs.covariance.snapshots is None else inputs.covariance.snapshots.size


def estimate_least_frame(request: Request, elements: int) -> JobCost:
    """What a stream's shapes alone show, so that one which is too large is refused before it is built."""
    signals = len(request.signals)
    seconds = _solve_seconds(request.solver, elements, signals, 0) + estimate_source_seconds(elements, signals)
    return JobCost(seconds, memory_bytes(elements), 0, 0)


def estimate_source_seconds(elements: int, signals: int) -> float:
    """To find the sources, and the signals among them."""
    return (3e-3 + 1.2e-6 * elements**2 + 3.5e-9 * elements**3) * (1 + 0.3 * signals) + 1e-3 * signals


def memory_bytes(elements: int) -> int:
    return _MATRICES * NUMBER * elements**2


def _solve_seconds(solver: object, elements: int, signals: int, rows: int) -> float:
    by_rows = rows * (1e-5 + 5e-9 * elements**2)
    if str(solver).strip().lower() in ("clarabel", "mosek"):
        return (
            0.008 + 0.003 * signals + (3e-6 * elements**2 + 1.5e-8 * elements**3) * (1 + 0.25 * signals) + 30 * by_rows
        )
    return 4e-4 + 1.5e-4 * signals + (1.5e-7 + 3e-9 * signals) * elements**2 + 2e-10 * elements**3 + by_rows


def _count_rows(request: Request, spec: Specification) -> int:
    """Of calibration and of limits."""
    rows, elements = sum(limit.footprint for limit in spec.limits), spec.channels.live_count
    for signal in spec.signals:
        if signal.samples is not None:
            at_most(f"signals[{signal.number}].calibration", len(signal.samples), limits.SAMPLES, "rows")
            rows += len(signal.samples)
    entries = (rows + _dense_rows(request, elements)) * elements
    at_most("signals", entries, limits.ENTRIES, "numbers in samples and limits")
    return rows


def _dense_rows(request: Request, elements: int) -> int:
    """The rows of all M × M mismatch covariances, which a small request can call into being."""
    models = [signal.uncertainty for signal in request.signals]
    return elements * sum(isinstance(m, WithMoments) and (m.variance is None or m.mean is not None) for m in models)
