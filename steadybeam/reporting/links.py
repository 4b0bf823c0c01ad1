"""The promise on each signal's SINR: a floor, and the probability of what its link needs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from steadybeam._types import Complex, Real
from steadybeam.constraints.emitters import DRAWS, Emitter, describe_emitter
from steadybeam.constraints.signals import WantedSignal
from steadybeam.estimation.output import Output
from steadybeam.numerics.checks import format_list
from steadybeam.numerics.quantiles import quantile
from steadybeam.numerics.units import decibels
from steadybeam.result import Notice, Result, SignalReport
from steadybeam.specification.types import Specification
from steadybeam.weights import simulation

# The smallest tail that the draws resolve. Below it the floor follows a power law.
_RESOLVED = 0.005


def report_links(
    spec: Specification, output: Output | None, reports: Sequence[SignalReport], notices: list[Notice]
) -> Iterator[SignalReport]:
    """The reports again, with the SINR of each signal whose power is stated or seen."""
    promises = _promise_links(spec, output, notices) if output else {}
    for signal, report in zip(spec.signals, reports, strict=True):
        floor, chance = promises.get(signal.number, (None, None))
        notices += warn_of_link(signal, floor, chance)
        yield report if floor is None else replace(report, sinr_floor_db=floor, sinr_reliability=chance)


def _promise_links(spec: Specification, output: Output, notices: list[Notice]) -> dict[int, tuple[float, float | None]]:
    seen = output.estimate.signals
    stated = {s.number: _draw_stated_power(s, output.weights) for s in spec.signals if s.power and s.number not in seen}
    is_alone = len(seen) < 2 and not spec.neighbours and not output.estimate.neighbours
    if not stated and (not seen or (is_alone and output.is_clear)):
        return {number: _promise_lognormal(spec.signals[number], output) for number in seen}
    wanted = {number: np.resize(drawn, DRAWS) for number, drawn in output.draws.wanted.items()} | stated
    unwanted, total = _draw_unwanted_power(spec, output), sum(wanted.values())
    notices += _warn_of_shared_beam(spec, wanted, unwanted)
    return {
        number: promise_sinr(spec.signals[number], drawn / (unwanted + np.maximum(total - drawn, 0)))
        for number, drawn in wanted.items()
    }


def report_stated_link(result: Result, signal: WantedSignal, weights: Complex, unwanted: float) -> Result:
    """For a result of one signal with a stated power, where all else is known to pass with the power `unwanted`."""
    if not signal.power:
        return result
    floor, chance = promise_sinr(signal, _draw_stated_power(signal, weights) / unwanted)
    others = [notice for notice in result.warnings if notice.code != "sinr_below_target"]
    report = replace(result.signals[0], sinr_floor_db=floor, sinr_reliability=chance)
    return replace(result, signals=(report,), warnings=(*others, *warn_of_link(signal, floor, chance)))


def promise_sinr(signal: WantedSignal, ratios: Real) -> tuple[float, float | None]:
    """From draws of the SINR: its floor in dB, and the probability of the signal's `min_sinr`."""
    tail = 1 - signal.target
    floor = quantile(ratios, max(tail, _RESOLVED))
    if tail < _RESOLVED:
        floor *= (floor / max(quantile(ratios, 10 * _RESOLVED), 1e-300)) ** math.log10(_RESOLVED / tail)
    return decibels(floor) / 2, None if signal.min_sinr is None else float(np.mean(ratios >= signal.min_sinr))


def warn_of_link(signal: WantedSignal, floor_db: float | None, chance: float | None) -> Iterator[Notice]:
    if signal.min_sinr is None:
        return
    needed = f"the SINR of {decibels(signal.min_sinr) / 2:z.4g} dB that {signal.label} needs"
    if floor_db is None or chance is None:
        yield Notice("sinr_below_target", f"nothing is known of {needed}, since it is not seen: state its power")
    elif chance < signal.target or floor_db < decibels(signal.min_sinr) / 2 - 1e-9:
        message = f"{needed} holds with probability {chance:.3f}, and {floor_db:z.1f} dB with its {signal.target:g}"
        yield Notice("sinr_below_target", message)


def _promise_lognormal(signal: WantedSignal, output: Output) -> tuple[float, float | None]:
    """Where sampling is the only doubt, no draws are needed."""
    middle, deviation = output.describe_clear_sinr(signal.number)
    middle_db, deviation_db = decibels(middle) / 2, 10 / math.log(10) * deviation + 1e-12
    floor = middle_db - deviation_db * float(ndtri(signal.target))
    return floor, signal.min_sinr and float(ndtr((middle_db - decibels(signal.min_sinr) / 2) / deviation_db))


def _draw_stated_power(signal: WantedSignal, weights: Complex) -> Real:
    """By its model. Its tolerances are simulated, and a model with numbers of its own is believed if it is worse."""
    emitter = describe_emitter(signal)
    candidates = [] if signal.model.from_tolerances else [np.abs(emitter.draw_responses(weights, signal.number))]
    if signal.perturbed is not None:
        candidates.append(simulation.simulate_gains(signal, signal.perturbed, weights)[:DRAWS])
    worst: Real = min(candidates, key=lambda gains: quantile(gains, 1 - signal.target))
    return emitter.power * worst**2


def _draw_unwanted_power(spec: Specification, output: Output) -> Real:
    """Interference and noise as the capture leaves them in doubt, and the signals of other beams."""
    weights, seen = output.weights, output.estimate.neighbours
    unwanted = np.resize(output.draws.unwanted, DRAWS)
    if seen:  # their mean is in the estimate's floor already
        drawn, floor = _draw_emitters(seen, weights, len(spec.signals)), np.resize(output.draws.floor, DRAWS)
        unwanted = unwanted - floor * min(float(drawn.mean()) / output.floor, 1) + drawn
    return unwanted + _draw_emitters(spec.neighbours, weights, len(spec.signals) + len(seen))


def _draw_emitters(emitters: Sequence[Emitter], weights: Complex, first_slot: int) -> Real:
    total = np.zeros(DRAWS)
    for slot, emitter in enumerate(emitters, first_slot):
        responses = emitter.draw_responses(weights, slot)
        total += emitter.power * (responses * responses.conj()).real
    return total


def _warn_of_shared_beam(spec: Specification, wanted: dict[int, Real], unwanted: Real) -> Iterator[Notice]:
    """Only for signals that are stated to be links. Others may well be wanted together, as talkers or paths are."""
    means = {number: float(drawn.mean()) for number, drawn in wanted.items()}
    total, rest = sum(means.values()), float(unwanted.mean())
    links = [s for s in spec.signals if s.number in means and (s.power or s.min_sinr)]
    if labels := [signal.label for signal in links if total - means[signal.number] > rest]:
        message = (
            f"one weight vector passes all the signals, so the others set the SINR of {format_list(labels)}: give each "
            "a separate beam, with design_beams or --separate"
        )
        yield Notice("shared_beam", message)
