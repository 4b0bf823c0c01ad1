"""One band's design, or its fallback."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from steadybeam._types import Complex
from steadybeam.data.covariance import SampleCovariance
from steadybeam.errors import InfeasibleError, InputError, SolverFailedError, SteadybeamError
from steadybeam.modes.wideband import stages
from steadybeam.modes.wideband.aliasing import has_grating_lobe
from steadybeam.modes.wideband.plan import BandPlan
from steadybeam.numerics.units import decibels
from steadybeam.request import Request
from steadybeam.result import Band, BandStatus, Notice, Result
from steadybeam.specification.specify import specify_without_data
from steadybeam.specification.types import Specification

# No band's gain rises further above the wanted one, in dB, and no band passes so much more noise than one element.
_MOST_GAIN_DB, _MOST_NOISE_DB = 12.5, 10.0
# The turns by which the phase across the array may change within a band, for a source to remain one.
_WIDE_TURNS = 0.02
_NOMINAL = "It has the nominal design instead, with no nulls or limits and no more noise than one element"
_MATCHED = "It has a matched beam instead"
_MUTED = "Its weights are zero"


def design_band(plan: BandPlan, band: int) -> Band:
    """Only a solver that is not there ends the whole design."""
    if band in plan.data.faults:
        return match_beam(plan, band, "invalid", plan.data.faults[band])
    if plan.silent[band]:
        return match_beam(plan, band, "silent", "the band holds no signal and no noise")
    if plan.at_zero[band]:
        return match_beam(plan, band, "zero_frequency", "at 0 Hz no array can tell directions apart")
    if band in plan.unheard:
        return match_beam(plan, band, "silent", "the band does not hold the pilot, which stands in for a direction")
    try:
        spec, covariance = plan.read_band(band)
        return Band(**vars(_place_pilots(plan, _design_within_bounds(plan, band, spec, covariance))))
    except InputError as error:
        return match_beam(plan, band, "invalid", str(error))
    except InfeasibleError as error:
        is_aliased = error.may_be_aliasing and has_grating_lobe(spec)
        return _fall_back(plan, band, "aliased" if is_aliased else "infeasible", str(error))
    except (SolverFailedError, np.linalg.LinAlgError) as error:
        return _fall_back(plan, band, "failed", str(error))


class _RunawayError(InfeasibleError):
    """The weights are far too large, as they are where a signal and a null look nearly alike."""

    may_be_aliasing = True


def _place_pilots(plan: BandPlan, result: Result) -> Result:
    """With each pilot's place in the time record, and not in the band's own rows."""
    signals = [
        replace(report, observed=replace(report.observed, pilot=plan.data.places[number]))
        if report.observed and report.observed.pilot and number in plan.data.places
        else report
        for number, report in enumerate(result.signals)
    ]
    return replace(result, signals=tuple(signals))


def _design_within_bounds(plan: BandPlan, band: int, spec: Specification, covariance: SampleCovariance) -> Result:
    result = _design_across_band(plan, band, spec, covariance)
    if any(notice.code == "superdirective" for notice in result.warnings):
        floor = _element_gain_db(spec) - _MOST_NOISE_DB
        bounded = plan.read_band(band, replace(plan.request(band), min_white_noise_gain_db=floor))
        try:
            result = _design_across_band(plan, band, *bounded)
        except InfeasibleError:
            cause = f"they pass over {_MOST_NOISE_DB:g} dB more noise than one element"
            raise _RunawayError(f"its weights run away: {cause}") from None
        message = f"the weights were superdirective, so their white-noise gain was held at {floor:.0f} dB"
        result = replace(result, warnings=(*result.warnings, Notice("noise_gain_limited", message)))
    for signal, each in zip(spec.signals, result.signals, strict=True):
        if (excess := each.nominal_gain_db - decibels(signal.gain)) > _MOST_GAIN_DB:
            raise _RunawayError(f"its weights run away: {signal.label} would respond {excess:.0f} dB above its gain")
    if _is_wide(plan, band, spec):
        result = replace(result, warnings=tuple(notice for notice in result.warnings if notice.code != "no_direction"))
    if plan.may_alias and has_grating_lobe(spec):
        message = "a wanted signal has a grating lobe, so an interferer from there passes as the signal does"
        result = replace(result, warnings=(*result.warnings, Notice("grating_lobe", message)))
    return result


def _design_across_band(plan: BandPlan, band: int, spec: Specification, covariance: SampleCovariance) -> Result:
    """Limits that cannot be kept across the band are kept at its centre, and the taps' own check then warns."""
    if len((wider := plan.extend_limits(band, spec)).limits) > len(spec.limits):
        with suppress(InfeasibleError, SolverFailedError):
            return stages.design_in_band(plan, band, wider, covariance)
    return stages.design_in_band(plan, band, spec, covariance)


