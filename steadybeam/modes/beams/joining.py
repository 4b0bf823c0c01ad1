"""Beams that may each fail alone, and the result that they make together."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from steadybeam.errors import InfeasibleError, SolverFailedError
from steadybeam.numerics.checks import format_list
from steadybeam.result import Band, BandStatus, BeamsResult, Notice, Result


def attempt_beam(design: Callable[[int], Result], number: int, elements: int) -> Band:
    try:
        return Band(**vars(design(number)))
    except InfeasibleError as error:
        return mute_beam(elements, "infeasible", str(error))
    except SolverFailedError as error:
        return mute_beam(elements, "failed", str(error))


def mute_beam(elements: int, status: BandStatus, cause: str) -> Band:
    weights = np.zeros(elements, np.complex128)
    return Band(weights, 0.0, 0.0, (), None, (), 0.0, None, None, status=status, error=Notice(status, cause))


def join_beams(design: Callable[[int], Result], beams: Sequence[Band]) -> BeamsResult:
    """Raises the first beam's own error if every beam is infeasible."""
    if all(beam.status == "infeasible" for beam in beams):
        design(0)
    if all(beam.error for beam in beams) and beams[0].error:
        raise SolverFailedError(beams[0].error.message)
    return BeamsResult(np.array([beam.weights for beam in beams]), tuple(beams), tuple(_summarise_warnings(beams)))


def _summarise_warnings(beams: Sequence[Band]) -> Iterator[Notice]:
    """One for each code: the first beam's, and which beams have one that reads otherwise."""
    by_code: dict[str, dict[str, int]] = {}
    for number, beam in enumerate(beams):
        failure = [Notice("beam_failed", f"beam {number} has zero weights: {beam.error.message}")] if beam.error else []
        for notice in (*failure, *beam.warnings):
            by_code.setdefault(notice.code, {}).setdefault(notice.message, number)
    for code, messages in by_code.items():
        first, others = next(iter(messages)), sorted(set(list(messages.values())[1:]))
        yield Notice(code, first + (f". See also beams {format_list(others)}" if others else ""))
