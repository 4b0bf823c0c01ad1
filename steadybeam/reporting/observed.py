"""The report on the signals that are in the data."""

import math
from collections.abc import Iterator
from contextlib import suppress

from steadybeam._types import Complex
from steadybeam.errors import SolverFailedError
from steadybeam.estimation.output import Output
from steadybeam.numerics.blas import inner
from steadybeam.numerics.chance import SLIGHT
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice, Observed
from steadybeam.specification.types import Scene
from steadybeam.weights import sinr
from steadybeam.weights.motion import widened
from steadybeam.weights.solve import solve_scene

# The losses of gain and of SINR, in dB, that are worth a warning.
_GAIN_LOST, _SINR_LOST = 1.0, 3.0


def estimates(output: Output, number: int) -> Observed:
    """The single figure for the SINR is withheld where the gain or much of the interference is a guess."""
    observation, known, leaked = output.observation, output.known, output.leaked
    seen, (gain, deviation, _) = observation.signals[number], output.gains[number]
    per_element = seen.power * inner(seen.vector, seen.vector).real / len(seen.vector)
    low, high = output.sinr_interval(number)
    measurable = leaked < 0.6 * known and deviation < 0.2 * gain and observation.unevenness < SLIGHT
    return Observed(
        snr_db=decibels(per_element / observation.noise) / 2,
        gain_db=decibels(gain),
        sinr_db=decibels(output.powers[number] / (known + leaked)) / 2 if measurable else None,
        sinr_interval_db=(decibels(low) / 2, decibels(high) / 2),
        pilot=seen.pilot,
        waveform=seen.waveform,
    )


def cancellation(scene: Scene, output: Output, designed: bool) -> Iterator[Notice]:
    """`designed` is False for weights from elsewhere."""
    by_power = not designed or scene.goal == "power"
    cure = 'design with the objective "sinr"' if by_power else "relax the nulls and limits, or correct its direction"
    warned = False
    for number, gain in output.gains.items():
        signal = scene.signals[number]
        # Only a loss that the steering vector does not show: any other is `gain_missed`.
        expected = min(signal.gain, abs(signal.response(output.weights)))
        if (lost := decibels(expected) - decibels(gain.mean)) > _GAIN_LOST:
            warned = True
            message = f"the weights work against {signal.label} as it is in the data, which loses about {lost:.0f} dB"
            yield Notice("self_cancellation", f"{message} of gain: {cure}")
    if by_power and not warned and (lost := _sinr_forgone(scene, output, designed)) > _SINR_LOST:
        labels = " and ".join(scene.signals[number].label for number in output.gains)
        message = f"the data holds {labels}, so minimising the output power costs about {lost:.0f} dB of SINR"
        yield Notice("self_cancellation", f"{message}: {cure}")


def _sinr_forgone(scene: Scene, output: Output, designed: bool) -> float:
    """What the objective `sinr` would gain, in dB. Limits are solved for only if the gain without them matters."""
    observation, weights = output.observation, output.weights
    if not observation.signals:
        return 0.0
    with suppress(SolverFailedError):
        clean = widened(sinr.without_signals(scene, observation))
        ideal = sinr.ideal(clean, observation)
        # Weights from elsewhere may simply pass an interferer. Those that cancel pass less than the best do.
        if not designed and _passed(scene, weights) > _passed(scene, ideal):
            return 0.0
        best, now = Output(observation, ideal).sinr, max(output.sinr, 1e-300)
        if scene.limits and best > now * 10 ** (_SINR_LOST / 10):
            solved = solve_scene(clean)
            best = Output(observation, solved.weights).sinr if solved else now
        return 10 * math.log10(max(best, 1e-300) / now)
    return 0.0


def _passed(scene: Scene, weights: Complex) -> float:
    """The output power, for unit responses to the steering vectors."""
    responses = sum(abs(signal.response(weights)) ** 2 for signal in scene.signals)
    return inner(weights, scene.covariance.measured @ weights).real / (responses + 1e-300)
