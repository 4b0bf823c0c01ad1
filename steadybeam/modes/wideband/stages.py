"""The stages in one band, with what the other bands tell it: a matrix for the estimate, or its talkers."""

import numpy as np

from steadybeam._types import Complex
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.estimate import Estimate, SeenSignal
from steadybeam.estimation.health.diagnosis import diagnose_array
from steadybeam.estimation.priors import NO_PRIORS
from steadybeam.estimation.sources import estimate_sources_if_needed
from steadybeam.models.ces import EllipticalModel
from steadybeam.models.families import GAUSSIAN
from steadybeam.models.moments import Moments
from steadybeam.modes.intake import Inputs
from steadybeam.modes.wideband.plan import BandPlan
from steadybeam.modes.wideband.talkers import SPARSENESS, Talkers
from steadybeam.numerics.blas import length
from steadybeam.numerics.hermitian import square_root
from steadybeam.reporting.report import report
from steadybeam.result import Result
from steadybeam.specification.types import Specification
from steadybeam.weights.design import design_weights
from steadybeam.weights.problem import formulate, minimise_power
from steadybeam.weights.solve import Solution

# A band in which a talker hardly sounds takes its vector from the stated one, whose error is no more than 1 in this.
_LEAST_EVIDENCE = 100.0


def design_in_band(plan: BandPlan, band: int, spec: Specification, covariance: SampleCovariance) -> Result:
    spec, estimate = _estimate_in_band(plan, band, spec, covariance)
    return _report_in_band(plan, band, Inputs(spec, covariance), estimate, design_weights(spec, covariance, estimate))


def evaluate_in_band(plan: BandPlan, band: int, weights: Complex) -> Result:
    """The report on weights (M,) that the band's own request did not give."""
    spec, covariance = plan.read_band(band)
    spec, estimate = _estimate_in_band(plan, band, spec, covariance)
    solution = Solution(formulate(spec, minimise_power(covariance)), weights[spec.channels.live])
    return _report_in_band(plan, band, Inputs(spec, covariance), estimate, solution)


def _estimate_in_band(
    plan: BandPlan, band: int, spec: Specification, covariance: SampleCovariance
) -> tuple[Specification, Estimate | None]:
    """What other bands tell is of no use if other channels are live in this one."""
    talkers, elements = plan.talkers[0].get(band), len(covariance.matrix)
    if talkers and len(talkers.interference) == elements:
        return _adopt_talkers(spec, talkers)
    pooled = plan.pooled.get(band)
    if pooled is None or covariance.loading or len(pooled.matrix) != elements:
        return spec, estimate_sources_if_needed(covariance, spec)
    priors = NO_PRIORS.pool(pooled.chance_share, pooled.vectors)
    return spec, estimate_sources_if_needed(covariance.replace_matrix(pooled.matrix), spec, priors)


def _adopt_talkers(spec: Specification, talkers: Talkers) -> tuple[Specification, Estimate]:
    """Each signal with its learned vector. Its doubt replaces a stated law, while hard bounds and rows move with it."""
    vectors, powers, interference, snapshots = talkers
    signals, seen, elements = [], {}, len(interference)
    for signal, vector, power in zip(spec.signals, vectors, powers.tolist(), strict=True):
        error = interference / max(snapshots * power, _LEAST_EVIDENCE * interference.trace().real / length(vector) ** 2)
        size = signal.perturbed.norm_deviation if signal.perturbed else 0.0
        seen[signal.number] = SeenSignal(vector, power, error, vector, size, snapshots, waveform="time")
        if signal.model.probabilistic and signal.samples is None:
            signal = signal._replace(model=EllipticalModel(GAUSSIAN, Moments(None, square_root("covariance", error))))
        signals.append(signal._replace(steering=vector, perturbed=None))
    noise = float(np.linalg.eigvalsh(interference)[0])
    estimate = Estimate(
        seen,
        interference,
        np.empty((elements, 0), np.complex128),
        noise,
        snapshots,
        0.0,
        SPARSENESS * (elements - 1),
        (),
    )
    return spec._replace(signals=signals), estimate


def _report_in_band(plan: BandPlan, band: int, inputs: Inputs, estimate: Estimate | None, solution: Solution) -> Result:
    (spec, covariance), seen = inputs, estimate.signals if estimate else {}
    faults = diagnose_array(covariance, spec, seen, solution.problem.loading) if band in plan.probes else ()
    return report(spec, covariance, estimate, solution, faults)
