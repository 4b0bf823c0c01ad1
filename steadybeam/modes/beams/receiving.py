"""Separate beams from one capture. Each goes through the stages alone, with the other signals as interference."""

from collections.abc import Sequence

import numpy as np

from steadybeam._types import Complex
from steadybeam.constraints.emitters import Emitter, describe_emitter, sum_emitters
from steadybeam.constraints.signals import WantedSignal
from steadybeam.data.covariance import SampleCovariance
from steadybeam.estimation.directions.search import likeness
from steadybeam.estimation.estimate import Estimate
from steadybeam.estimation.output import Output
from steadybeam.estimation.signals.presence import MOST_UNEXPLAINED
from steadybeam.estimation.sources import estimate_sources
from steadybeam.modes.beams.joining import attempt_beam, join_beams
from steadybeam.modes.beams.shaping import Shape, add_mask_report, shape_beam
from steadybeam.numerics.blas import inner
from steadybeam.numerics.chance import RANGE, SLIGHT
from steadybeam.numerics.checks import format_list
from steadybeam.reporting.report import report
from steadybeam.result import BeamsResult, Notice, Result
from steadybeam.specification.types import Specification
from steadybeam.weights.design import design_weights


class Receiver:
    """What the beams of one capture share. `extra` are further constraints, each for the signal of its number."""

    def __init__(
        self,
        spec: Specification,
        covariance: SampleCovariance,
        estimate: Estimate | None,
        faults: Sequence[Notice],
        extra: Sequence[WantedSignal] = (),
    ) -> None:
        self._spec, self._covariance, self._estimate, self._faults, self._extra = (
            spec,
            covariance,
            estimate,
            faults,
            extra,
        )
        seen = estimate.signals if estimate else {}
        self._seen = {number: Emitter(each.power, each.vector, each.covariance) for number, each in seen.items()}
        self._twins = _warn_of_twins(spec, {number: each.vector for number, each in seen.items() if not each.pilot})
        self._stated = {s.number: describe_emitter(s) for s in spec.signals if s.power and s.number not in seen}

    def design(self, number: int, shape: Shape | None = None) -> Result:
        spec = isolate_signal(self._spec, number)._replace(neighbours=_list_others(self._stated, number))
        estimate = self._estimate and self._isolate_estimate(self._estimate, number)
        if estimate:
            estimate = self._choose_estimate(spec, estimate)
        extra = [constraint._replace(number=0) for constraint in self._extra if constraint.number == number]
        shape = shape or Shape(spec.signals, None, None)
        solution = shape_beam(spec, shape, lambda shaped: design_weights(shaped, self._covariance, estimate, extra))
        result = report(spec, self._covariance, estimate, solution, select_notices(self._faults, number))
        return add_mask_report(result, solution, shape)

    def design_all(self) -> BeamsResult:
        numbers, elements = range(len(self._spec.signals)), self._spec.channels.total
        return join_beams([attempt_beam(self.design, number, elements) for number in numbers])

    def _choose_estimate(self, spec: Specification, shared: Estimate) -> Estimate:
        """The `shared` estimate knows the other signals as well as their models do, which is poorly for strong ones.

        As plain interferers they are known as well as the capture shows them, but a close one then passes for this
        signal, and too much is promised. So the estimate is used whose SINR is nearer, in dB, to the `ceiling` that
        exactly known signals would allow.
        """
        if not (shared.signals and shared.neighbours):
            return shared
        output = _aim_ideal_beam(shared)
        doubt = sum(
            each.power * inner(output.weights, each.covariance @ output.weights).real for each in shared.neighbours
        )
        if doubt < SLIGHT * output.known:
            return shared
        alone = estimate_sources(self._covariance, spec)
        if not alone.signals:
            return shared
        known = np.array([shared.signals[0].vector, *(each.mean for each in shared.neighbours)])
        is_same_source = likeness(known, alone.signals[0].vector[None]).argmax() == 0
        ceiling = output.powers[0] / max(output.known - doubt, output.known / RANGE)
        is_better = is_same_source and output.sinr < _aim_ideal_beam(alone).sinr < ceiling**2 / output.sinr
        return alone._replace(notices=shared.notices) if is_better else shared

    def _isolate_estimate(self, estimate: Estimate, number: int) -> Estimate:
        others = _list_others(self._seen, number)
        return estimate._replace(
            signals={0: estimate.signals[number]} if number in estimate.signals else {},
            interference=estimate.interference + sum_emitters(others) if others else estimate.interference,
            notices=(*select_notices(estimate.notices, number), *self._twins.get(number, ())),
            neighbours=others,
        )


def isolate_signal(spec: Specification, number: int) -> Specification:
    """The specification of one signal's own beam."""
    signal, notices = spec.signals[number]._replace(number=0, place=number), select_notices(spec.notices, number)
    return spec._replace(signals=[signal], joint_reliability=None, notices=notices)


def _aim_ideal_beam(estimate: Estimate) -> Output:
    """For the estimate's one signal, with no constraint."""
    return Output(estimate, np.linalg.solve(estimate.interference, estimate.signals[0].vector))


def _warn_of_twins(spec: Specification, seen: dict[int, Complex]) -> dict[int, list[Notice]]:
    """By number, for signals whose `seen` vectors are so close that either may pass for the other."""
    if len(seen) < 2:
        return {}
    numbers, vectors = list(seen), np.array(list(seen.values()))
    notices = {}
    for number, likenesses in zip(numbers, likeness(vectors, vectors), strict=True):
        if len(twins := np.flatnonzero(likenesses > 1 - MOST_UNEXPLAINED)) > 1:
            labels = format_list([spec.signals[numbers[twin]].label for twin in twins])
            message = f"{labels} look alike in the data, so their beams may mix them and their floors be too high"
            notices[number] = [Notice("main_beam_source", f"{message}: give their polarisations or their pilots")]
    return notices


def _list_others(emitters: dict[int, Emitter], number: int) -> list[Emitter]:
    return [emitter for other, emitter in emitters.items() if other != number]


def select_notices(notices: Sequence[Notice], number: int) -> tuple[Notice, ...]:
    """Those that are not about other signals alone."""
    return tuple(n for n in notices if "signals[" not in n.message or f"signals[{number}]" in n.message)
