"""Each signal's gain and reliability: from the data if it is seen there, and otherwise from its model or its rows."""

from collections.abc import Iterator

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.signals import WantedSignal
from steadybeam.estimation.output import Output
from steadybeam.models.ces import EllipticalModel
from steadybeam.models.moment import MomentModel
from steadybeam.models.wasserstein import WassersteinModel
from steadybeam.numerics.blas import inner
from steadybeam.numerics.quantiles import quantile
from steadybeam.numerics.units import decibels
from steadybeam.reporting import held_out, observed
from steadybeam.result import Method, Notice, Observed, Reliability, SignalReport
from steadybeam.weights import simulation
from steadybeam.weights.solve import Solution


def report_signals(
    solution: Solution, output: Output | None, cross_validate: bool, notices: list[Notice]
) -> tuple[SignalReport, ...]:
    signals, weights, seen = solution.problem.signals, solution.weights, output.estimate.signals if output else {}
    counts = held_out.count_held_out(
        solution, cross_validate, {*seen, *(s.number for s in signals if s.in_data)}, notices
    )
    is_any_fitted, reports = any(signal.model.fitted for signal in signals), []
    for signal in signals:
        if output and signal.number in seen:
            reports.append(_report_seen_signal(signal, output, counts.get(signal.number), notices))
        elif signal.in_data:  # it was not found, so the weights may work against it and nothing is known
            reports.append(
                _build_report(signal, weights, None, Reliability(signal.target, None, None, None, None), None)
            )
        else:
            reports.append(_report_by_model(signal, weights, counts.get(signal.number), is_any_fitted, notices))
    return tuple(reports)


def _report_seen_signal(
    signal: WantedSignal, output: Output, count: held_out.Count | None, notices: list[Notice]
) -> SignalReport:
    """The weights depend on this signal's mismatch, so only a bound on every mismatch still guarantees anything."""
    weights, gain, model = output.weights, output.gains[signal.number], signal.model
    predicted, guaranteed = gain.holds(signal.threshold), None
    if model.robust and not model.probabilistic and predicted > 0.5:
        guaranteed = model.bound_reliability(weights, abs(signal.response(weights)) - signal.threshold)
    verdict = count and held_out.judge_count(signal, count)
    if verdict and verdict.code == "target_contradicted":
        notices.append(verdict)
    if model.robust or all(notice.code != "self_cancellation" for notice in notices):
        notices += _warn_below_target(signal, predicted, guaranteed)
    interval = None if signal.samples is None else held_out.bound_prediction(predicted, signal.samples)
    reliability = Reliability(signal.target, guaranteed, predicted, "observed", interval)
    return _build_report(
        signal, weights, gain.floor(signal.target), reliability, observed.report_observed(output, signal.number)
    )


def _report_by_model(
    signal: WantedSignal, weights: Complex, count: held_out.Count | None, is_any_fitted: bool, notices: list[Notice]
) -> SignalReport:
    """For a signal whose mismatch is independent of the weights."""
    model = signal.model
    headroom = abs(signal.response(weights)) - signal.threshold
    guaranteed = model.bound_reliability(weights, headroom)
    floor = model.floor(weights, signal.steering, signal.target)
    prediction: tuple[float, Method] | None = None
    if count is not None:
        prediction = count.rate, count.method
    elif not model.fitted:
        if not model.from_tolerances and not (is_any_fitted and signal.samples is not None):
            prediction = model.predict_reliability(weights, signal.steering, signal.threshold)
        if signal.perturbed is not None:
            gains = simulation.simulate_gains(signal, signal.perturbed, weights)
            rate, level = (
                int(np.count_nonzero(gains >= signal.threshold)) / len(gains),
                quantile(gains, 1 - signal.target),
            )
            floor = level if floor is None else min(floor, level)
            # A model with numbers of its own is believed if it is worse.
            if prediction is None or rate < prediction[0]:
                prediction = rate, "assumed_gaussian"
            assured = simulation.bound_rate(gains, signal.threshold)
            shown = assured if signal.perturbed.pointing_loss else rate
            if isinstance(model, EllipticalModel) and model.from_tolerances and shown < (guaranteed or 0):
                # A beam's peak falls with the square of a pointing error, and that tail can outlast the family's.
                guaranteed = max(MomentModel(model.moments).bound_reliability(weights, headroom), assured)

    predicted, method = prediction or (None, None)
    verdict = count and held_out.judge_count(signal, count)
    if verdict:
        notices.append(verdict)
    contradicted = verdict and verdict.code == "target_contradicted"
    notices += _warn_below_target(signal, None if contradicted else predicted, guaranteed)
    if model.fitted and isinstance(model, EllipticalModel | MomentModel):
        message = (
            f"the guarantee for {signal.label} rests on moments estimated from calibration: trust its prediction more"
        )
        notices.append(Notice("estimated_moments", message))
    reliability = Reliability(signal.target, guaranteed, predicted, method, count and count.interval)
    return _build_report(signal, weights, floor, reliability, None)


def _warn_below_target(signal: WantedSignal, predicted: float | None, guaranteed: float | None) -> Iterator[Notice]:
    below = f"below its {signal.target:g}"
    if predicted is not None and predicted < signal.target - 1e-9:
        message = f"{signal.label} is predicted to hold with probability {predicted:.3f}, {below}"
        cure = "widen its model, relax the nulls and limits, or give its pilot"
        yield Notice("below_target", f"{message}: {cure if signal.model.robust else 'give it an uncertainty model'}")
    if guaranteed is not None and guaranteed < signal.target - 1e-9:
        yield Notice("not_guaranteed", f"{signal.label} is guaranteed only {guaranteed:.3f} under its model, {below}")


def _build_report(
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
