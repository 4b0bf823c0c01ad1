"""The report on the signals that are in the data."""

import math
from collections.abc import Iterator
from contextlib import suppress

from steadybeam._types import Complex
from steadybeam.data.covariance import SampleCovariance
from steadybeam.errors import SolverFailedError
from steadybeam.estimation.output import Output
from steadybeam.numerics.blas import inner
from steadybeam.numerics.chance import SLIGHT
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice, Observed
from steadybeam.specification.types import Specification
from steadybeam.weights import sinr
from steadybeam.weights.continuous import solve_continuous
from steadybeam.weights.design import formulate_for_sinr
from steadybeam.weights.solve import Solution

# The losses of gain and of SINR, in dB, that are worth a warning.
_GAIN_LOST, _SINR_LOST = 1.0, 3.0


def report_observed(output: Output, number: int) -> Observed:
    """The single figure for the SINR is withheld where the gain or much of the interference is a guess."""
    estimate, known, leaked = output.estimate, output.known, output.leaked
    seen, (gain, deviation, _) = estimate.signals[number], output.gains[number]
    per_element = seen.power * inner(seen.vector, seen.vector).real / len(seen.vector)
    low, high = output.sinr_interval(number)
    measurable = leaked < 0.6 * known and deviation < 0.2 * gain and estimate.unevenness < SLIGHT
    return Observed(
        snr_db=decibels(per_element / estimate.noise) / 2,
        gain_db=decibels(gain),
        sinr_db=decibels(output.powers[number] / (known + leaked)) / 2 if measurable else None,
        sinr_interval_db=(decibels(low) / 2, decibels(high) / 2),
        pilot=seen.pilot,
        waveform=seen.waveform,
    )


def warn_of_cancellation(
    spec: Specification, covariance: SampleCovariance, solution: Solution, output: Output
) -> Iterator[Notice]:
    """Where the weights work against a wanted signal that is in the data."""
    problem = solution.problem
    by_power = solution.continuous is None or problem.objective == "power"
    cure = 'design with the objective "sinr"' if by_power else "relax the nulls and limits, or correct its direction"
    warned = False
    for number, gain in output.gains.items():
        signal = problem.signals[number]
        # Only a loss that the steering vector does not show: any other is `gain_missed`.
        expected = min(signal.gain, abs(signal.response(output.weights)))
        if (lost := decibels(expected) - decibels(gain.mean)) > _GAIN_LOST:
            warned = True
            message = f"the weights work against {signal.label} as it is in the data, which loses about {lost:.0f} dB"
            yield Notice("self_cancellation", f"{message} of gain: {cure}")
    if by_power and not warned and (lost := _measure_sinr_forgone(spec, covariance, solution, output)) > _SINR_LOST:
        labels = " and ".join(problem.signals[number].label for number in output.gains)
        message = f"the data holds {labels}, so minimising the output power costs about {lost:.0f} dB of SINR"
        yield Notice("self_cancellation", f"{message}: {cure}")


def _measure_sinr_forgone(
    spec: Specification, covariance: SampleCovariance, solution: Solution, output: Output
) -> float:
    """What the objective `sinr` would gain, in dB. Limits are solved for only if the gain without them matters."""
    estimate, weights, problem = output.estimate, output.weights, solution.problem
    if not estimate.signals:
        return 0.0
    with suppress(SolverFailedError):
        clean = formulate_for_sinr(
            spec._replace(signals=problem.signals), covariance, estimate.interference, problem.extra
        )
        ideal = sinr.compute_ideal_weights(clean, estimate)
        # Weights from elsewhere may simply pass an interferer. Those that cancel pass less than the best do.
        passed, least = (_measure_output_power(covariance, spec, each) for each in (weights, ideal))
        if solution.continuous is None and passed > least:
            return 0.0
        best, now = Output(estimate, ideal).sinr, max(output.sinr, 1e-300)
        if problem.limits and best > now * 10 ** (_SINR_LOST / 10):
            solved = solve_continuous(clean)
            best = Output(estimate, solved.weights).sinr if solved else now
        return 10 * math.log10(max(best, 1e-300) / now)
    return 0.0


def _measure_output_power(covariance: SampleCovariance, spec: Specification, weights: Complex) -> float:
    """The output power, for unit responses to the steering vectors."""
    responses = sum(abs(signal.response(weights)) ** 2 for signal in spec.signals)
    return inner(weights, covariance.matrix @ weights).real / (responses + 1e-300)
