"""How large a request may be, and an estimate of what it costs to solve."""

from steadybeam.models.moments import WithMoments
from steadybeam.models.wasserstein import WassersteinModel
from steadybeam.numerics.checks import at_most
from steadybeam.reliability.folds import FOLDS
from steadybeam.request import Request
from steadybeam.scene import Scene

ELEMENTS = 2048
SIGNALS = 64
SAMPLES = 100_000
NULLS = 1000
SECTORS = 64
BATCH = 100_000
# Complex numbers in one design's samples, dense mismatch covariances and sector grids: 320 MB.
ENTRIES = 20_000_000
# Estimated seconds on one core, for a design or a whole batch.
WORK = 7 * 86_400
# Estimated seconds for one frame of a stream, which cannot be interrupted.
FRAME_WORK = 30
WAIT_SECONDS = 300
TIMEOUT_SECONDS = 86_400
NAME_LENGTH = 200


def dense_rows(request: Request, elements: int) -> int:
    """The rows of all M × M mismatch covariances, which a small request can call into being."""
    models = [signal.uncertainty for signal in request.signals]
    return elements * sum(isinstance(m, WithMoments) and (m.variance is None or m.mean is not None) for m in models)


def check_size(request: Request, field: str, elements: int) -> None:
    """Before anything of this size is made."""
    at_most(field, elements, ELEMENTS, "elements")
    at_most("signals", dense_rows(request, elements) * elements, ENTRIES, "numbers in mismatch covariances")


def checked_seconds(request: Request, scene: Scene) -> float:
    """Roughly the seconds that a scene takes on one core. Raises `LimitError` if it is too large."""
    elements, rows, solves = len(scene.objective.root), 0, 1.0
    for signal in scene.signals:
        if signal.samples is not None:
            at_most(f"signals[{signal.number}].calibration", len(signal.samples), SAMPLES, "rows")
            rows += len(signal.samples)
    rows += sum(limit.footprint for limit in scene.limits)
    at_most("signals", (rows + dense_rows(request, elements)) * elements, ENTRIES, "numbers in samples and limits")
    if any(isinstance(signal.model, WassersteinModel) and signal.model.automatic for signal in scene.signals):
        solves += 3 * FOLDS
    if scene.cross_validate and any(signal.model.fitted for signal in scene.signals):
        solves += FOLDS
    extras = 0.05 * (scene.lattice is not None) + 1e-3 * elements * sum(
        bool(signal.perturbed) for signal in scene.signals
    )
    seconds = solves * (3e-4 + extras + rows * (1e-5 + 5e-9 * elements**2) + 1e-9 * elements**3)
    at_most("signals", seconds, WORK, "estimated core-seconds of work")
    return seconds
