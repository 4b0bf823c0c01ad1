"""The report on a set of weights, whether they were designed here or not."""

import cmath
import math
from collections.abc import Iterator, Sequence

import numpy as np

from steadybeam._types import Complex, Indices, Real
from steadybeam.constraints.noise_gain import NoiseGainFloor
from steadybeam.constraints.signals import WantedSignal
from steadybeam.estimation.estimate import Observation
from steadybeam.estimation.health.diagnosis import diagnose
from steadybeam.estimation.output import Output
from steadybeam.models.ces import EllipticalModel
from steadybeam.models.moment import MomentModel
from steadybeam.models.nominal import NominalModel
from steadybeam.models.wasserstein import WassersteinModel
from steadybeam.numerics.blas import inner, length
from steadybeam.numerics.quantiles import quantile
from steadybeam.numerics.units import decibels
from steadybeam.reporting import held_out, observed, rejections
from steadybeam.reporting.limitation import limitation
from steadybeam.reporting.outliers import outlier_costs
from steadybeam.result import (
    HardwareCodes,
    JointReliability,
    Method,
    Notice,
    Observed,
    Reliability,
    Result,
    SignalReport,
)
from steadybeam.specification.types import Scene
from steadybeam.weights import simulation
from steadybeam.weights.fit import Fit

# The losses in dB that are worth a warning.
_SUPERDIRECTIVE_DB, _QUANTISATION_DB = 10.0, 3.0


def assess(scene: Scene, weights: Complex, observation: Observation | None, fit: Fit | None, ours: bool) -> Result:
    """`fit` is the design that is being reported. `ours` says that the scene's own design gives these weights."""
    notices, seen = list(scene.notices), observation.signals if observation else {}
    notices += diagnose(scene, seen.keys()) if scene.diagnosis is None else scene.diagnosis
    if output := observation and Output(observation, weights):
        notices += output.observation.notices
        notices += [*observed.cancellation(scene, output, fit is not None)] or limitation(scene, output)
    counts = held_out.gather(scene, weights, ours, {*seen, *(s.number for s in scene.signals if s.in_data)}, notices)
    exposed = any(signal.model.fitted for signal in scene.signals)
    reports = tuple(
        _in_data(signal, output, counts.get(signal.number), notices)
        if output and signal.number in seen
        else _missing(signal, weights)
        if signal.in_data
        else _modelled(signal, weights, counts.get(signal.number), exposed, notices)
        for signal in scene.signals
    )
    if fit:
        notices += outlier_costs(scene, fit.continuous.weights)
    joint = None if scene.joint is None else _joint(scene.joint, reports, notices)
    codes = fit and _codes(scene, fit, notices)
    if fit and fit.continuous.report.fallback:
        notices.append(
            Notice("solver_fallback", f"the native solver gave up, and {fit.continuous.report.name} was used")
        )
    covariance = scene.covariance
    full = np.zeros(covariance.elements, np.complex128)
    full[covariance.live] = weights
    weakest = min(report.nominal_gain_db for report in reports)
    notices += _superdirective(scene, weights)
    nulls, sidelobes = (
        tuple(rejections.report(rejection, weights, notices) for rejection in group)
        for group in (scene.nulls, scene.sidelobes)
    )
    return Result(
        weights=full,
        output_power=max(inner(weights, covariance.measured.dot(weights)).real, 0.0),
        white_noise_gain_db=weakest - decibels(length(weights)),
        signals=reports,
        solver=fit and fit.continuous.report,
        warnings=tuple(notices),
        diagonal_loading=covariance.loading,
        joint_reliability=joint,
        hardware=codes,
        objective=fit and scene.goal,
        nulls=nulls,
        sidelobes=sidelobes,
    )


