"""The call that designs a beam for each signal."""

from collections.abc import Sequence
from typing import Unpack

from numpy.typing import ArrayLike

from steadybeam.jobs import JobKind
from steadybeam.modes.beams.plan import BeamsPlan
from steadybeam.request import Options, Request, Signal, Transmit
from steadybeam.result import BeamsResult


def design_beams(
    covariance: ArrayLike | None = None,
    signals: Sequence[Signal] = (),
    *,
    transmit: Transmit | None = None,
    max_sidelobe_db: float | None = None,
    mask_reliability: float | None = None,
    frequencies_hz: ArrayLike | None = None,
    **options: Unpack[Options],
) -> BeamsResult:
    """A beam for each signal, in which the others count as interference. Other arguments are as for `design`.

    A beam that is infeasible fails alone: it has a `status`, an `error` and zero weights.

    Args:
        transmit: design beams to send, which needs no data.
        max_sidelobe_db: relative to each beam's floor, everywhere outside its main lobe.
        mask_reliability: the probability that the whole of that mask holds at once.
        frequencies_hz: design a table for each.

    Raises:
        InputError: the request is wrong; `field` says where.
        InfeasibleError: no beam can be had.
    """
    plan = BeamsPlan(
        Request(covariance, signals, **options), transmit, max_sidelobe_db, mask_reliability, frequencies_hz
    )
    return plan.join([plan.run(index) for index in range(plan.count)])


BEAM_DESIGN = JobKind("beam_design", "beam-designs", design_beams)
