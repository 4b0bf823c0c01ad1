"""The report on a set of weights, whether they were designed here or not."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from steadybeam._types import Complex, Indices
from steadybeam.arrays.tolerances import PerturbedArray
from steadybeam.constraints.signals import WantedSignal
from steadybeam.models.ces import EllipticalModel
from steadybeam.models.moment import MomentModel
from steadybeam.models.nominal import NominalModel
from steadybeam.models.wasserstein import WassersteinModel
from steadybeam.numerics.blas import inner, length
from steadybeam.reliability import held_out
from steadybeam.reliability.fit import Fit
from steadybeam.result import HardwareCodes, JointReliability, Method, Notice, Reliability, Result, SignalReport
from steadybeam.scene import Scene


def assess(scene: Scene, weights: Complex, fit: Fit | None, ours: bool) -> Result:
    """`fit` is the design that is being reported. `ours` says that the scene's own design gives these weights."""
    notices = list(scene.notices)
    counts = held_out.gather(scene, weights, ours, notices)
    exposed = any(signal.model.fitted for signal in scene.signals)
    reports = tuple(_signal(signal, weights, counts.get(signal.number), exposed, notices) for signal in scene.signals)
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
    return Result(
        weights=full,
        output_power=max(inner(weights, covariance.measured @ weights).real, 0.0),
        white_noise_gain_db=weakest - decibels(length(weights)),
        signals=reports,
        solver=fit and fit.continuous.report,
        warnings=tuple(notices),
        diagonal_loading=covariance.loading,
        joint_reliability=joint,
        hardware=codes,
    )


def decibels(amplitude: float) -> float:
    return 20 * math.log10(max(amplitude, 1e-150))


def _signal(
    signal: WantedSignal, weights: Complex, count: held_out.Count | None, exposed: bool, notices: list[Notice]
) -> SignalReport:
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
            prediction, floor = _simulated(signal, signal.perturbed, weights, prediction, floor)
            if isinstance(model, EllipticalModel) and model.from_tolerances and prediction[0] < (guaranteed or 0):
                # A beam's peak falls with the square of a pointing error, and that tail can outlast the family's.
                guaranteed = MomentModel(model.moments).guaranteed(weights, headroom)

    verdict = count and held_out.judge(signal, count)
    if verdict:
        notices.append(verdict)
    if prediction and prediction[0] < signal.target - 1e-9 and not (verdict and verdict.code == "target_contradicted"):
        message = (
            f"{signal.label} is predicted to hold with probability {prediction[0]:.3f}, below its {signal.target:g}"
        )
        notices.append(Notice("below_target", message))
    if guaranteed is not None and guaranteed < signal.target - 1e-9:
        message = f"{signal.label} is guaranteed only {guaranteed:.3f} under its model, below its {signal.target:g}"
        notices.append(Notice("not_guaranteed", message))
    if model.fitted and isinstance(model, EllipticalModel | MomentModel):
        message = (
            f"the guarantee for {signal.label} rests on moments estimated from calibration: trust its prediction more"
        )
        notices.append(Notice("estimated_moments", message))
    predicted, method = prediction or (None, None)
    return SignalReport(
        name=signal.name,
        nominal_gain_db=decibels(abs(inner(weights, signal.steering))),
        gain_floor_db=decibels(floor) if floor is not None and floor > 0 else None,
        reliability=Reliability(signal.target, guaranteed, predicted, method, count and count.interval),
        radius=model.radius if isinstance(model, WassersteinModel) else None,
    )


def _simulated(
    signal: WantedSignal,
    arrays: PerturbedArray,
    weights: Complex,
    prediction: tuple[float, Method] | None,
    floor: float | None,
) -> tuple[tuple[float, Method], float]:
    """The prediction and floor on simulated arrays. A model with numbers of its own is believed if it is worse."""
    responses, model = arrays.responses(weights), signal.model
    if model.stated_mean is not None:
        responses += inner(weights, model.stated_mean)
    gains = np.abs(responses)
    rate, level = float(np.mean(gains >= signal.threshold)), float(np.quantile(gains, 1 - signal.target))
    floor = level if floor is None else min(floor, level)
    if prediction is not None and prediction[0] <= rate:
        return prediction, floor
    return (rate, "assumed_gaussian"), floor


def _joint(target: float, signals: Sequence[SignalReport], notices: list[Notice]) -> JointReliability:
    bounds = [bound for signal in signals if (bound := signal.reliability.guaranteed) is not None]
    if len(bounds) < len(signals):
        notices.append(Notice("not_guaranteed", "joint_reliability cannot be guaranteed while a signal is nominal"))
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
    return HardwareCodes(spread(codes.phase), spread(codes.attenuation), factor.conjugate(), loss)