def _superdirective(scene: Scene, weights: Complex) -> Iterator[Notice]:
    if not any(isinstance(limit, NoiseGainFloor) for limit in scene.limits):
        # One element needs the weight gain / |a| for each signal, and no |a| is above the whole vector's length.
        loss = decibels(length(weights) * min(length(signal.steering) / signal.gain for signal in scene.signals))
        if loss > _SUPERDIRECTIVE_DB:
            loss = _noise_over_one_element(scene, weights, 1.0)
        if loss > _SUPERDIRECTIVE_DB:
            # A quiet channel needs a large weight, and passes no more noise for it.
            levels = np.sqrt(scene.covariance.measured.diagonal().real)
            loss = min(loss, _noise_over_one_element(scene, weights, levels))
        if loss > _SUPERDIRECTIVE_DB:
            message = (
                f"the weights are superdirective: they pass {loss:.0f} dB more white noise than one element does, and "
                "magnify the array's errors as much. State an uncertainty model, or min_white_noise_gain_db"
            )
            yield Notice("superdirective", message)


def _noise_over_one_element(scene: Scene, weights: Complex, levels: Real | float) -> float:
    """In dB, for noise of these amplitudes."""
    needed = max(signal.gain / float(np.abs(signal.steering / levels).max()) for signal in scene.signals)
    return decibels(length(weights * levels) / needed)


def _in_data(signal: WantedSignal, output: Output, count: held_out.Count | None, notices: list[Notice]) -> SignalReport:
    """The weights depend on this signal's mismatch, so only a bound on every mismatch still guarantees anything."""
    weights, gain, model = output.weights, output.gains[signal.number], signal.model
    predicted, guaranteed = gain.holds(signal.threshold), None
    if model.robust and not model.probabilistic and predicted > 0.5:
        guaranteed = model.guaranteed(weights, abs(signal.response(weights)) - signal.threshold)
    verdict = count and held_out.judge(signal, count)
    if verdict and verdict.code == "target_contradicted":
        notices.append(verdict)
    if model.robust or all(notice.code != "self_cancellation" for notice in notices):
        notices += _below_target(signal, predicted, guaranteed)
    interval = None if signal.samples is None else held_out.interval_of(predicted, signal.samples)
    reliability = Reliability(signal.target, guaranteed, predicted, "observed", interval)
    return _report(signal, weights, gain.floor(signal.target), reliability, observed.estimates(output, signal.number))


def _missing(signal: WantedSignal, weights: Complex) -> SignalReport:
    """The signal is in the data but was not found, so the weights may work against it and nothing is known."""
    return _report(signal, weights, None, Reliability(signal.target, None, None, None, None), None)


def _modelled(
    signal: WantedSignal, weights: Complex, count: held_out.Count | None, exposed: bool, notices: list[Notice]
) -> SignalReport:
    """For a signal whose mismatch is independent of the weights."""
    model = signal.model
    headroom = abs(signal.response(weights)) - signal.threshold
    guaranteed = model.guaranteed(weights, headroom)
    floor = model.floor(weights, signal.steering, signal.target)
    prediction: tuple[float, Method] | None = None
    if count is not None:
        prediction = count.rate, count.method
    elif not model.fitted:
        if not model.from_tolerances and not (exposed and signal.samples is not None):
            prediction = model.predicted(weights, signal.steering, signal.threshold)
        if signal.perturbed is not None:
            gains = simulation.gains(signal, signal.perturbed, weights)
            rate, level = (
                int(np.count_nonzero(gains >= signal.threshold)) / len(gains),
                quantile(gains, 1 - signal.target),
            )
            floor = level if floor is None else min(floor, level)
            # A model with numbers of its own is believed if it is worse.
            if prediction is None or rate < prediction[0]:
                prediction = rate, "assumed_gaussian"
            assured = simulation.assured_rate(gains, signal.threshold)
            shown = assured if signal.perturbed.pointing_loss else rate
            if isinstance(model, EllipticalModel) and model.from_tolerances and shown < (guaranteed or 0):
                # A beam's peak falls with the square of a pointing error, and that tail can outlast the family's.
                guaranteed = max(MomentModel(model.moments).guaranteed(weights, headroom), assured)

    predicted, method = prediction or (None, None)
    verdict = count and held_out.judge(signal, count)
    if verdict:
        notices.append(verdict)
    contradicted = verdict and verdict.code == "target_contradicted"
    notices += _below_target(signal, None if contradicted else predicted, guaranteed)
    if model.fitted and isinstance(model, EllipticalModel | MomentModel):
        message = (
            f"the guarantee for {signal.label} rests on moments estimated from calibration: trust its prediction more"
        )
        notices.append(Notice("estimated_moments", message))
    reliability = Reliability(signal.target, guaranteed, predicted, method, count and count.interval)
    return _report(signal, weights, floor, reliability, None)


