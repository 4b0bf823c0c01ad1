"""What a request costs in work, memory and the size of its result. Every kind of job, and every stream, has one.

The coefficients are fitted to one core of a server. `python -m benchmarks.estimates` checks them.
"""

from typing import NamedTuple

from schemas import limits
from steadybeam.estimation.sources import may_hold_signals
from steadybeam.models.moments import WithMoments
from steadybeam.models.wasserstein import WassersteinModel
from steadybeam.modes.space_time.bank import FEWEST_FOR_FULL, LARGEST_FULL
from steadybeam.modes.space_time.designs import MOST_DETECTIONS
from steadybeam.modes.space_time.plan import Plan as CubePlan
from steadybeam.modes.wideband.directions import MOST_SURVEYED
from steadybeam.modes.wideband.plan import Plan
from steadybeam.modes.wideband.taps import length_of
from steadybeam.numerics.checks import at_most
from steadybeam.request import Request
from steadybeam.specification.types import Scene
from steadybeam.weights.folds import FOLDS

# The bytes of a complex number in memory and in JSON, and of the largest spectrum that a survey holds.
_NUMBER, _WRITTEN, _SPECTRUM = 16, 50, 2_000_000
# The matrices of M × M that a design holds at once, and the further ones while it finds the sources.
_MATRICES, _OBSERVING, _PER_SIGNAL = 7, 10, 4