def _is_wide(plan: BandPlan, band: int, spec: Specification) -> bool:
    """Whether a plane wave that fills the band spreads enough to pass for a further source."""
    sampling = plan.grid.sampling
    if sampling is None or spec.manifold is None:
        return False
    share = (sampling.to_hz - sampling.from_hz) / plan.count / plan.grid.frequencies_hz[band]
    return bool(share * spec.manifold.aperture > _WIDE_TURNS)


def _element_gain_db(spec: Specification) -> float:
    """The white-noise gain of the best single element."""
    return min(decibels(float(np.abs(signal.steering).max())) for signal in spec.signals)


def _fall_back(plan: BandPlan, band: int, status: BandStatus, cause: str) -> Band:
    plain = _make_nominal(plan.request(band))
    with suppress(SteadybeamError):
        floor = _element_gain_db(plan.read_band(band, plain).spec)
        bounded = plan.read_band(band, replace(plain, min_white_noise_gain_db=floor - 0.01))
        weights = stages.design_in_band(plan, band, *bounded).weights
        return _report_fallback(plan, band, weights, status, f"{cause}. {_NOMINAL}")
    return match_beam(plan, band, status, cause)


def match_beam(plan: BandPlan, band: int, status: BandStatus, cause: str) -> Band:
    """The fallback that needs no data: a matched beam or, if the band has no steering vector, nothing."""
    plain, elements = _make_nominal(plan.request(band)), plan.data.covariances.shape[-1]
    weights: Complex = np.zeros(elements, np.complex128)
    instead, signals = _MUTED, [replace(signal, pilot=None, pilot_known=None) for signal in plain.signals]
    with suppress(InputError):
        spec = specify_without_data(replace(plain, signals=signals), elements)
        # Signals that look alike here share one beam, and cannot drive the weights up.
        rows = np.array([signal.steering.conj() for signal in spec.signals])
        responses = np.array([signal.gain * signal.turn for signal in spec.signals])
        weights, instead = spec.channels.expand(np.linalg.lstsq(rows, responses, 0.1)[0]), _MATCHED
    return _report_fallback(plan, band, weights, status, f"{cause}. {instead}")


def extract_cause(error: Notice) -> str:
    """A band's error without the sentence that names its fallback."""
    return error.message.removesuffix(f". {_NOMINAL}").removesuffix(f". {_MATCHED}").removesuffix(f". {_MUTED}")


def _make_nominal(request: Request) -> Request:
    signals = [
        replace(s, uncertainty=None, reliability=None, calibration=None, tolerances=None) for s in request.signals
    ]
    bare = replace(request, signals=signals, nulls=(), sidelobes=(), joint_reliability=None, interferer_motion_deg=None)
    return replace(bare, objective="sinr", solver="auto", min_white_noise_gain_db=None)


def _report_fallback(plan: BandPlan, band: int, weights: Complex, status: BandStatus, message: str) -> Band:
    error = Notice(status, message)
    if status in ("aliased", "infeasible") and weights.any():
        with suppress(SteadybeamError):
            return Band(**vars(stages.evaluate_in_band(plan, band, weights)), status=status, error=error)
    power = max(float(np.vdot(weights, plan.data.covariances[band] @ weights).real), 0.0)
    gain = -decibels(float(np.linalg.norm(weights))) if weights.any() else 0.0
    return Band(weights, power, gain, (), None, (), 0.0, None, None, status=status, error=error)