def _below_target(signal: WantedSignal, predicted: float | None, guaranteed: float | None) -> Iterator[Notice]:
    below = f"below its {signal.target:g}"
    if predicted is not None and predicted < signal.target - 1e-9:
        message = f"{signal.label} is predicted to hold with probability {predicted:.3f}, {below}"
        cure = "widen its model, relax the nulls and limits, or give its pilot"
        yield Notice("below_target", f"{message}: {cure if signal.model.robust else 'give it an uncertainty model'}")
    if guaranteed is not None and guaranteed < signal.target - 1e-9:
        yield Notice("not_guaranteed", f"{signal.label} is guaranteed only {guaranteed:.3f} under its model, {below}")


def _report(
    signal: WantedSignal, weights: Complex, floor: float | None, reliability: Reliability, estimates: Observed | None
) -> SignalReport:
    return SignalReport(
        name=signal.name,
        nominal_gain_db=decibels(abs(inner(weights, signal.steering))),
        gain_floor_db=decibels(floor) if floor is not None and floor > 0 else None,
        reliability=reliability,
        radius=signal.model.radius if isinstance(signal.model, WassersteinModel) else None,
        observed=estimates,
    )


def _joint(target: float, signals: Sequence[SignalReport], notices: list[Notice]) -> JointReliability:
    bounds = [bound for signal in signals if (bound := signal.reliability.guaranteed) is not None]
    if len(bounds) < len(signals):
        message = "joint_reliability cannot be guaranteed while a signal is nominal or in the data: see the predictions"
        notices.append(Notice("not_guaranteed", message))
        return JointReliability(target, None)
    return JointReliability(target, max(1 - sum(1 - bound for bound in bounds), 0.0))


def _codes(scene: Scene, fit: Fit, notices: list[Notice]) -> HardwareCodes | None:
    if fit.quantised is None:
        return None
    weights, codes, factor = fit.quantised
    elements = np.arange(scene.covariance.elements)

    def spread(values: Indices) -> tuple[int | None, ...]:
        by_element = dict(zip(elements[scene.covariance.live].tolist(), values.tolist(), strict=True))
        return tuple(by_element.get(element) for element in elements.tolist())

    for signal in scene.signals:
        response = signal.response(weights) / signal.gain
        gain, phase = decibels(abs(response)), math.degrees(cmath.phase(response))
        drifts = [f"{phase:.1f}° off its phase"] if abs(phase) > 5 else []
        # A robust signal is meant to respond above its gain.
        drifts += [f"{gain:.2f} dB above its gain"] if isinstance(signal.model, NominalModel) and gain > 0.5 else []
        if drifts:
            notices.append(Notice("quantised_response", f"quantised, {signal.label} responds {' and '.join(drifts)}"))
    loss = 10 * math.log10(scene.objective.power(weights) / scene.objective.power(fit.continuous.weights))
    if loss > _QUANTISATION_DB:
        message = (
            f"the codes pass {loss:.0f} dB more power than continuous weights: the hardware is too coarse to null this"
        )
        notices.append(Notice("quantisation_loss", message))
    return HardwareCodes(spread(codes.phase), spread(codes.attenuation), factor.conjugate(), loss)
