"""The stages in one band, with what the other bands tell it: a matrix for the estimate, or one to minimise."""

from dataclasses import replace

from steadybeam._types import Complex
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.estimate import Estimate
from steadybeam.estimation.health.diagnosis import diagnose_array
from steadybeam.estimation.priors import NO_PRIORS
from steadybeam.estimation.sources import estimate_sources_if_needed
from steadybeam.modes.intake import Inputs
from steadybeam.modes.wideband.plan import BandPlan
from steadybeam.reporting.report import report
from steadybeam.result import Result
from steadybeam.specification.types import Specification
from steadybeam.weights.design import design_weights, formulate_for_sinr, solve_or_explain
from steadybeam.weights.problem import formulate, minimise_power
from steadybeam.weights.radius import choose_radii
from steadybeam.weights.solve import Solution


def design_in_band(plan: BandPlan, band: int, spec: Specification, covariance: SampleCovariance) -> Result:
    estimate = _estimate_in_band(plan, band, spec, covariance)
    if (pauses := _find_pauses(plan, band, covariance)) is None:
        solution = design_weights(spec, covariance, estimate)
    else:  # they show the interference itself, with no guess at which source is which
        solution = solve_or_explain(spec, choose_radii(formulate_for_sinr(spec, covariance, pauses)))
    return _report_in_band(plan, band, Inputs(spec, covariance), estimate, solution)


def evaluate_in_band(plan: BandPlan, band: int, weights: Complex) -> Result:
    """The report on weights (M,) that the band's own request did not give."""
    spec, covariance = inputs = plan.read_band(band)
    solution = Solution(formulate(spec, minimise_power(covariance)), weights[spec.channels.live])
    return _report_in_band(plan, band, inputs, _estimate_in_band(plan, band, spec, covariance), solution)


def drop_warning(result: Result, code: str) -> Result:
    return replace(result, warnings=tuple(notice for notice in result.warnings if notice.code != code))


def _find_pauses(plan: BandPlan, band: int, covariance: SampleCovariance) -> Complex | None:
    """None also if other channels are live in this band than in the rest."""
    pauses = plan.pauses.get(band)
    return pauses if pauses is not None and len(pauses) == len(covariance.matrix) else None


def _estimate_in_band(plan: BandPlan, band: int, spec: Specification, covariance: SampleCovariance) -> Estimate | None:
    pooled = plan.pooled.get(band) if _find_pauses(plan, band, covariance) is None else None
    if pooled is None or covariance.loading or len(pooled.matrix) != len(covariance.matrix):
        return estimate_sources_if_needed(covariance, spec)
    priors = NO_PRIORS.pool(pooled.chance_share, pooled.vectors)
    return estimate_sources_if_needed(covariance.replace_matrix(pooled.matrix), spec, priors)


def _report_in_band(plan: BandPlan, band: int, inputs: Inputs, estimate: Estimate | None, solution: Solution) -> Result:
    (spec, covariance), seen = inputs, estimate.signals if estimate else {}
    faults = diagnose_array(covariance, spec, seen, solution.problem.loading) if band in plan.probes else ()
    if estimate is None or _find_pauses(plan, band, covariance) is None:
        return report(spec, covariance, estimate, solution, faults)
    estimate = estimate._replace(signals={number: each._replace(waveform="time") for number, each in seen.items()})
    # The weights rest on the pauses and the estimate on all the data, so it cannot tell how far they are from the best.
    return drop_warning(report(spec, covariance, estimate, solution, faults), "sinr_limited")