class Estimate(NamedTuple):
    """`stored_bytes` are all the results that the job keeps, and `result_bytes` the largest of them."""

    seconds: float
    memory_bytes: int
    result_bytes: int
    stored_bytes: int

    def admitted(self, field: str, work: int = limits.WORK) -> "Estimate":
        """Raises `LimitError` if it is too much."""
        at_most(field, self.seconds, work, "estimated core-seconds of work")
        at_most(field, self.memory_bytes / 1e6, limits.MEMORY // 10**6, "MB of estimated memory")
        at_most(field, self.result_bytes / 1e6, limits.RESULT // 10**6, "MB in its estimated result")
        return self

    def then(self, other: "Estimate") -> "Estimate":
        """Of one after the other."""
        memory, result = max(self.memory_bytes, other.memory_bytes), max(self.result_bytes, other.result_bytes)
        return Estimate(self.seconds + other.seconds, memory, result, self.stored_bytes + other.stored_bytes)

    def times(self, count: int) -> "Estimate":
        return self._replace(seconds=count * self.seconds, stored_bytes=count * self.stored_bytes)


def check_size(request: Request, field: str, elements: int) -> None:
    """From the shapes alone, before anything of this size is made."""
    at_most(field, elements, limits.ELEMENTS, "elements")
    at_most("signals", _dense_rows(request, elements) * elements, limits.ENTRIES, "numbers in mismatch covariances")


def of_design(request: Request, scene: Scene, kind: str = "design") -> Estimate:
    """Also of an evaluation or a survey. A `frame` is a design whose data is yet to come, and may hold anything."""
    elements, signals, rows = len(scene.objective.root), len(scene.signals), _rows(request, scene)
    solves = 1 + 3 * FOLDS * any(isinstance(s.model, WassersteinModel) and s.model.automatic for s in scene.signals)
    solves += FOLDS * (scene.cross_validate and any(signal.model.fitted for signal in scene.signals))
    solve = _solve_seconds(request.solver, elements, signals, rows) + 0.05 * (scene.lattice is not None)
    seconds = solves * solve + (1.2e-3 + 1.5e-7 * elements**2) * sum(bool(s.perturbed) for s in scene.signals)
    is_observed = kind == "survey" or scene.goal == "sinr" or may_hold_signals(scene)
    seconds += observing_seconds(elements, signals) * (is_observed or kind == "frame")
    values = 0 if scene.covariance.snapshots is None else scene.covariance.snapshots.size
    seconds += values * (2e-8 + 5e-7 * sum(signal.pilot is not None for signal in scene.signals))
    names = sum(len((signal.name or "").encode()) for signal in scene.signals)
    result = 900 + 64 * scene.covariance.elements + 900 * signals + 3 * names + 300 * len(scene.limits)
    if kind == "survey":
        result += 200 * scene.covariance.elements + _SPECTRUM * (scene.manifold is not None)
    memory = memory_bytes(elements) + _NUMBER * 4 * ((rows + _dense_rows(request, elements)) * elements + values)
    memory += _NUMBER * elements**2 * (_OBSERVING + _PER_SIGNAL * signals) * is_observed
    return Estimate(seconds, memory, result, result).admitted("signals")


def of_frame_at_least(request: Request, elements: int) -> Estimate:
    """What a stream's shapes alone show, so that one which is too large is refused before it is built."""
    signals = len(request.signals)
    seconds = _solve_seconds(request.solver, elements, signals, 0) + observing_seconds(elements, signals)
    return Estimate(seconds, memory_bytes(elements), 0, 0)


def of_subbands(request: Request, plan: Plan) -> tuple[Estimate, Estimate]:
    """Of one band, and of the whole job. Each band is stored by itself, and again in the whole."""
    band, elements = of_design(request, plan.typical), plan.typical.covariance.elements
    taps = length_of(plan.grid.sampling, plan.count) if plan.grid.sampling else 0
    whole = plan.count * band.result_bytes + _WRITTEN * (taps + plan.count) * elements
    memory = band.memory_bytes + _NUMBER * 4 * plan.data.covariances.size + 4 * whole
    joining = Estimate(plan.count * (1e-3 + 1e-9 * elements**3) + 2e-6 * taps * elements, memory, whole, whole)
    return band, band.times(plan.count).then(joining).admitted("subbands")


def of_wide_survey(request: Request, plan: Plan) -> tuple[Estimate, Estimate]:
    """Of one band, and of the whole job."""
    band, elements = of_design(request, plan.typical, "survey"), plan.typical.covariance.elements
    seconds = min(plan.count, MOST_SURVEYED) * (observing_seconds(elements, 0) + 1e-3 * elements)
    return band, band.then(Estimate(seconds, _NUMBER * (2 * plan.data.covariances.size + 200_000 * elements), 0, 0))


def of_cube(request: Request, plan: CubePlan) -> Estimate:
    (cells, channels, pulses), filters = plan.cube.shape, len(plan.dopplers_hz) * len(plan.scene.signals)
    each = of_design(request, plan.scene._replace(signals=plan.scene.signals[:1], goal="power"))
    full = channels * pulses * (channels * pulses <= min(LARGEST_FULL, cells / FEWEST_FOR_FULL))
    space = 3e-4 + 1.5e-9 * cells * 3 * channels * (6 * channels + pulses) + 1e-9 * (3 * channels) ** 3
    seconds = (3 * pulses + 2 * len(plan.dopplers_hz)) * space + 1e-9 * full**2 * (cells + full)
    seconds += filters * each.seconds + (4 * filters + 3 * pulses * len(plan.scene.signals)) * (
        1e-4 + 2e-8 * cells * channels
    )
    if plan.cell is None and plan.training_cells:
        seconds += 2 * seconds + 2 * cells / plan.training_cells * (5 * pulses * 4e-4 + filters * (each.seconds + 1e-3))
    result = filters * (_WRITTEN * channels * pulses + each.result_bytes) + 100 * min(cells * filters, MOST_DETECTIONS)
    memory = _NUMBER * (8 * plan.cube.size + 4 * full**2 + 20 * cells * channels + cells * filters) + 4 * result
    return Estimate(seconds, memory, result, result).admitted("space_time")


def observing_seconds(elements: int, signals: int) -> float:
    """To find the sources, and the signals among them."""
    return (3e-3 + 1.2e-6 * elements**2 + 3.5e-9 * elements**3) * (1 + 0.3 * signals) + 1e-3 * signals


def memory_bytes(elements: int) -> int:
    return _MATRICES * _NUMBER * elements**2


def _solve_seconds(solver: object, elements: int, signals: int, rows: int) -> float:
    by_rows = rows * (1e-5 + 5e-9 * elements**2)
    if str(solver).strip().lower() in ("clarabel", "mosek"):
        return (
            0.008 + 0.003 * signals + (3e-6 * elements**2 + 1.5e-8 * elements**3) * (1 + 0.25 * signals) + 30 * by_rows
        )
    return 4e-4 + 1.5e-4 * signals + (1.5e-7 + 3e-9 * signals) * elements**2 + 2e-10 * elements**3 + by_rows


def _rows(request: Request, scene: Scene) -> int:
    """Of calibration and of limits."""
    rows, elements = sum(limit.footprint for limit in scene.limits), len(scene.objective.root)
    for signal in scene.signals:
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
