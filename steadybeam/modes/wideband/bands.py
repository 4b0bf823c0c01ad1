"""One band's design, or its fallback."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from steadybeam._types import Complex
from steadybeam.errors import InfeasibleError, InputError, SolverFailedError, SteadybeamError
from steadybeam.modes.narrowband import design_scene, observed
from steadybeam.modes.wideband.aliasing import has_grating_lobe
from steadybeam.modes.wideband.plan import Plan
from steadybeam.numerics.units import decibels
from steadybeam.reporting.report import assess
from steadybeam.request import Request
from steadybeam.result import Band, Notice, Result
from steadybeam.specification.specify import prepare
from steadybeam.specification.types import Scene

# No band's gain rises further above the wanted one, in dB, and no band passes so much more noise than one element.
_MOST_GAIN_DB, _MOST_NOISE_DB = 12.5, 10.0
# The turns by which the phase across the array may change within a band, for a source to remain one.
_WIDE_TURNS = 0.02
_NOMINAL = "It has the nominal design instead, with no nulls or limits and no more noise than one element"
_MATCHED = "It has a matched beam instead"
_MUTED = "Its weights are zero"


def design_band(plan: Plan, band: int) -> Band:
    """Only a solver that is not there ends the whole design."""
    if band in plan.data.faults:
        return matched(plan, band, "invalid", plan.data.faults[band])
    if plan.silent[band]:
        return matched(plan, band, "silent", "the band holds no signal and no noise")
    if plan.at_zero[band]:
        return matched(plan, band, "zero_frequency", "at 0 Hz no array can tell directions apart")
    if band in plan.unheard:
        return matched(plan, band, "silent", "the band does not hold the pilot, which stands in for a direction")
    request, scene = plan.request(band), None
    try:
        scene = plan.scene(band, request)
        return Band(**vars(_placed(plan, _restrained(plan, band, request, scene))))
    except InputError as error:
        return matched(plan, band, "invalid", str(error))
    except InfeasibleError as error:
        aliased = (
            scene is not None and has_grating_lobe(scene) and ("grating" in str(error) or "run away" in str(error))
        )
        return _fallback(plan, band, "aliased" if aliased else "infeasible", str(error))
    except (SolverFailedError, np.linalg.LinAlgError) as error:
        return _fallback(plan, band, "failed", str(error))


def _placed(plan: Plan, result: Result) -> Result:
    """With each pilot's place in the time record, and not in the band's own rows."""
    signals = [
        replace(report, observed=replace(report.observed, pilot=plan.data.places[number]))
        if report.observed and report.observed.pilot and number in plan.data.places
        else report
        for number, report in enumerate(result.signals)
    ]
    return replace(result, signals=tuple(signals))


def _restrained(plan: Plan, band: int, request: Request, scene: Scene) -> Result:
    result = _designed(plan, band, scene)
    if any(notice.code == "superdirective" for notice in result.warnings):
        floor = _element_gain_db(scene) - _MOST_NOISE_DB
        try:
            result = _designed(plan, band, plan.scene(band, replace(request, min_white_noise_gain_db=floor)))
        except InfeasibleError:
            raise InfeasibleError(
                f"its weights run away: they pass over {_MOST_NOISE_DB:g} dB more noise than one element"
            ) from None
        message = f"the weights were superdirective, so their white-noise gain was held at {floor:.0f} dB"
        result = replace(result, warnings=(*result.warnings, Notice("noise_gain_limited", message)))
    for signal, report in zip(scene.signals, result.signals, strict=True):
        if (excess := report.nominal_gain_db - decibels(signal.gain)) > _MOST_GAIN_DB:
            raise InfeasibleError(f"its weights run away: {signal.label} would respond {excess:.0f} dB above its gain")
    if _is_wide(plan, band, scene):
        result = replace(result, warnings=tuple(notice for notice in result.warnings if notice.code != "no_direction"))
    if plan.may_alias and has_grating_lobe(scene):
        message = "a wanted signal has a grating lobe, so an interferer from there passes as the signal does"
        result = replace(result, warnings=(*result.warnings, Notice("grating_lobe", message)))
    return result


def _designed(plan: Plan, band: int, scene: Scene) -> Result:
    """Limits that cannot be kept across the band are kept at its centre, and the taps' own check then warns."""
    if len((wider := plan.across(band, scene)).limits) > len(scene.limits):
        with suppress(InfeasibleError, SolverFailedError):
            return design_scene(wider)
    return design_scene(scene)


def _is_wide(plan: Plan, band: int, scene: Scene) -> bool:
    """Whether a plane wave that fills the band spreads enough to pass for a further source."""
    sampling = plan.grid.sampling
    if sampling is None or scene.manifold is None:
        return False
    share = (sampling.to_hz - sampling.from_hz) / plan.count / plan.grid.frequencies_hz[band]
    return bool(share * scene.manifold.aperture > _WIDE_TURNS)


def _element_gain_db(scene: Scene) -> float:
    """The white-noise gain of the best single element."""
    return min(decibels(float(np.abs(signal.steering).max())) for signal in scene.signals)


def _fallback(plan: Plan, band: int, status: str, cause: str) -> Band:
    plain = _nominal(plan.request(band))
    with suppress(SteadybeamError):
        floor = _element_gain_db(plan.scene(band, plain))
        weights = design_scene(plan.scene(band, replace(plain, min_white_noise_gain_db=floor - 0.01))).weights
        return _reported(plan, band, weights, status, Notice(status, f"{cause}. {_NOMINAL}"))
    return matched(plan, band, status, cause)


def matched(plan: Plan, band: int, status: str, cause: str) -> Band:
    """The fallback that needs no data: a matched beam or, if the band has no steering vector, nothing."""
    plain, elements = _nominal(plan.request(band)), plan.data.covariances.shape[-1]
    weights, instead = np.zeros(elements, np.complex128), _MUTED
    with suppress(InputError):
        scene = prepare(
            replace(
                plain,
                covariance=np.eye(elements),
                signals=[replace(s, pilot=None, pilot_known=None) for s in plain.signals],
            )
        )
        # Signals that look alike here share one beam, and cannot drive the weights up.
        rows = np.array([signal.steering.conj() for signal in scene.signals])
        responses = np.array([signal.gain * signal.turn for signal in scene.signals])
        weights[scene.covariance.live], instead = np.linalg.lstsq(rows, responses, 0.1)[0], _MATCHED
    return _reported(plan, band, weights, status, Notice(status, f"{cause}. {instead}"))


def _nominal(request: Request) -> Request:
    signals = [
        replace(s, uncertainty=None, reliability=None, calibration=None, tolerances=None) for s in request.signals
    ]
    bare = replace(request, signals=signals, nulls=(), sidelobes=(), joint_reliability=None, interferer_motion_deg=None)
    return replace(bare, objective="sinr", solver="auto", min_white_noise_gain_db=None)


def _reported(plan: Plan, band: int, weights: Complex, status: str, error: Notice) -> Band:
    if status in ("aliased", "infeasible") and weights.any():
        with suppress(SteadybeamError):
            scene = plan.scene(band, plan.request(band))
            report = assess(scene, weights[scene.covariance.live], observed(scene), None, ours=False)
            return Band(**vars(report), status=status, error=error)
    power = max(float(np.vdot(weights, plan.data.covariances[band] @ weights).real), 0.0)
    gain = -decibels(float(np.linalg.norm(weights))) if weights.any() else 0.0
    return Band(weights, power, gain, (), None, (), 0.0, None, None, status=status, error=error)
