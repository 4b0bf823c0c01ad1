"""The call that designs a beam for each signal, and its plan."""

from collections.abc import Sequence
from functools import cached_property
from typing import Unpack

from numpy.typing import ArrayLike

from steadybeam.estimation.health.diagnosis import diagnose_array
from steadybeam.estimation.sources import estimate_sources_if_needed
from steadybeam.jobs import JobKind
from steadybeam.modes.beams.joining import attempt_beam, join_beams
from steadybeam.modes.beams.receiving import Receiver
from steadybeam.modes.intake import Inputs, read_request
from steadybeam.request import Options, Request, Signal
from steadybeam.result import Band, BeamsResult


def design_beams(
    covariance: ArrayLike | None = None, signals: Sequence[Signal] = (), **options: Unpack[Options]
) -> BeamsResult:
    """A beam for each signal, in which the others count as interference. The arguments are as for `design`.

    A beam that is infeasible fails alone: it has a `status`, an `error` and zero weights.

    Raises:
        InputError: the request is wrong; `field` says where.
        InfeasibleError: no beam can be had.
    """
    request = Request(covariance, signals, **options)
    plan = BeamsPlan(request, read_request(request))
    return plan.join([plan.run(index) for index in range(plan.count)])


class BeamsPlan:
    """A checked request, whose beams can be designed in any order."""

    def __init__(self, request: Request, inputs: Inputs) -> None:
        self.request, self.inputs = request, inputs
        self.count, self.elements = len(inputs.spec.signals), inputs.spec.channels.total

    def prepare(self) -> None:
        """Find the sources, which all beams share."""
        _ = self._receiver

    def run(self, index: int) -> Band:
        return attempt_beam(self._receiver.design, index, self.elements)

    def join(self, beams: Sequence[Band]) -> BeamsResult:
        return join_beams(lambda index: self._receiver.design(index), beams)

    @cached_property
    def _receiver(self) -> Receiver:
        spec, covariance = self.inputs
        estimate = estimate_sources_if_needed(covariance, spec)
        faults = diagnose_array(covariance, spec, estimate.signals if estimate else (), covariance.loading)
        return Receiver(spec, covariance, estimate, tuple(faults))


BEAM_DESIGN = JobKind("beam_design", "beam-designs", design_beams)
